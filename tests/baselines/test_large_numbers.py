"""Large and nearly equal numbers, on which engines err by a unit. `make calibration` runs far more."""

import json
from random import Random

import pytest
from click.testing import CliRunner

from baselines.cpsat import driver as cpsat
from baselines.mip import driver, program
from baselines.reduction import Precision
from bnb import JobShop, Parallel
from tests.support import optimum, run
from tools.calibration import __main__ as calibration
from tools.calibration import judge
from tools.calibration.trials import MODELS, batch

SOLVERS = pytest.mark.parametrize("solver", ["highs", "cbc"])
# HiGHS has called 85,680 optimal here.
NEAR_TIE = JobShop(
    [
        [(2, 14276), (1, 14282), (0, 14278)],
        [(2, 14284), (0, 14285), (1, 14278)],
        [(0, 14279), (2, 14275), (1, 14280)],
        [(2, 14285), (0, 14280), (1, 14280)],
    ]
)


def lift_limits(monkeypatch, precision):
    named = driver.engine_named
    monkeypatch.setattr(driver, "engine_named", lambda solver: named(solver)._replace(precision=precision))


@pytest.mark.parametrize("number", [20, 132])
def test_cbc_is_right_on_the_positional_cases_that_troubled_it(number):
    """Each of these batches has one: for probing, and for a bound that was 3 too high."""
    assert batch("tardiness positional", "cbc", factor=1, number=number, size=100)["wrong"] == []


def test_cbc_claims_no_proof_where_it_has_erred():
    shop = JobShop(
        [
            [(2, 18293), (0, 18293), (1, 18294)],
            [(2, 18295), (1, 18296), (0, 18296)],
            [(0, 18295), (2, 18293), (1, 18294)],
            [(2, 18296), (1, 18293), (0, 18293)],
        ]
    )
    assert 109_600 <= run(shop, "mip", solver="cbc").bound <= optimum(shop) == 109_762


@SOLVERS
def test_a_makespan_past_the_limit_gets_a_close_bound_and_no_proof(solver):
    result = run(NEAR_TIE, "mip", solver=solver)
    assert optimum(NEAR_TIE) == 85_679
    assert 85_600 <= result.bound <= 85_679 <= result.objective <= 85_700
    assert (result.status, "rounded" in result.message) == ("feasible", True)


@SOLVERS
def test_the_same_shop_unrounded_is_solved_right(solver, monkeypatch):
    lift_limits(monkeypatch, Precision(10**5, 10**8))
    result = run(NEAR_TIE, "mip", solver=solver)
    assert (result.status, result.objective) == ("optimal", 85_679)


@pytest.mark.usefixtures("poor_start")
def test_cbc_branches_on_a_solution_that_is_nearly_whole(monkeypatch):
    lift_limits(monkeypatch, Precision(10**5, 10**9))
    times, weights = [28809, 28823, 28822, 28834], [2500, 2502, 2501, 2507]
    instance = Parallel(2, times, weights, due=[28814, 28808, 57624, 28818])
    assert run(instance, "mip", solver="cbc", model="compact").bound == optimum(instance) == 72_202_663


@pytest.mark.parametrize(
    ("instance", "best"),
    [
        (Parallel(2, [6, 7, 13, 5], [20140560, 20140549, 20140551, 20140547], due=[3, 4, 3, 4]), 563_935_433),
        (Parallel(2, [5, 5, 2, 5, 3], [45425126, 45425126, 45425120, 45425128, 45425126]), 545_101_512),
        (Parallel(2, [6, 4, 3, 3], [16852490, 16852489, 16852488, 16852495], due=[9, 5, 6, 6]), 16_852_488),
    ],
)
def test_cbc_leaves_a_margin_for_weights_that_outweigh_its_tolerance(instance, best, monkeypatch):
    lift_limits(monkeypatch, Precision(10**5, 10**9))
    result = run(instance, "mip", solver="cbc", model="compact")
    assert result.bound <= optimum(instance) == best
    assert result.bound >= best - 100


@SOLVERS
@pytest.mark.parametrize("model", MODELS)
def test_no_bound_is_wrong_within_ten_times_the_limits(model, solver):
    counts = batch(model, solver, factor=1, number=-1, size=20)
    assert counts["wrong"] == []
    # So the bounds are tight enough to be wrong, but for CBC's wide margin on one model.
    assert counts["proven"] >= (1 if (model, solver) == ("tardiness positional", "cbc") else 5)


@pytest.mark.usefixtures("poor_start")
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("count", [2, pytest.param(200, marks=pytest.mark.slow)])
def test_no_bound_of_cpsat_is_wrong_near_its_limits(model, count):
    """Its work is limited, as it may crawl on such times."""
    random = Random(model)
    for _ in range(count):
        instance = MODELS[model].make(random, Precision(*(each * 3 // 4 for each in cpsat.PRECISION)))
        name = "auto" if model.endswith(("time-indexed", "arc-flow")) else "intervals"
        result = run(instance, "cpsat", model=name, max_deterministic_time=0.01, time_limit=5)
        assert result.bound <= judge.optimum(instance), instance


@pytest.mark.parametrize("model", MODELS)
def test_the_judge_agrees_with_enumeration(model):
    random = Random(0)
    for _ in range(4):
        instance = MODELS[model].make(random, program.PRECISION)
        assert judge.optimum(instance) == optimum(instance)


def test_a_calibration_resumes_and_fails_on_a_wrong_bound(tmp_path, monkeypatch):
    journal = tmp_path / "journal.jsonl"
    arguments = [str(journal), "--solver", "highs", "--model", "parallel arc-flow"]
    monkeypatch.setattr(calibration, "BATCH", 3)
    monkeypatch.setattr(calibration, "BANDS", {1: 1})
    assert "0 of 3" in CliRunner().invoke(calibration.main, arguments).output

    monkeypatch.setattr(calibration, "BANDS", {1: 2})
    monkeypatch.setattr(program.Program, "raise_bound", lambda self, bound: self.task.raise_bound(10**12))
    answer = CliRunner().invoke(calibration.main, arguments)
    assert (answer.exit_code, "3 of 6" in answer.output) == (1, True)
    assert [len(json.loads(line)[1]["wrong"]) for line in journal.read_text().splitlines()] == [0, 3]
