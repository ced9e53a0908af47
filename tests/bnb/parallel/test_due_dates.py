from dataclasses import replace
from random import Random

import pytest

from bnb import Parallel, generate
from bnb.parallel.parameters import DEFAULTS
from tests.support import optimum, run

pytestmark = pytest.mark.kernels

ENGINES = {
    "network": {},
    # An ascent of one pass leaves the duals as they were.
    "branching alone": {"most_passes": 1, "most_ascents": 1},
    "depth first": {"most_arcs": 0},
    "depth first on two periods": {"most_arcs": 0, "most_periods": 2},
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
    for instance in dated(80, 7, 0) + dated(80, 7):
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
