import pytest

import bnb
from bnb import JobShop, generate
from bnb.job_shop.arrays import NARROW_TOTAL, new_shop
from bnb.job_shop.exact.destructive import DestructiveBound
from bnb.job_shop.exact.driver import ExactSearch
from bnb.job_shop.exact.prover import Prover, Team
from bnb.job_shop.solver import DEFAULTS, begin
from bnb.job_shop.start import one_machine_bound
from bnb.search import Search
from experiments.verification.tiny import tiny_instance
from tests.bnb.job_shop.shops import EAGER_SPLITS, random_shop, set_constants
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
        assert proven(instance, heuristic=False, seed=case, **EAGER_SPLITS) == ours, instance
        assert theirs.bound <= ours <= theirs.objective, instance
        confirmed += theirs.status == "optimal"
    assert confirmed > 0.8 * len(cases)


def test_the_search_alone_agrees_with_enumeration():
    for case in range(210):
        instance = tiny_instance("job-shop", case)
        assert proven(instance, heuristic=False) == optimum(instance), instance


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
@pytest.mark.parametrize("options", [{}, EAGER_SPLITS], ids=["whole", "cubes"])
def test_the_largest_times_of_each_width(total, options):
    for case in range(12):
        small = random_shop(case, 4, 5)
        factor = (total - 1) // sum(time for job in small.jobs for _, time in job)
        # One more job, on a machine of its own, leaves no common factor to divide by.
        jobs = [*([(machine, time * factor) for machine, time in job] for job in small.jobs), [(9, 1)]]
        assert proven(JobShop(jobs), heuristic=False, **options) == proven(small) * factor


@pytest.mark.parametrize("options", [{}, EAGER_SPLITS], ids=["whole", "cubes"])
def test_trials_close_in_on_the_optimum_from_below(options):
    for case in range(30):
        instance = random_shop(case)
        search, shop, parameters = Search(instance), new_shop(instance), DEFAULTS.changed(**options)
        begin(search, shop, parameters)
        slices = DestructiveBound(Prover(Team(search, shop, 1), 0, parameters.proof)).slices()
        while not search.proven:
            next(slices)
        assert search.bound == search.objective == proven(instance)


def test_threads_that_share_clauses_and_try_horizons_prove_the_same_optimum(monkeypatch):
    instances = [random_shop(case, 8, 9) for case in range(10)]
    optima = [proven(instance) for instance in instances]
    set_constants(monkeypatch, SLICE=50_000)
    adopted, restrict = [], ExactSearch.restrict

    def counting(exact, horizon, batch=None):
        adopted.append(batch is not None)
        restrict(exact, horizon, batch)

    monkeypatch.setattr(ExactSearch, "restrict", counting)
    for sharing in (False, True):
        options = {"heuristic": False, "bound_after": 0, "clause_sharing": sharing}
        assert [proven(each, threads=3, **options) for each in instances] == optima
        assert any(adopted) == sharing


@pytest.mark.parametrize("heuristic", [True, False])
def test_a_shop_too_large_for_the_exact_search_still_gets_a_schedule(heuristic, monkeypatch):
    instance = generate.job_shop(jobs=8, machines=8)
    best = proven(instance)
    set_constants(monkeypatch, MAX_CELLS=0)
    result = run(instance, heuristic=heuristic, steps=1000)
    assert result.status == "feasible"
    assert result.bound < best <= result.objective
    assert result.nodes == 0


def test_a_run_without_time_has_a_schedule_and_the_one_machine_bound():
    for case in range(50):
        instance = tiny_instance("job-shop", case)
        result, shop = run(instance, time_limit=0), new_shop(instance)
        assert one_machine_bound(shop)[0] * shop.unit == result.bound <= optimum(instance) <= result.objective
