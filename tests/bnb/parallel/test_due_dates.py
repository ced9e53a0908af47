import csv
from dataclasses import replace
from itertools import takewhile
from random import Random

import pytest

import bnb
from bnb import Parallel, generate
from bnb.parallel.exact.due_dates.driver import DueDateParameters, DueDateSearch
from bnb.parallel.exact.nodes import NodeParameters
from tests.support import benchmark, optimum, run

pytestmark = pytest.mark.kernels

ENGINES = {
    "network": {"annealing_moves": 1},
    "poor duals": {"annealing_moves": 1, "lbfgs.MOST_PASSES": 3, "ascents": 1, "nodes.NARROWEST_BEAM": 1},
    "depth first": {"network_arcs": 0},
    "depth first on two periods": {"network_arcs": 0, "periods": 2},
    "depth first on refined periods": {
        "network_arcs": 0,
        "periods": 2,
        "due_dates.driver.DEPTH_FIRST_JOBS": 1,
    },
}


@pytest.fixture(params=ENGINES)
def engine(request):
    return ENGINES[request.param]


def priced_in_time(heuristics, **options):
    exact = DueDateSearch(heuristics, NodeParameters(), DueDateParameters(**options))
    list(exact.bound_by_time_prices())
    return exact


def stretched(instance, unit, random):
    """Times and due dates about `unit` times as large, without a common factor."""
    time, due = (
        [unit * each + random.randint(0, 2) for each in row] for row in (instance.processing, instance.due)
    )
    return replace(instance, processing=time, due=due)


@pytest.mark.parametrize("heuristic", [False, True])
def test_each_engine_agrees_with_enumeration(options, heuristic, dated, proven):
    for instance in dated(50, 7, 0) + dated(50, 7):
        assert proven(instance, heuristic=heuristic, **options) == optimum(instance), instance


def test_weights_too_large_for_exact_doubles(options, dated, proven):
    for case, small in enumerate(dated(30, 7)):
        random, unit = Random(case), 2**61 // (2 * sum(small.processing) * (sum(small.weight) + 1))
        instance = replace(small, weight=[unit * weight + random.randint(0, 2) for weight in small.weight])
        assert proven(instance, heuristic=False, **options) == optimum(instance), instance


@pytest.mark.parametrize("heuristic", [False, True])
def test_times_too_large_for_exact_doubles(heuristic, dated, proven):
    for case, small in enumerate(dated(40, 7)):
        instance = stretched(small, 2**61 // (2 * sum(small.processing) * sum(small.weight)), Random(case))
        assert proven(instance, heuristic=heuristic) == optimum(instance), instance


@pytest.mark.parametrize("heuristic", [False, True])
def test_capped_weights_keep_the_optimum(options, heuristic, dated, proven):
    for case, small in enumerate(dated(30, 7)):
        weight, due, job = list(small.weight), list(small.due), case % 7
        weight[job], due[job] = 10**9, max(due[job], small.processing[job] + case % 3)
        instance = replace(small, weight=weight, due=due)
        assert proven(instance, heuristic=heuristic, **options) == optimum(instance), instance


def test_one_huge_weight_leaves_the_bound_close(started):
    plain = generate.parallel_tardiness(jobs=60, machines=3)
    instance = replace(plain, weight=[10**12, *plain.weight[1:]])
    search = priced_in_time(started(instance)).search
    assert search.bound > 0.8 * search.objective


def test_due_at_the_processing_times_is_the_plain_problem():
    plain = generate.parallel(jobs=40, machines=5, kind=2)
    results = [run(each) for each in (plain, replace(plain, due=plain.processing))]
    assert len({(each.objective, each.bound, each.nodes, each.details["pricing"]) for each in results}) == 1


def test_jobs_that_are_late_at_any_start_add_a_constant(proven):
    plain = generate.parallel(jobs=40, machines=5, kind=2)
    expected = plain.weighted_completion(proven(plain)) + 7 * sum(plain.weight)
    assert proven(replace(plain, due=[-7] * 40)) == expected


def test_due_dates_out_of_reach(proven):
    assert proven(Parallel(2, [4, 5, 6, 7], [1, 2, 3, 4], due=[2**61, 5, 6, 7])) == 2 * 6


def test_little_memory_still_proves(proven):
    instance = generate.parallel_tardiness(jobs=12, machines=3)
    result = run(instance, memory_limit=1)
    assert (result.bound, result.details["pricing"]) == (proven(instance), "time")


@pytest.mark.parametrize("machines", [1, 2, 3, 5])
def test_long_jobs_agree_with_the_network(machines, proven):
    """A due date that is later by less than a unit changes the cost by less than the sum of the weights."""
    small = generate.parallel_tardiness(jobs=14, machines=machines, max_time=30)
    time, due = [10**9 * each for each in small.processing], [10**9 * each + 1 for each in small.due]
    result = run(replace(small, processing=time, due=due))
    assert (result.status, result.details["pricing"]) == ("optimal", "time")
    assert 0 <= 10**9 * proven(small) - result.objective <= sum(small.weight)


def test_a_stopped_search_has_a_schedule():
    result = run(generate.parallel_tardiness(jobs=300, machines=4), time_limit=0)
    assert result.status == "feasible"


def agree_with_mip(proven, instances):
    for instance in instances:
        assert proven(instance) == proven(instance, heuristic=False) == proven(instance, "mip"), instance


def test_twelve_jobs_agree_with_mip(dated, proven):
    agree_with_mip(proven, dated(6, 12, 0))


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [12, 16, 20])
def test_agrees_with_mip_on_ties(jobs, dated, proven):
    agree_with_mip(proven, dated(20, jobs, 0) + dated(20, jobs))


@pytest.mark.slow
def test_twenty_five_jobs_lie_within_the_gap_of_the_mip(dated, proven):
    for instance in dated(20, 25, 0) + dated(20, 25):
        mip = run(instance, "mip", time_limit=30)
        assert mip.bound <= proven(instance) == proven(instance, heuristic=False) <= mip.objective, instance


@pytest.mark.slow
@pytest.mark.parametrize(
    ("jobs", "engine"),
    [(jobs, engine) for jobs in (10, 12) for engine in ENGINES if (jobs, engine) != (12, "poor duals")],
    indirect=["engine"],
)
def test_the_engines_agree(jobs, options, dated, proven):
    for instance in dated(100, jobs):
        assert proven(instance, heuristic=False, **options) == proven(instance), instance


@pytest.mark.slow
@pytest.mark.parametrize("machines", [2, 4])
@pytest.mark.parametrize("file", ["wt40", "wt50"])
def test_published_optima(file, machines, proven):
    folder = benchmark("instances/weighted_tardiness")
    with pytest.warns(bnb.InputWarning, match="divided"):
        instances = bnb.read_all(folder / f"{file}.txt", machines=machines)
    rows = csv.DictReader((folder / "optima.csv").read_text().splitlines())
    rows = [row for row in rows if (row["file"], int(row["machines"])) == (f"{file}.txt", machines)]
    assert [proven(instances[int(row["number"]) - 1]) for row in rows] == [int(row["upper"]) for row in rows]
    assert len(rows) == 25


def test_refined_prices_halve_the_gap(started):
    exact = priced_in_time(
        started(generate.parallel_tardiness(jobs=80, machines=2)), periods=8, network_arcs=0
    )
    coarse = exact.bound
    list(takewhile(lambda _: not exact.is_depth_first, exact.slices()))
    assert 0 < exact.reduced.incumbent - exact.bound < (exact.reduced.incumbent - coarse) / 2
