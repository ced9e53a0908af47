"""A bound for any number of jobs: let them overlap, and charge a rent for each unit of time.

An order uses no time twice. So for any rents that aren't negative, it costs at least what each job pays at
its cheapest start, tardiness included, less the rent of all time. An `auction` proposes the rents. They are
rounded, and the bound is summed in integers on the true times.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.tardiness.arrays import Jobs, cost_of, earliest_end, horizon, typical_cost
from bnb.tardiness.exact.auction import Auction, close_round, lateness, new_auction, open_round, take_bids
from bnb.tardiness.exact.network import SCALE
from bnb.tardiness.parameters import Parameters


class Rents(NamedTuple):
    """The rent is constant within a tick, and zero past the horizon."""

    unit: int  # the length of a tick
    scale: int  # rents are whole multiples of 1 / scale
    rate: np.ndarray  # (ticks,) per unit of time
    before: np.ndarray  # (ticks,) the rent of all earlier ticks


class Estimate(NamedTuple):
    bound: int
    prices: np.ndarray  # (jobs,) what each job pays at its cheapest start
    lateness: np.ndarray  # (jobs,) its tardiness in the auction


def estimate(jobs: Jobs, parameters: Parameters) -> Generator[None, None, Estimate]:
    """Yields after each slice of work."""
    size = len(jobs.due)
    slots = max(1, min(parameters.slots_per_job * size, parameters.max_starts // size))
    unit = max(1, round(earliest_end(jobs) / slots))
    auction = new_auction(jobs, unit)
    yield from _hold(auction, jobs, parameters)
    rents = whole_rents(jobs, unit, auction.tick, auction.rent)
    prices, starts = np.zeros((2, size), np.int64)
    if not rents.scale:
        return Estimate(0, prices / 1, lateness(auction))
    at_once = 1 + parameters.slice_work // len(rents.rate)
    for first in range(0, size, at_once):
        price_jobs(jobs, rents, first, min(first + at_once, size), prices, starts)
        yield
    bound = -((int(rents.before[-1]) - sum(prices.tolist())) // rents.scale)
    # A job that is too short for a slot is as late as at its cheapest start.
    late = np.where(
        auction.bidders.needs, lateness(auction), np.maximum(starts + jobs.processing - jobs.due, 0)
    )
    return Estimate(bound, prices / rents.scale, late)


def _hold(auction: Auction, jobs: Jobs, parameters: Parameters) -> Generator[None, None, None]:
    """Rounds with a falling increment, until what it may lose on all slots is a small share of the cost."""
    increment = parameters.first_increment * float(jobs.weight.sum())
    for _ in range(parameters.auction_rounds):
        waiting = open_round(auction)
        # Rounding may swallow the increment, so a round needn't end by itself.
        for _ in range(1 + parameters.bids_per_slot * waiting // parameters.slice_bids):
            if not (waiting := take_bids(auction, waiting, increment, parameters.slice_bids)):
                break
            yield
        close_round(auction)
        yield
        cost = max(float((lateness(auction) * jobs.weight).sum()), typical_cost(jobs))
        if increment * jobs.processing.sum() <= parameters.auction_loss * cost:
            return
        increment /= parameters.increment_fall


def whole_rents(jobs: Jobs, unit: int, ticks: np.ndarray, rents: np.ndarray) -> Rents:
    """No rent passes the sum of the weights. The scale keeps every sum below 2^62; if none can, it is 0."""
    count, most = (horizon(jobs) + int(jobs.processing.max())) // unit + 3, int(jobs.weight.sum())
    scale = min(SCALE, 2**60 // (most * count * unit))
    rate = np.zeros(count, np.int64)
    inside = ticks < horizon(jobs) // unit
    rate[ticks[inside]] = np.clip(rents[inside], 0, most) * scale
    return Rents(unit, scale, rate, (np.cumsum(rate) - rate) * unit)


@kernel
def price_jobs(
    jobs: Jobs, rents: Rents, first: int, stop: int, prices: np.ndarray, starts: np.ndarray
) -> None:
    """Write the cheapest start of these jobs, and its scaled price.

    What a job pays is linear in its start, but where that or its end meets a tick, or the end its due date.
    """
    for job in range(first, stop):
        release, length = jobs.release[job], jobs.processing[job]
        last = (len(rents.rate) - 1) * rents.unit - length
        on_time = max(release, jobs.due[job] - length)
        best = _cheapest(jobs, rents, job, release, release, (2**62, 0))
        best = _cheapest(jobs, rents, job, on_time, min(on_time, last), best)
        best = _cheapest(jobs, rents, job, release + -release % rents.unit, last, best)
        if length % rents.unit:
            best = _cheapest(jobs, rents, job, release + -(release + length) % rents.unit, last, best)
        prices[job], starts[job] = best


@inlined
def _cheapest(
    jobs: Jobs, rents: Rents, job: int, start: int, last: int, best: tuple[int, int]
) -> tuple[int, int]:
    """The least of `best` and of (price, start) at the starts from `start` to `last`, a tick apart."""
    length, (unit, scale, rate, before), (least, chosen) = jobs.processing[job], rents, best
    (opening, into_opening), (closing, into_closing) = divmod(start, unit), divmod(start + length, unit)
    while start <= last:
        price = scale * cost_of(jobs, job, start + length)
        if price >= least:
            break
        price += before[closing] + into_closing * rate[closing]
        price -= before[opening] + into_opening * rate[opening]
        if price < least:
            least, chosen = price, start
        start, opening, closing = start + unit, opening + 1, closing + 1
    return least, chosen
