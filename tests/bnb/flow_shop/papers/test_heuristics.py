from itertools import count
from math import inf

import pytest

from bnb import FlowShop, InputError, from_order, generate, read
from bnb.flow_shop.arrays import makespan, times_of
from bnb.problem.orders import to_order
from bnb.search import Search
from experiments.verification.tiny import tiny_instance
from tests.support import optimum, run

pytestmark = pytest.mark.kernels

CASES = [tiny_instance("flow-shop", case, seed=3) for case in range(70)]


def test_johnson_is_exact_on_two_machines():
    for instance in CASES:
        shop = FlowShop(times_of(instance)[:, :2])
        result = run(shop, "johnson")
        assert (result.status, result.objective) == ("optimal", optimum(shop))


def test_johnson_sums_three_machines_and_proves_nothing():
    instance = FlowShop([[5, 1, 2], [1, 2, 6], [2, 5, 3], [6, 2, 4]])  # sums: 6 3, 3 8, 7 8, 8 6
    result = run(instance, "johnson")
    assert (result.status, to_order(instance, result.schedule)) == ("feasible", [1, 2, 3, 0])


def test_neh_is_plain_best_insertion():
    for instance in [*CASES, read("ta011")]:
        times, order = times_of(instance), []
        for job in sorted(range(instance.num_jobs), key=lambda job: -times[job].sum()):
            trials = [[*order[:place], job, *order[place:]] for place in range(len(order) + 1)]
            order = min(trials, key=lambda trial: makespan(times, trial))
        assert run(instance, "neh").schedule == from_order(instance, order).schedule


def test_a_stopped_neh_appends_the_rest():
    result = run(generate.flow_shop(jobs=1000, machines=10), "neh", time_limit=0)
    assert result.status == "feasible"
    assert "appended" in result.message


def test_monte_carlo_draws_every_order_alike():
    instance = FlowShop([[1, 2], [3, 4], [5, 6]])
    drawn = [tuple(run(instance, "monte-carlo", samples=1, seed=seed).schedule) for seed in range(300)]
    assert len(set(drawn)) == 6
    assert all(30 <= drawn.count(schedule) <= 70 for schedule in set(drawn))


def test_monte_carlo_keeps_its_best_sample():
    instance = generate.flow_shop(jobs=5, machines=3)
    result = run(instance, "monte-carlo", samples=3000)
    assert (result.status, result.objective) == ("feasible", optimum(instance))
    assert result.details == {"samples": 3000}
    with pytest.raises(InputError, match="samples"):
        run(instance, "monte-carlo", samples=0)


@pytest.mark.parametrize(("method", "option"), [("iterated-greedy", "iterations"), ("beam", "width")])
def test_more_work_gives_a_better_schedule_that_repeats(method, option):
    instance = read("ta051")
    little, more, again = (run(instance, method, **{option: work}) for work in (1, 200, 200))
    assert more.objective < little.objective
    assert more.schedule == again.schedule
    assert more.trace[-1][1] == more.objective < more.trace[0][1]
    assert run(instance, method, start=more.schedule, **{option: 1}).objective <= more.objective
    with pytest.raises(InputError, match=f"{option} must be a whole number from 0"):
        run(instance, method, **{option: -1})


@pytest.mark.parametrize("method", ["iterated-greedy", "beam"])
def test_a_heuristic_uses_its_time_unless_the_shop_is_tiny(method, monkeypatch):
    tiny = generate.flow_shop(jobs=6, machines=6)
    assert run(tiny, method, time_limit=inf).objective == optimum(tiny)
    looks = count()
    monkeypatch.setattr(Search, "stopped", lambda search: next(looks) >= 50)
    assert run(read("ta051"), method).status == "feasible"
    assert next(looks) > 50


def test_the_seed_steers_iterated_greedy():
    first, second = (run(read("ta051"), "iterated-greedy", iterations=20, seed=seed) for seed in (1, 2))
    assert first.schedule != second.schedule
