from dataclasses import replace

import numpy as np
import pytest

from bnb import Tardiness, generate
from bnb.tardiness.arrays import horizon, timed
from bnb.tardiness.exact.auction import new_auction, open_round, take_bids
from bnb.tardiness.exact.rents import estimate, price_jobs, whole_rents
from bnb.tardiness.heuristics.construction import eased_order
from bnb.tardiness.parameters import DEFAULTS
from tests.bnb.tardiness.cases import finished, reduced_jobs, solved, with_and_without_weights

pytestmark = pytest.mark.kernels


def estimated(jobs, **parameters):
    return finished(estimate(jobs, replace(DEFAULTS, **parameters)))


@pytest.mark.parametrize("unit", [1, 2, 3, 7])
def test_a_job_pays_the_least_over_all_of_its_starts(unit):
    random = np.random.default_rng(unit)
    for jobs, *_ in solved(200, weights=True):
        ticks = np.arange(horizon(jobs) // unit + 2)
        rents = whole_rents(jobs, unit, ticks, random.uniform(-1, 1.2 * jobs.weight.sum(), len(ticks)))
        prices, starts = np.empty((2, len(jobs.due)), np.int64)
        price_jobs(jobs, rents, 0, len(prices), prices, starts)
        paid = np.cumsum([0, *np.repeat(rents.rate, unit), *[0] * 30])
        assert paid[-1] == rents.before[-1]
        for job, length in enumerate(jobs.processing):
            ends = np.arange(jobs.release[job] + length, len(paid))
            costs = rents.scale * jobs.weight[job] * np.maximum(ends - jobs.due[job], 0)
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
    "parameters",
    [{}, {"slots_per_job": 1}, {"bids_per_slot": 0, "slice_bids": 5}],
    ids=["all", "coarse", "cut off"],
)
def test_rents_bound_the_optimum(parameters, weights):
    tight = 0
    for jobs, _, cost, _ in solved(200, weights=weights):
        bound = estimated(jobs, **parameters).bound
        assert bound <= cost
        tight += bound > 0.8 * cost
    assert parameters or tight > 60


@pytest.mark.parametrize("max_time", [10, 10**9])
def test_rents_and_their_order_lie_close_on_many_jobs(max_time):
    jobs = reduced_jobs(generate.potts_van_wassenhove(jobs=400, alpha=0.3, max_time=max_time))
    bound, _, lateness = estimated(jobs)
    assert bound <= timed(jobs, eased_order(jobs, lateness))[0] < 1.05 * bound


def test_rents_that_could_overflow_give_no_bound():
    jobs = reduced_jobs(Tardiness([2**58 + 1, 2**58], due=[0, 1], weight=[2, 3]))
    assert estimated(jobs).bound == 0
