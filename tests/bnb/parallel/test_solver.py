import csv
import math
from dataclasses import replace
from random import Random

import pytest

import bnb
from bnb import Parallel, generate
from bnb.parallel.exact.driver import MOST_JOBS
from tests.support import benchmark, optimum, run

pytestmark = pytest.mark.kernels


TABLE, VALUE_FUNCTION = {"depth_first_trial": False}, {"table_cells": 0}
ENGINES = {
    "table": TABLE,
    "branching alone": TABLE | {"smoothed_ascent": False},
    "value function": VALUE_FUNCTION,
    "value function, then table": {"ratio.driver.TRIAL_TIME": 0, "ratio.driver.SLICE": 1},
    # A slice is one node, so the duals change in the middle of the tree.
    "finer grids": VALUE_FUNCTION
    | {
        "grid_points": 1,
        "ratio.driver.SLICE": 1,
        "ratio.driver.GRID_SHARE": 100,
        "ratio.grid.MOST_CELLS": 500,
    },
    "depth first alone": VALUE_FUNCTION | {"smoothed_ascent": False, "finer_grids": False, "breakpoints": 3},
}
ALONE = ENGINES["branching alone"], ENGINES["depth first alone"]


@pytest.fixture(params=ENGINES)
def engine(request):
    return ENGINES[request.param]


@pytest.mark.parametrize("heuristic", [False, True])
def test_each_engine_agrees_with_enumeration(engine, options, heuristic, tied):
    instances = tied(100, 7, 0) + tied(60, 7)
    results = [(each, run(each, heuristic=heuristic, **options)) for each in instances]
    for instance, result in results:
        assert (result.status, result.objective) == ("optimal", optimum(instance)), instance
    if engine in ALONE and not heuristic:
        assert sum(result.nodes > 1 for _, result in results) > 20


@pytest.mark.parametrize("heuristic", [False, True])
def test_each_engine_agrees_with_park(engine, options, heuristic, tied, proven):
    for instance in tied(10, 8) if engine is ENGINES["branching alone"] else tied(30, 10):
        assert proven(instance, heuristic=heuristic, **options) == proven(instance, "park"), instance


def test_weights_too_large_for_exact_doubles(options, tied, proven):
    for case, small in enumerate(tied(30, 7)):
        random, unit = Random(case), 2**61 // (sum(small.processing) * (sum(small.weight) + 1))
        instance = replace(small, weight=[unit * weight + random.randint(0, 2) for weight in small.weight])
        assert proven(instance, heuristic=False, **options) == optimum(instance), instance


def test_common_factors_keep_the_table(proven):
    small = generate.parallel(jobs=30, machines=5, kind=2)
    result = run(replace(small, processing=[10**9 * time for time in small.processing]))
    assert (result.bound, result.details["pricing"]) == (10**9 * proven(small), "table")


@pytest.mark.parametrize("machines", [2, 3, 5, 8, 12])
def test_twenty_long_jobs(machines, proven):
    random = Random(machines)
    time, weight = ([random.randint(1, most) for _ in range(20)] for most in (10**9, 100))
    instance = Parallel(machines, time, weight)
    assert run(instance).details["pricing"] == "envelope"
    assert proven(instance) == proven(instance, heuristic=False)


@pytest.mark.parametrize("machines", [2, 3, 5, 8, 12])
@pytest.mark.parametrize("longest", [10, 100, 1000])
def test_forty_jobs_of_one_ratio(machines, longest, proven):
    random = Random(machines * longest)
    time = [random.randint(1, longest) for _ in range(40)]
    # Twice the cost is the sum of the squared loads, less that of the squared times.
    load, more = divmod(sum(time), machines)
    balanced = machines * load**2 + more * (2 * load + 1) - sum(each**2 for each in time)
    assert 2 * proven(Parallel(machines, time, time)) >= balanced


def test_many_equal_jobs(proven):
    # Three machines run 29 jobs, and four run 30.
    assert proven(Parallel(7, [3] * 207, [5] * 207)) == 15 * (3 * math.comb(29, 2) + 4 * math.comb(30, 2))


def test_too_many_jobs_still_get_a_schedule_and_a_bound():
    result = run(generate.parallel(jobs=MOST_JOBS + 1, machines=10, kind=2))
    assert (result.status, result.message) == ("feasible", "too many jobs for the exact search")
    assert result.gap < 1e-4


def test_little_memory_still_proves(proven):
    instance = generate.parallel(jobs=20, machines=3, kind=4)
    result = run(instance, memory_limit=1)
    assert (result.bound, result.details["pricing"]) == (proven(instance), "envelope")


def test_published_optima(proven):
    for row in csv.DictReader(benchmark("reference/parallel.csv").read_text().splitlines()):
        instance = bnb.read(benchmark(f"instances/parallel/{row['name']}.txt"))
        assert proven(instance) == int(row["optimum"]), row["name"]


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [14, 20, 28])
def test_agrees_with_mip_on_ties(jobs, tied, proven):
    for case, drawn in enumerate(tied(40, jobs, 0)):
        instance = replace(drawn, machines=3 + case % 6)
        assert proven(instance) == proven(instance, heuristic=False) == proven(instance, "mip"), instance


@pytest.mark.slow
@pytest.mark.parametrize("kind", range(1, 7))
def test_the_engines_agree_on_forty_jobs(kind, proven):
    instances = [generate.parallel(jobs=40, machines=4 + seed, kind=kind, seed=seed) for seed in range(8)]
    values = [proven(instance) for instance in instances]
    assert [proven(instance, heuristic=False) for instance in instances] == values
    assert [proven(instance, **VALUE_FUNCTION) for instance in instances] == values
