import csv
import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest

import bnb
from bnb import Parallel, generate
from bnb.parallel import coarse, nodes, solver, tree
from bnb.parallel.bounds import eastman_bound, eastman_duals, root_windows
from bnb.parallel.heuristics import improve
from bnb.parallel.jobs import Reduced
from bnb.parallel.relaxation import new_relaxation
from bnb.parallel.smoothing import Flow
from bnb.search import Search
from tests.support import benchmark, optimum, run

pytestmark = pytest.mark.kernels


def nonsense(search, jobs, table, windows, duals, *_):
    """In place of the ascent: poor duals, and flows that mean nothing."""
    random = np.random.default_rng(search.nodes)
    for _ in range(2):
        uncovered, mean, spread = random.normal(0, 50, (3, len(duals)))
        yield (
            Flow(eastman_duals(jobs) * random.normal(1, 0.1, len(duals)), uncovered, mean, spread),
            1,
        )


TABLE, ENVELOPE = (solver, "CELLS_PER_JOBS_4", math.inf), (solver, "MOST_CELLS", 0)
NO_DUALS = [(nodes, "cool", nonsense), (nodes, "GAP_SHARE", -math.inf)]
ENGINES = {
    "smoothing": [TABLE, (tree, "MOST_LP_JOBS_IN_TREE", 0)],
    "column generation": [TABLE, *NO_DUALS, (tree, "NODES_WITHOUT_LP", 0)],
    "branching alone": [TABLE, *NO_DUALS, (tree, "MOST_LP_JOBS_IN_TREE", 0)],
    "envelope": [ENVELOPE],
    "rounded times": [ENVELOPE, (tree, "MOST_JOBS_WITHOUT_ROUNDING", 0), (coarse, "MOST_UNITS", 3)],
    "envelope, then table": [(solver, "CELLS_PER_JOBS_4", 0), (solver, "CELLS_PER_NODE", math.inf)],
    "depth first alone": [ENVELOPE, (tree, "MOST_LP_JOBS_AT_ROOT", 0), (solver, "MOST_LEVEL_CORNERS", 3)],
}


@pytest.fixture(params=ENGINES)
def engine(request, monkeypatch):
    for module, name, value in ENGINES[request.param]:
        monkeypatch.setattr(module, name, value)
    return request.param


def proven(instance, method="bnb", **settings):
    result = run(instance, method, **settings)
    assert result.status == "optimal", (instance, result)
    return result.objective


@pytest.mark.parametrize("heuristic", [False, True])
def test_each_engine_agrees_with_enumeration(engine, heuristic, tied):
    results = [(instance, run(instance, heuristic=heuristic)) for instance in tied(100, 7, 0) + tied(60, 7)]
    for instance, result in results:
        assert (result.status, result.objective) == ("optimal", optimum(instance)), instance
    if "alone" in engine and not heuristic:
        assert sum(result.nodes > 1 for _, result in results) > 20


@pytest.mark.parametrize("heuristic", [False, True])
def test_each_engine_agrees_with_park(engine, heuristic, tied):
    for instance in tied(10, 8) if engine == "branching alone" else tied(30, 10):
        assert proven(instance, heuristic=heuristic) == proven(instance, "park"), instance


def test_weights_too_large_for_exact_doubles(engine, tied):
    for case, small in enumerate(tied(30, 7)):
        random, unit = Random(case), 2**61 // (sum(small.processing) * (sum(small.weight) + 1))
        instance = replace(small, weight=[unit * weight + random.randint(0, 2) for weight in small.weight])
        assert proven(instance, heuristic=False) == optimum(instance), instance


@pytest.mark.parametrize("kind", range(1, 7))
def test_smoothing_and_column_generation_reach_the_same_bound(kind, monkeypatch):
    monkeypatch.setattr(nodes, "narrow", lambda *_: None)
    instance, bounds = generate.parallel(jobs=30, machines=5, kind=kind), []
    for find_duals in (nodes.NodeSolver.smooth, nodes.NodeSolver.generate):
        reduced = Reduced(instance, Search(instance))
        jobs, windows = reduced.jobs, root_windows(reduced.jobs)
        reduced.offer(np.arange(30))
        root = nodes.Node(eastman_bound(jobs), 0, windows, eastman_duals(jobs))
        find_duals(nodes.NodeSolver(reduced, new_relaxation(jobs, windows), heuristic=False), root)
        bounds.append(root.bound)
    assert min(bounds) > eastman_bound(jobs)
    assert max(bounds) - min(bounds) <= 1 + 0.1 * (reduced.incumbent - min(bounds))


def test_local_search_solves_two_machines(tied):
    for instance in (replace(each, machines=2) for each in tied(60, 7)):
        reduced = Reduced(instance, Search(instance))
        improve(reduced, reduced.offer(np.arange(7)[::-1].copy()))
        assert reduced.search.objective == optimum(instance), instance


def test_common_factors_keep_the_table():
    small = generate.parallel(jobs=30, machines=5, kind=2)
    result = run(replace(small, processing=[10**9 * time for time in small.processing]))
    assert (result.bound, result.details["pricing"]) == (10**9 * proven(small), "table")


@pytest.mark.parametrize("machines", [2, 3, 5, 8, 12])
def test_twenty_long_jobs(machines):
    random = Random(machines)
    time, weight = ([random.randint(1, most) for _ in range(20)] for most in (10**9, 100))
    instance = Parallel(machines, time, weight)
    assert run(instance).details["pricing"] == "envelope"
    assert proven(instance) == proven(instance, heuristic=False)


@pytest.mark.parametrize("machines", [2, 3, 5, 8, 12])
@pytest.mark.parametrize("longest", [10, 100, 1000])
def test_forty_jobs_of_one_ratio(machines, longest):
    random = Random(machines * longest)
    time = [random.randint(1, longest) for _ in range(40)]
    # Twice the cost is the sum of the squared loads, less that of the squared times.
    load, more = divmod(sum(time), machines)
    balanced = machines * load**2 + more * (2 * load + 1) - sum(each**2 for each in time)
    assert 2 * proven(Parallel(machines, time, time)) >= balanced


def test_rounded_times_bring_the_bound_close():
    random = Random(1)
    time, weight = ([random.randint(1, most) for _ in range(80)] for most in (10**9, 100))
    instance = Parallel(10, time, weight)
    reduced = Reduced(instance, Search(instance))
    jobs, windows = reduced.jobs, root_windows(reduced.jobs)
    improve(reduced, reduced.offer(np.arange(80)))
    root = nodes.Node(eastman_bound(jobs), 0, windows, eastman_duals(jobs))
    nodes.NodeSolver(reduced, new_relaxation(jobs, windows, 1024), heuristic=True).smooth_coarsely(root)
    assert reduced.incumbent - root.bound < 0.05 * (reduced.incumbent - eastman_bound(jobs))


def test_many_equal_jobs():
    # Three machines run 29 jobs, and four run 30.
    assert proven(Parallel(7, [3] * 207, [5] * 207)) == 15 * (3 * math.comb(29, 2) + 4 * math.comb(30, 2))


def test_too_many_jobs_still_get_a_schedule_and_a_bound():
    result = run(generate.parallel(jobs=solver.MOST_JOBS + 1, machines=10, kind=2))
    assert (result.status, result.message) == ("feasible", "too many jobs for the exact search")
    assert result.gap < 1e-4


def test_little_memory_still_proves():
    instance = generate.parallel(jobs=20, machines=3, kind=4)
    result = run(instance, memory_limit=1)
    assert (result.bound, result.details["pricing"]) == (proven(instance), "envelope")


def test_published_optima():
    for row in csv.DictReader(benchmark("reference/parallel.csv").read_text().splitlines()):
        instance = bnb.read(benchmark(f"instances/parallel/{row['name']}.txt"))
        assert proven(instance) == int(row["optimum"]), row["name"]


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [14, 20, 28])
def test_agrees_with_mip_on_ties(jobs, tied):
    for case, drawn in enumerate(tied(40, jobs, 0)):
        instance = replace(drawn, machines=3 + case % 6)
        assert proven(instance) == proven(instance, heuristic=False) == proven(instance, "mip"), instance


@pytest.mark.slow
@pytest.mark.parametrize("kind", range(1, 7))
def test_the_engines_agree_on_forty_jobs(kind, monkeypatch):
    instances = [generate.parallel(jobs=40, machines=4 + seed, kind=kind, seed=seed) for seed in range(8)]
    values = [proven(instance) for instance in instances]
    assert [proven(instance, heuristic=False) for instance in instances] == values
    for module, name, value in ENGINES["column generation"]:
        monkeypatch.setattr(module, name, value)
    assert [proven(instance, heuristic=False) for instance in instances] == values


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "machines"), [(1, 50), (2, 100), (6, 12)])
def test_a_thousand_jobs_come_close(kind, machines):
    assert run(generate.parallel(jobs=1000, machines=machines, kind=kind), time_limit=15).gap < 0.0005
