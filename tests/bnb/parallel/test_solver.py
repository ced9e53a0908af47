import csv
import math
from dataclasses import replace
from random import Random

import pytest

import bnb
from bnb import Parallel, generate
from bnb.parallel.parameters import DEFAULTS
from tests.support import benchmark, optimum, run

pytestmark = pytest.mark.kernels


TABLE, VALUE_FUNCTION = {"cells_per_jobs_4": math.inf}, {"most_cells": 0}
# An ascent of one pass leaves the duals as they were. The second one counts as stalled.
NO_ASCENT = {"most_passes": 1, "most_ascents": 2, "cooling_gap_share": -math.inf, "stalled_cover": 0.0}
ENGINES = {
    "smoothing": TABLE | {"most_lp_jobs_in_tree": 0},
    "column generation": TABLE | NO_ASCENT | {"nodes_without_lp": 0},
    "branching alone": TABLE | NO_ASCENT | {"most_lp_jobs_in_tree": 0},
    "value function": VALUE_FUNCTION,
    "rounded times": VALUE_FUNCTION | {"most_jobs_without_rounding": 0, "most_rounded_time": 3},
    "value function, then table": {"cells_per_jobs_4": 0, "cells_per_node": math.inf},
    "depth first alone": VALUE_FUNCTION | {"most_lp_jobs_at_root": 0, "most_level_corners": 3},
}


@pytest.fixture(params=ENGINES)
def engine(request):
    return request.param


@pytest.fixture
def parameters(engine):
    return replace(DEFAULTS, **ENGINES[engine])


def proven(instance, method="bnb", **settings):
    result = run(instance, method, **settings)
    assert result.status == "optimal", (instance, result)
    return result.objective


@pytest.mark.parametrize("heuristic", [False, True])
def test_each_engine_agrees_with_enumeration(engine, parameters, heuristic, tied):
    instances = tied(100, 7, 0) + tied(60, 7)
    results = [(each, run(each, heuristic=heuristic, parameters=parameters)) for each in instances]
    for instance, result in results:
        assert (result.status, result.objective) == ("optimal", optimum(instance)), instance
    if "alone" in engine and not heuristic:
        assert sum(result.nodes > 1 for _, result in results) > 20


@pytest.mark.parametrize("heuristic", [False, True])
def test_each_engine_agrees_with_park(engine, parameters, heuristic, tied):
    for instance in tied(10, 8) if engine == "branching alone" else tied(30, 10):
        assert proven(instance, heuristic=heuristic, parameters=parameters) == proven(instance, "park"), (
            instance
        )


def test_weights_too_large_for_exact_doubles(parameters, tied):
    for case, small in enumerate(tied(30, 7)):
        random, unit = Random(case), 2**61 // (sum(small.processing) * (sum(small.weight) + 1))
        instance = replace(small, weight=[unit * weight + random.randint(0, 2) for weight in small.weight])
        assert proven(instance, heuristic=False, parameters=parameters) == optimum(instance), instance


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


def test_many_equal_jobs():
    # Three machines run 29 jobs, and four run 30.
    assert proven(Parallel(7, [3] * 207, [5] * 207)) == 15 * (3 * math.comb(29, 2) + 4 * math.comb(30, 2))


def test_too_many_jobs_still_get_a_schedule_and_a_bound():
    result = run(generate.parallel(jobs=DEFAULTS.most_jobs + 1, machines=10, kind=2))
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
def test_the_engines_agree_on_forty_jobs(kind):
    instances = [generate.parallel(jobs=40, machines=4 + seed, kind=kind, seed=seed) for seed in range(8)]
    values = [proven(instance) for instance in instances]
    assert [proven(instance, heuristic=False) for instance in instances] == values
    parameters = replace(DEFAULTS, **ENGINES["column generation"])
    assert [proven(instance, heuristic=False, parameters=parameters) for instance in instances] == values
