import numpy as np
import pytest

from bnb import Tardiness, generate
from bnb.tardiness.arrays import horizon, timed
from bnb.tardiness.exact.auction import new_auction, open_round, take_bids
from bnb.tardiness.exact.time_prices import in_integers, price_jobs, time_price_bound
from bnb.tardiness.heuristics.construction import order_from_tardiness
from tests.bnb.tardiness.cases import finished, reduced_jobs, solved, with_and_without_weights

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("unit", [1, 2, 3, 7])
def test_a_job_pays_the_least_over_all_of_its_starts(unit):
    random = np.random.default_rng(unit)
    for jobs, *_ in solved(200, weights=True):
        ticks = np.arange(horizon(jobs) // unit + 2)
        times = in_integers(jobs, unit, ticks, random.uniform(-1, 1.2 * jobs.weight.sum(), len(ticks)))
        prices = np.empty_like(jobs.due)
        price_jobs(jobs, times, 0, len(prices), prices)
        paid = np.cumsum([0, *np.repeat(times.rate, unit), *[0] * 30])
        assert paid[-1] == times.before[-1]
        for job, length in enumerate(jobs.processing):
            ends = np.arange(jobs.release[job] + length, len(paid))
            costs = times.scale * jobs.weight[job] * np.maximum(ends - jobs.due[job], 0)
            assert prices[job] == (costs + paid[ends] - paid[ends - length]).min()


@pytest.mark.parametrize("unit", [1, 3])
def test_an_auction_gives_each_job_its_slots_from_its_release_on(unit):
    for jobs, *_ in solved(200, weights=True):
        auction = new_auction(jobs, unit)
        assert take_bids(auction, open_round(auction), 0.5, 10**6) == 0
        assert (np.bincount(auction.owner, minlength=len(jobs.due)) == auction.bidders.needs).all()
        assert (auction.tick >= jobs.release[auction.owner] // unit).all()


@with_and_without_weights
@pytest.mark.parametrize(
    "constants",
    [{}, {"SLOTS_IF_FEW": 1}, {"MAX_BIDS_PER_SLOT": 0, "SLICE_BIDS": 5}],
    ids=["all", "coarse", "cut off"],
)
def test_it_bounds_the_optimum(constants, weights, monkeypatch):
    for name, value in constants.items():
        monkeypatch.setattr(f"bnb.tardiness.exact.time_prices.{name}", value)
    tight = 0
    for jobs, _, cost, _ in solved(200, weights=weights):
        bound = finished(time_price_bound(jobs)).bound
        assert bound <= cost
        tight += bound > 0.8 * cost
    assert constants or tight > 60


@pytest.mark.parametrize("max_time", [10, 10**9])
def test_the_bound_and_its_order_lie_close_on_many_jobs(max_time):
    jobs = reduced_jobs(generate.potts_van_wassenhove(jobs=400, alpha=0.3, max_time=max_time))
    bound, _, tardiness = finished(time_price_bound(jobs))
    assert bound <= timed(jobs, order_from_tardiness(jobs, tardiness))[0] < 1.05 * bound


def test_prices_that_could_overflow_give_no_bound():
    jobs = reduced_jobs(Tardiness([2**58 + 1, 2**58], due=[0, 1], weight=[2, 3]))
    assert finished(time_price_bound(jobs)).bound == 0
