import csv
import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest

import bnb
from bnb import Parallel, generate
from bnb.parallel.arrays import Reduced
from bnb.parallel.exact.driver import branch_and_price
from bnb.parallel.exact.due_dates.driver import DueDateSearch
from bnb.parallel.exact.due_dates.nodes import NetworkSolver
from bnb.parallel.parameters import DEFAULTS
from bnb.search import Search
from tests.support import benchmark, optimum, run

pytestmark = pytest.mark.kernels

NETWORK = {"cells_per_jobs_4": math.inf, "least_moves": 1}
ENGINES = {
    "network": NETWORK,
    # Three passes leave the duals poor.
    "poor duals": NETWORK | {"most_passes": 3, "most_ascents": 1, "narrowest_beam": 1},
    "depth first, then network": {"cells_per_jobs_4": 0, "nodes_per_cell": 0.1, "least_moves": 1},
    "depth first": {"most_arcs": 0},
    "depth first on two periods": {"most_arcs": 0, "most_periods": 2},
    "depth first on refined periods": {"most_arcs": 0, "most_periods": 2, "depth_first_jobs": 1},
}


@pytest.fixture(params=ENGINES)
def parameters(request):
    return replace(DEFAULTS, **ENGINES[request.param])


def proven(instance, method="bnb", **settings):
    result = run(instance, method, **settings)
    assert result.status == "optimal", (instance, result)
    return result.objective


def stretched(instance, unit, random):
    """Times and due dates about `unit` times as large, without a common factor."""
    time, due = (
        [unit * each + random.randint(0, 2) for each in row] for row in (instance.processing, instance.due)
    )
    return replace(instance, processing=time, due=due)


@pytest.mark.parametrize("heuristic", [False, True])
def test_each_engine_agrees_with_enumeration(parameters, heuristic, dated):
    for instance in dated(50, 7, 0) + dated(50, 7):
        assert proven(instance, heuristic=heuristic, parameters=parameters) == optimum(instance), instance


def test_weights_too_large_for_exact_doubles(parameters, dated):
    for case, small in enumerate(dated(30, 7)):
        random, unit = Random(case), 2**61 // (2 * sum(small.processing) * (sum(small.weight) + 1))
        instance = replace(small, weight=[unit * weight + random.randint(0, 2) for weight in small.weight])
        assert proven(instance, heuristic=False, parameters=parameters) == optimum(instance), instance


@pytest.mark.parametrize("heuristic", [False, True])
def test_times_too_large_for_exact_doubles(heuristic, dated):
    for case, small in enumerate(dated(40, 7)):
        instance = stretched(small, 2**61 // (2 * sum(small.processing) * sum(small.weight)), Random(case))
        assert proven(instance, heuristic=heuristic) == optimum(instance), instance


@pytest.mark.parametrize("heuristic", [False, True])
def test_capped_weights_keep_the_optimum(parameters, heuristic, dated):
    for case, small in enumerate(dated(30, 7)):
        weight, due, job = list(small.weight), list(small.due), case % 7
        weight[job], due[job] = 10**9, max(due[job], small.processing[job] + case % 3)
        instance = replace(small, weight=weight, due=due)
        assert proven(instance, heuristic=heuristic, parameters=parameters) == optimum(instance), instance


def test_one_huge_weight_leaves_the_bound_close():
    plain = generate.parallel_tardiness(jobs=60, machines=3)
    instance = replace(plain, weight=[10**12, *plain.weight[1:]])
    search = Search(instance)
    reduced = Reduced(instance, search, DEFAULTS)
    reduced.offer(np.arange(len(reduced.jobs.time)))
    DueDateSearch(reduced, None).bound_root()
    assert search.bound > 0.8 * search.objective


def test_due_at_the_processing_times_is_the_plain_problem():
    plain = generate.parallel(jobs=40, machines=5, kind=2)
    results = [run(each) for each in (plain, replace(plain, due=plain.processing))]
    assert len({(each.objective, each.bound, each.nodes, each.details["pricing"]) for each in results}) == 1


def test_jobs_that_are_late_at_any_start_add_a_constant():
    plain = generate.parallel(jobs=40, machines=5, kind=2)
    expected = plain.weighted_completion(proven(plain)) + 7 * sum(plain.weight)
    assert proven(replace(plain, due=[-7] * 40)) == expected


def test_due_dates_out_of_reach():
    assert proven(Parallel(2, [4, 5, 6, 7], [1, 2, 3, 4], due=[2**61, 5, 6, 7])) == 2 * 6


def test_nodes_without_room_for_a_network_use_the_roots():
    instance = generate.parallel_tardiness(jobs=20, machines=2, max_time=20, seed=1)
    parameters = replace(DEFAULTS, **NETWORK)
    reduced = Reduced(instance, Search(instance), parameters)
    reduced.offer(np.arange(len(reduced.jobs.time)))
    exact = DueDateSearch(reduced, None)
    exact.price_time()
    root = exact.network_root()
    solver = NetworkSolver(reduced, root, exact.prices.mean, None)
    solver.held = reduced.room
    branch_and_price(solver, root)
    result = reduced.search.result()
    assert (result.status, result.objective) == ("optimal", proven(instance))
    assert result.nodes > 2
    assert solver.held == reduced.room


def test_little_memory_still_proves():
    instance = generate.parallel_tardiness(jobs=12, machines=3)
    result = run(instance, memory_limit=1)
    assert (result.bound, result.details["pricing"]) == (proven(instance), "time")


@pytest.mark.parametrize("machines", [1, 2, 3, 5])
def test_long_jobs_agree_with_the_network(machines):
    """A due date that is later by less than a unit changes the cost by less than the sum of the weights."""
    small = generate.parallel_tardiness(jobs=14, machines=machines, max_time=30)
    time, due = [10**9 * each for each in small.processing], [10**9 * each + 1 for each in small.due]
    result = run(replace(small, processing=time, due=due))
    assert (result.status, result.details["pricing"]) == ("optimal", "time")
    assert 0 <= 10**9 * proven(small) - result.objective <= sum(small.weight)


def test_a_stopped_search_has_a_schedule():
    result = run(generate.parallel_tardiness(jobs=300, machines=4), time_limit=0)
    assert result.status == "feasible"


def agree_with_mip(instances):
    for instance in instances:
        assert proven(instance) == proven(instance, heuristic=False) == proven(instance, "mip"), instance


def test_twelve_jobs_agree_with_mip(dated):
    agree_with_mip(dated(6, 12, 0))


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [12, 16, 20])
def test_agrees_with_mip_on_ties(jobs, dated):
    agree_with_mip(dated(20, jobs, 0) + dated(20, jobs))


@pytest.mark.slow
def test_twenty_five_jobs_lie_within_the_gap_of_the_mip(dated):
    proofs = 0
    for instance in dated(20, 25, 0) + dated(20, 25):
        mip = run(instance, "mip", time_limit=30)
        assert mip.bound <= proven(instance) == proven(instance, heuristic=False) <= mip.objective, instance
        proofs += mip.status == "optimal"
    assert proofs >= 32


@pytest.mark.slow
@pytest.mark.parametrize(
    ("jobs", "parameters"),
    [(jobs, engine) for jobs in (10, 12) for engine in ENGINES if (jobs, engine) != (12, "poor duals")],
    indirect=["parameters"],
)
def test_the_engines_agree(jobs, parameters, dated):
    for instance in dated(100, jobs):
        assert proven(instance, heuristic=False, parameters=parameters) == proven(instance), instance


@pytest.mark.slow
@pytest.mark.parametrize("parameters", ["poor duals"], indirect=True)
def test_twelve_jobs_lie_within_the_gap_of_poor_duals(parameters, dated):
    proofs = 0
    for instance in dated(100, 12):
        result = run(instance, time_limit=1, heuristic=False, parameters=parameters)
        assert result.bound <= proven(instance) <= result.objective, instance
        proofs += result.status == "optimal"
    assert proofs >= 30


@pytest.mark.slow
@pytest.mark.parametrize("machines", [2, 4])
@pytest.mark.parametrize("file", ["wt40", "wt50"])
def test_published_optima(file, machines):
    folder = benchmark("instances/weighted_tardiness")
    with pytest.warns(bnb.InputWarning, match="divided"):
        instances = bnb.read_all(folder / f"{file}.txt", machines=machines)
    rows = csv.DictReader((folder / "optima.csv").read_text().splitlines())
    rows = [row for row in rows if (row["file"], int(row["machines"])) == (f"{file}.txt", machines)]
    assert [proven(instances[int(row["number"]) - 1]) for row in rows] == [int(row["upper"]) for row in rows]
    assert len(rows) == 25


def test_refined_prices_halve_the_gap():
    instance = generate.parallel_tardiness(jobs=300, machines=2)
    reduced = Reduced(instance, Search(instance), replace(DEFAULTS, most_periods=8))
    reduced.offer(np.arange(len(reduced.jobs.time)))
    exact = DueDateSearch(reduced, None)
    exact.bound_root()
    coarse = exact.bound
    exact.refine_prices()
    assert 0 < reduced.incumbent - exact.bound < (reduced.incumbent - coarse) / 2
