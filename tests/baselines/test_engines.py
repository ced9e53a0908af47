"""Options, limits and Ctrl-C, on each engine."""

import os
import signal
import sys
import threading
from types import SimpleNamespace

import psutil
import pytest
from ortools.sat.python.cp_model import CpSolver

from baselines.cpsat import job_shop as cpsat
from baselines.mip import cbc, flow_shop, highs_engine
from baselines.mip import job_shop as mip
from baselines.task import Task
from bnb import FlowShop, InputError, generate
from bnb.problem import PROBLEMS
from bnb.search import Search
from experiments.verification.tiny import tiny_instance
from tests.support import optimum, run

ENGINES = pytest.mark.parametrize(
    "engine",
    [{"method": "cpsat"}, {"method": "mip"}, {"method": "mip", "solver": "cbc"}],
    ids=["cpsat", "highs", "cbc"],
)
SMALL = generate.flow_shop(jobs=7, machines=5, seed=1)
HARD = generate.job_shop(jobs=15, machines=15)


@ENGINES
def test_one_process_runs_any_number_of_threads_in_silence(engine, capfd):
    for threads in (1, 2, 1, 3):
        result = run(SMALL, threads=threads, seed=threads, **engine)
        assert (result.status, result.objective) == ("optimal", optimum(SMALL))
    assert capfd.readouterr() == ("", "")


@ENGINES
def test_nodes_and_bounds_are_reported(engine):
    result = run(generate.job_shop(jobs=6, machines=5, seed=3), **engine)
    assert result.nodes > 0
    assert len({bound for _, _, bound in result.trace if bound}) > 1


@ENGINES
@pytest.mark.parametrize("instance", [HARD, generate.flow_shop(jobs=40, machines=20)], ids=["small", "large"])
def test_ctrl_c_stops_a_running_engine(engine, instance, monkeypatch):
    supervise, children = Task.supervise, psutil.Process().children()

    def interrupted(task, work, *rest):
        def press_and_work():
            os.kill(os.getpid(), signal.SIGINT)
            return work()

        return supervise(task, press_and_work, *rest)

    monkeypatch.setattr(Task, "supervise", interrupted)
    handler = signal.getsignal(signal.SIGINT)
    result = run(instance, time_limit=float("inf"), **engine)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert 0 < result.bound < result.objective
    assert signal.getsignal(signal.SIGINT) is handler
    assert psutil.Process().children() == children


@ENGINES
def test_building_a_model_watches_the_clock(engine, monkeypatch):
    looks = iter(range(10**9))
    monkeypatch.setattr(Search, "stopped", lambda search: next(looks) > 100)
    monkeypatch.setattr(Task, "supervise", lambda *_: pytest.fail("the engine was started"))
    assert run(HARD, **engine).status == "feasible"


@ENGINES
def test_a_model_too_large_is_unsupported(engine):
    result = run(generate.flow_shop(jobs=200, machines=20), memory_limit=300, **engine)
    assert result.status == "unsupported"
    assert "the memory limit leaves 48 MB" in result.message


@pytest.mark.parametrize("method", ["cpsat", "mip", "lp-rounding"])
def test_too_many_operations_are_unsupported(method):
    assert "at most 100,000 operations" in run(FlowShop([[1, 2]] * 50_001), method).message


def pretend_cbc(monkeypatch, script):
    monkeypatch.setattr(cbc, "BUNDLED", sys.executable)
    monkeypatch.setattr(cbc, "executable", lambda solver: sys.executable)
    monkeypatch.setattr(cbc, "_arguments", lambda program: ["-I", "-c", script])


def test_a_cbc_that_doesnt_listen_is_killed_and_its_bound_kept(monkeypatch):
    """Like CBC, Python writes in blocks to anything but a terminal."""
    line = "Cbc0010I After 300 nodes, 9 on tree, 1500 best solution, best possible 1200.5 (3.00 seconds)"
    pretend_cbc(
        monkeypatch,
        f"import signal, time; signal.signal(2, signal.SIG_IGN); print({line!r}); time.sleep(600)",
    )
    monkeypatch.setattr(Search, "stopped", lambda search: search.nodes > 0)
    result = run(HARD, "mip", solver="cbc")
    assert (result.status, result.bound, result.nodes) == ("feasible", 1201, 300)


def test_highs_is_left_behind_where_it_doesnt_listen(monkeypatch):
    release, done = threading.Event(), threading.Event()

    def deaf(model, report, stopped):
        os.kill(os.getpid(), signal.SIGINT)
        release.wait(60)
        report("bound", optimum(SMALL))
        done.set()

    monkeypatch.setattr(highs_engine, "solve", deaf)
    search = Search(SMALL)
    with search.attended():
        result = flow_shop.solve(SMALL, search=search)
    assert (result.status, search.interrupted, done.is_set()) == ("feasible", True, False)
    release.set()
    assert done.wait(60)
    assert search.bound == result.bound < optimum(SMALL)


def test_cpsat_is_left_behind_where_it_doesnt_listen(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(CpSolver, "solve", lambda *_: os.kill(os.getpid(), signal.SIGINT) or release.wait(60))
    result = run(SMALL, "cpsat")
    release.set()
    assert (result.status, result.interrupted) == ("feasible", True)


@ENGINES
def test_an_engine_that_outgrows_the_memory_limit_is_stopped(engine, monkeypatch):
    supervise = Task.supervise

    def growing(task, *arguments):
        # Real ballast may fit into what earlier tests have freed, and then the process doesn't grow.
        grown = SimpleNamespace(rss=psutil.Process().memory_info().rss + (1 << 40))
        monkeypatch.setattr(psutil.Process, "memory_info", lambda _: grown)
        return supervise(task, *arguments)

    monkeypatch.setattr(Task, "supervise", growing)
    result = run(HARD, memory_limit=300, **engine)
    assert (result.status, result.message) == ("feasible", "stopped at the memory limit")


def test_a_crash_of_cbc_is_an_error(monkeypatch):
    pretend_cbc(monkeypatch, "raise SystemExit(3)")
    with pytest.raises(RuntimeError, match="CBC crashed"):
        run(HARD, "mip", solver="cbc")


@pytest.mark.parametrize(
    "parameters",
    [
        {"relative_gap_limit": 0.5},
        {"absolute_gap_limit": 10_000},
        {"stop_after_first_solution": True},
        {"stop_after_presolve": True},
        {"stop_after_root_propagation": True},
        {"max_number_of_conflicts": 1},
        {"max_deterministic_time": 0},
    ],
    ids=str,
)
def test_stopping_cpsat_early_is_no_proof(parameters):
    result = run(generate.job_shop(jobs=10, machines=10), "cpsat", **parameters)
    assert result.status == "feasible"


@pytest.mark.usefixtures("poor_start")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("gap", [{"relative_gap_limit": 0.3}, {"absolute_gap_limit": 20}], ids=str)
def test_a_gap_that_cpsat_calls_optimal_raises_no_bound(gap, threads):
    instances = [tiny_instance(problem, case) for problem in PROBLEMS for case in (0, 3, 4, 7, 10, 11)]
    results = [run(each, "cpsat", threads=threads, **gap) for each in instances]
    assert all(result.bound <= optimum(each) for result, each in zip(results, instances, strict=True))
    assert threads > 1 or any(result.status == "feasible" for result in results)


def test_checking_a_parameter_starts_no_search():
    """On an empty model, this one searches for ever."""
    result = run(generate.job_shop(jobs=4, machines=3), "cpsat", use_probing_search=True, time_limit=0)
    assert result.schedule


def test_subsolvers_on_one_thread_are_named_as_unused():
    assert run(SMALL, "cpsat", subsolvers="no_lp").message == "subsolvers needs more than one thread"


def test_cpsat_takes_parameters_of_every_type(capfd):
    parameters = {"search_branching": "fixed_search", "subsolvers": "no_lp, core", "symmetry_level": 1}
    result = run(SMALL, "cpsat", threads=2, log_search_progress=True, random_polarity_ratio=0.5, **parameters)
    output, log = capfd.readouterr()
    assert (result.objective, output) == (optimum(SMALL), "")
    for setting in (
        "FIXED_SEARCH",
        'subsolvers: "core"',
        "symmetry_level: 1",
        "ratio: 0.5",
        "num_workers: 2",
    ):
        assert setting in log


@pytest.mark.parametrize(
    ("module", "options", "message"),
    [
        (cpsat, {"linearisation_level": 2}, "did you mean 'linearization_level'"),
        (cpsat, {"zzz": 2}, "unknown CP-SAT parameter 'zzz'$"),
        (cpsat, {"linearization_level": "high"}, "must be a whole number"),
        (cpsat, {"linearization_level": 2**40}, "out of range"),
        (cpsat, {"use_lns": 3}, "true or false"),
        (cpsat, {"relative_gap_limit": float("nan")}, "must be a number"),
        (cpsat, {"search_branching": "fixed_serch"}, "did you mean 'fixed_search'"),
        (cpsat, {"max_deterministic_time": -1}, "max_deterministic_time"),
        (cpsat, {"subsolvers": "nonsense"}, "nonsense"),
        (cpsat, {"fix_variables_to_their_hinted_value": True}, "no proof"),
        (cpsat, {"use_combined_no_overlap": True}, "can crash"),
        (cpsat, {"num_workers": 8}, "threads"),
        (mip, {"solver": "higs"}, "did you mean 'highs'"),
    ],
)
def test_bad_options_are_refused(module, options, message):
    with pytest.raises(InputError, match=message):
        module.check_options(options)


def test_a_solver_that_is_not_installed_is_refused(monkeypatch):
    monkeypatch.setattr("pulp.GLPK_CMD.available", lambda solver: False)
    with pytest.raises(InputError, match="glpk_cmd is not installed"):
        mip.check_options({"solver": "glpk_cmd"})
