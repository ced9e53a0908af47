"""A bound for any number of jobs: let them overlap, and put a price on each unit of time.

An order uses no time twice. So for any prices of time that aren't negative, it costs at least what each job
pays at its cheapest start, tardiness included, less the price of all time. An `auction` proposes the prices.
They are rounded, and the bound is summed in integers on the true times.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.search.scheduler import Slices
from bnb.tardiness.arrays import SLICE, Jobs, cost_of, divide_up, earliest_end, horizon, typical_cost
from bnb.tardiness.exact.auction import (
    Auction,
    close_round,
    mean_tardiness,
    new_auction,
    open_round,
    take_bids,
)
from bnb.tardiness.exact.dominance import NEVER
from bnb.tardiness.exact.network import SCALE

# More slots per job round the lengths better. Few jobs need only first prices from the auction, not a bound.
SLOTS_PER_JOB, FEW_JOBS, SLOTS_IF_FEW = 6, 250, 3
MAX_STARTS = 2**27  # jobs x slots, which the bound looks through
FIRST_INCREMENT = 0.06  # of a bid, as a share of all weight; less makes the first round long
INCREMENT_FALL = 5.0  # from round to round; more makes fewer rounds, and longer ones
TOLERANCE = 0.01  # the share of the cost that the last increment may lose; it loses far less
MAX_ROUNDS = 12
MAX_BIDS_PER_SLOT = 500  # in a round; ten are usual
SLICE_BIDS = 20_000  # between two looks at the clock


class TimePrices(NamedTuple):
    """The price is constant within a tick, and zero past the horizon."""

    unit: int  # the length of a tick
    scale: int  # prices are whole multiples of 1 / scale
    rate: np.ndarray  # (ticks,) per unit of time
    before: np.ndarray  # (ticks,) the price of all earlier ticks


class TimePriceBound(NamedTuple):
    bound: int
    prices: np.ndarray  # (jobs,) what each job pays at its cheapest start
    tardiness: np.ndarray  # (jobs,) its tardiness in the auction


def time_price_bound(jobs: Jobs) -> Generator[int, None, TimePriceBound]:
    size = len(jobs.due)
    per_job = SLOTS_PER_JOB if size > FEW_JOBS else SLOTS_IF_FEW
    slots = max(1, min(per_job * size, MAX_STARTS // size))
    unit = max(1, round(earliest_end(jobs) / slots))
    auction = new_auction(jobs, unit)
    yield from _run_auction(auction, jobs)
    times = in_integers(jobs, unit, auction.tick, auction.price)
    prices, tardiness = np.zeros(size, np.int64), mean_tardiness(auction)
    if not times.scale:
        return TimePriceBound(0, np.zeros(size), tardiness)
    at_once = 1 + SLICE // len(times.rate)
    for first in range(0, size, at_once):
        price_jobs(jobs, times, first, min(first + at_once, size), prices)
        yield min(at_once, size - first) * len(times.rate)
    bound = divide_up(sum(prices.tolist()) - int(times.before[-1]), times.scale)
    return TimePriceBound(bound, prices / times.scale, tardiness)


def _run_auction(auction: Auction, jobs: Jobs) -> Slices:
    """Rounds with a falling increment, until what it may lose on all slots is a small share of the cost."""
    increment = FIRST_INCREMENT * float(jobs.weight.sum())
    for _ in range(MAX_ROUNDS):
        waiting = open_round(auction)
        # Rounding may swallow the increment, so a round needn't end by itself.
        for _ in range(1 + MAX_BIDS_PER_SLOT * waiting // SLICE_BIDS):
            if not (waiting := take_bids(auction, waiting, increment, SLICE_BIDS)):
                break
            yield SLICE
        close_round(auction)
        yield len(auction.tick)
        cost = max(float((mean_tardiness(auction) * jobs.weight).sum()), typical_cost(jobs))
        if increment * jobs.processing.sum() <= TOLERANCE * cost:
            return
        increment /= INCREMENT_FALL


def in_integers(jobs: Jobs, unit: int, ticks: np.ndarray, proposed: np.ndarray) -> TimePrices:
    """No price passes the sum of the weights. The scale keeps every sum below 2^62; if none can, it is 0."""
    count, most = (horizon(jobs) + int(jobs.processing.max())) // unit + 3, int(jobs.weight.sum())
    scale = min(SCALE, 2**60 // (most * count * unit))
    rate = np.zeros(count, np.int64)
    inside = ticks < horizon(jobs) // unit
    rate[ticks[inside]] = np.clip(proposed[inside], 0, most) * scale
    return TimePrices(unit, scale, rate, (np.cumsum(rate) - rate) * unit)


@kernel
def price_jobs(jobs: Jobs, times: TimePrices, first: int, stop: int, prices: np.ndarray) -> None:
    """Write what each of these jobs pays at its cheapest start, scaled.

    That is linear in the start, except where the start or the end meets a tick, or the end the due date.
    """
    for job in range(first, stop):
        release, length, unit = jobs.release[job], jobs.processing[job], times.unit
        last = (len(times.rate) - 1) * unit - length
        on_time = max(release, jobs.due[job] - length)
        least = _cheapest(jobs, times, job, release, release, NEVER)
        least = _cheapest(jobs, times, job, on_time, min(on_time, last), least)
        least = _cheapest(jobs, times, job, divide_up(release, unit) * unit, last, least)
        if length % unit:
            start = divide_up(release + length, unit) * unit - length
            least = _cheapest(jobs, times, job, start, last, least)
        prices[job] = least


@inlined
def _cheapest(jobs: Jobs, times: TimePrices, job: int, start: int, last: int, least: int) -> int:
    """What the job pays at the best of the starts from `start` to `last`, a tick apart; at most `least`."""
    length, (unit, scale, rate, before) = jobs.processing[job], times
    (opening, into_opening), (closing, into_closing) = divmod(start, unit), divmod(start + length, unit)
    while start <= last:
        price = scale * cost_of(jobs, job, start + length)
        if price >= least:
            break
        price += before[closing] + into_closing * rate[closing]
        price -= before[opening] + into_opening * rate[opening]
        least = min(least, price)
        start, opening, closing = start + unit, opening + 1, closing + 1
    return least
