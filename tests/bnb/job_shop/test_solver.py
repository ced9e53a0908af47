from dataclasses import replace

import numpy as np
import pytest

import bnb
from bnb import JobShop, generate
from bnb.job_shop.arrays import NARROW_TOTAL, makespan_of, new_shop
from bnb.job_shop.exact.bounds import DestructiveBound, root_bound
from bnb.job_shop.exact.driver import ExactSearch
from bnb.job_shop.parameters import DEFAULTS
from experiments.verification.tiny import tiny_instance
from tests.bnb.job_shop.shops import EAGER_SPLITS, random_shop
from tests.support import benchmark, optimum, run

pytestmark = pytest.mark.kernels


def proven(instance, **settings):
    result = run(instance, **settings)
    assert result.status == "optimal", instance
    return result.objective


def assert_agrees_with_cpsat(cases):
    confirmed = 0
    for case in cases:
        instance = random_shop(case)
        ours, theirs = proven(instance, heuristic=False, seed=case), run(instance, "cpsat", time_limit=3)
        assert proven(instance, heuristic=False, seed=case, parameters=EAGER_SPLITS) == ours, instance
        assert theirs.bound <= ours <= theirs.objective, instance
        confirmed += theirs.status == "optimal"
    assert confirmed > 0.8 * len(cases)


@pytest.mark.parametrize(
    "changes",
    [{}, {"halving_share": 100.0, "narrow_window": 0}, {"most_credit": 0.0}],
    ids=["default", "halving-first", "no-machine-rules"],
)
def test_the_search_alone_agrees_with_enumeration(changes):
    parameters = replace(DEFAULTS, **changes)
    for case in range(210):
        instance = tiny_instance("job-shop", case)
        assert proven(instance, heuristic=False, parameters=parameters) == optimum(instance), instance


def test_the_search_alone_agrees_with_cpsat():
    assert_agrees_with_cpsat(range(30))


@pytest.mark.slow
@pytest.mark.parametrize("first", range(1000, 3000, 500))
def test_the_search_alone_agrees_with_cpsat_at_length(first):
    assert_agrees_with_cpsat(range(first, first + 500))


@pytest.mark.parametrize(
    ("name", "makespan"),
    [
        ("ft06", 55),
        ("ft10", 930),
        ("ft20", 1165),
        ("la19", 842),
        ("la31", 1784),
        ("orb07", 397),
        ("la36", 1268),
    ],
)
@pytest.mark.parametrize("heuristic", [True, False])
def test_published_optima(name, makespan, heuristic):
    assert proven(bnb.read(benchmark(f"instances/job_shop/{name}.txt")), heuristic=heuristic) == makespan


@pytest.mark.parametrize("total", [NARROW_TOTAL - 1, 2**62 - 1])
@pytest.mark.parametrize("parameters", [DEFAULTS, EAGER_SPLITS], ids=["whole", "parts"])
def test_the_largest_times_of_each_width(total, parameters):
    for case in range(12):
        small = random_shop(case, 4, 5)
        factor = (total - 1) // sum(time for job in small.jobs for _, time in job)
        # One more job, on a machine of its own, leaves no common factor to divide by.
        jobs = [*([(machine, time * factor) for machine, time in job] for job in small.jobs), [(9, 1)]]
        assert proven(JobShop(jobs), heuristic=False, parameters=parameters) == proven(small) * factor


@pytest.mark.parametrize("parameters", [DEFAULTS, EAGER_SPLITS], ids=["whole", "parts"])
def test_trials_close_in_on_the_optimum_from_below(parameters):
    for case in range(30):
        instance = random_shop(case)
        shop = new_shop(instance)
        best, makespan = proven(instance) // shop.unit, int(shop.duration.sum())
        trials = DestructiveBound(shop, 2**26, np.random.default_rng(case), parameters)
        while (bound := max(trials.bound, root_bound(shop))) < makespan:
            if (sequence := trials.advance(bound, makespan, 10**5)) is not None:
                makespan = makespan_of(shop, sequence)
        assert bound == makespan == best


def test_threads_that_share_clauses_and_try_horizons_prove_the_same_optimum(monkeypatch):
    instances = [random_shop(case, 8, 9) for case in range(20)]
    optima = [proven(instance) for instance in instances]
    adopted, adopt = [], ExactSearch.adopt
    parameters = replace(DEFAULTS, slice_work=50_000, work_before_trials=0)
    monkeypatch.setattr(ExactSearch, "adopt", lambda *arguments: adopted.append(adopt(*arguments)))
    assert [proven(each, threads=3, heuristic=False, parameters=parameters) for each in instances] == optima
    assert adopted


@pytest.mark.parametrize("heuristic", [True, False])
def test_a_shop_too_large_for_the_exact_search_still_gets_a_schedule(heuristic):
    instance = generate.job_shop(jobs=8, machines=8)
    best = proven(instance)
    result = run(instance, time_limit=0.3, heuristic=heuristic, parameters=replace(DEFAULTS, max_cells=0))
    assert result.status == "feasible"
    assert result.bound < best <= result.objective
    assert result.nodes == 0


def test_a_large_shop_without_time_gets_a_trivial_schedule_and_bound():
    for case in range(50):
        instance = tiny_instance("job-shop", case)
        result = run(instance, time_limit=0, parameters=replace(DEFAULTS, small_operations=0))
        longest_job = max(sum(time for _, time in job) for job in instance.jobs)
        assert longest_job <= result.bound <= optimum(instance) <= result.objective
