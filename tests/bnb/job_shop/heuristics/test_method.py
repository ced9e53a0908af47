import pytest

from bnb import InputError, generate
from tests.support import run

pytestmark = pytest.mark.kernels

SHOP = generate.job_shop(jobs=15, machines=15)


def test_a_number_of_steps_repeats_for_its_seed():
    first, again, other = (run(SHOP, "tabu", steps=5000, seed=seed) for seed in (1, 1, 2))
    assert first.schedule == again.schedule != other.schedule
    assert (first.status, first.bound, first.details["tabu_steps"]) == ("feasible", None, 5000)


def test_the_trace_lists_the_improvements():
    result = run(SHOP, "tabu", steps=20_000)
    seconds, makespans, bounds = zip(*result.trace, strict=True)
    assert list(seconds) == sorted(seconds)
    assert list(makespans) == sorted(makespans, reverse=True)
    assert (len(set(makespans)) > 2, makespans[-1], set(bounds)) == (True, result.objective, {None})


def test_it_goes_on_from_a_start():
    good = run(SHOP, "tabu", steps=5000)
    assert run(SHOP, "tabu", steps=1, start=good.schedule).objective <= good.objective
    assert run(SHOP, "tabu", steps=1).objective > good.objective


def test_it_goes_on_until_it_is_stopped(monkeypatch):
    run(SHOP, "tabu", steps=1)
    monkeypatch.setattr("bnb.search.Search.stopped", lambda search: search.details["tabu_steps"] > 50_000)
    assert run(SHOP, "tabu").details["tabu_steps"] > 50_000


@pytest.mark.parametrize("steps", [-1, 1.5, "many", True])
def test_steps_must_be_a_count(steps):
    with pytest.raises(InputError, match="steps must be"):
        run(SHOP, "tabu", steps=steps)
