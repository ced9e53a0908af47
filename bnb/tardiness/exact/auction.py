"""Bertsekas's auction, in which the jobs bid for slots of time. It only proposes prices, in floating point.

A job needs a number of slots, in any places from its release date on. A slot before its due date is free, and
a later one costs its share of the tardiness of a job that is centred there (Sourd and Kedad-Sidhoum 2003).
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.tardiness.arrays import Jobs

GROUP = 32  # neighbouring slots that share a lower bound on their prices


class Bidders(NamedTuple):
    """Every array has shape (jobs,)."""

    needs: np.ndarray  # so many slots
    first: np.ndarray  # the first slot that it may take
    stop: np.ndarray  # the end of its busy period
    due: np.ndarray
    slope: np.ndarray  # weight / length
    jump: np.ndarray  # the cost of the first late moment: half the weight
    recent: np.ndarray  # the group of its last bid, where a good slot is likely


class Auction(NamedTuple):
    """The slots are the ticks at which a machine that never waits needlessly is busy."""

    bidders: Bidders
    tick: np.ndarray  # (slots,)
    middle: np.ndarray  # (slots,) in true time
    period_end: np.ndarray  # (slots,) the last slot of its busy period
    price: np.ndarray  # (slots,) per unit of time; it only rises during a round
    owner: np.ndarray  # (slots,) a job, or -1
    least_price: np.ndarray  # (groups,)
    waiting: np.ndarray  # (slots,) a stack with a job for each slot that it lacks


def new_auction(jobs: Jobs, unit: int) -> Auction:
    """Lengths are rounded so that the work that is due by any date stays right to within a slot."""
    needs = np.diff((np.cumsum(jobs.processing) + unit // 2) // unit, prepend=0)
    arriving, arrival = needs[jobs.by_release], jobs.release[jobs.by_release] // unit
    before, slots = np.cumsum(arriving) - arriving, np.arange(needs.sum())
    idle = np.maximum.accumulate(arrival - before)
    tick = slots + np.repeat(idle, arriving)
    periods = np.append(before[arrival - before == idle], len(slots))
    first = np.searchsorted(tick, jobs.release // unit)
    stop, period_stop = (periods[np.searchsorted(periods[:-1], at, "right")] for at in (first, slots))
    slope = jobs.weight / np.maximum(jobs.processing, 1)
    return Auction(
        bidders=Bidders(needs, first, stop, jobs.due.astype(float), slope, jobs.weight / 2, first // GROUP),
        tick=tick,
        middle=(tick + 0.5) * unit,
        period_end=period_stop - 1,
        price=np.zeros(len(slots)),
        owner=np.empty_like(slots),
        least_price=np.empty(len(slots) // GROUP + 1),
        waiting=np.empty_like(slots),
    )


def open_round(auction: Auction) -> int:
    """Free all slots, and keep their prices. Returns the size of the stack."""
    needs = auction.bidders.needs
    auction.owner[:], auction.least_price[:] = -1, -np.inf
    auction.waiting[:] = np.repeat(np.arange(len(needs)), needs)
    return len(auction.waiting)


def close_round(auction: Auction) -> None:
    """Bids settle only the differences between prices. Time is free where a busy period ends."""
    auction.price[:] -= auction.price[auction.period_end]


def mean_tardiness(auction: Auction) -> np.ndarray:
    """Each job's mean tardiness over its slots."""
    bidders, taken = auction.bidders, auction.owner >= 0
    job = auction.owner[taken]
    late = auction.middle[taken] - bidders.due[job]
    late = np.where(late > 0, late + bidders.jump[job] / bidders.slope[job], 0)
    return np.bincount(job, late, len(bidders.needs)) / np.maximum(bidders.needs, 1)


@kernel
def take_bids(auction: Auction, waiting: int, increment: float, bids: int) -> int:
    """A job takes its best slot, at a price that makes it `increment` worse than the second best.

    Returns the size of the stack after at most so many `bids`.
    """
    while waiting and bids:
        waiting, bids = waiting - 1, bids - 1
        job = auction.waiting[waiting]
        slot, lead = _best_slot(auction, job)
        auction.price[slot] += lead + increment
        if auction.owner[slot] >= 0:
            auction.waiting[waiting] = auction.owner[slot]
            waiting += 1
        auction.owner[slot], auction.bidders.recent[job] = job, slot // GROUP
    return waiting


@inlined
def _best_slot(auction: Auction, job: int) -> tuple[int, float]:
    """Of the slots that the job doesn't own: the cheapest, and its lead over the next."""
    bidders, price = auction.bidders, auction.price
    first, stop, recent = bidders.first[job], bidders.stop[job], bidders.recent[job]
    due, slope, jump = bidders.due[job], bidders.slope[job], bidders.jump[job]
    chosen, best, second = first, np.inf, np.inf
    # The group of its last bid has an extra turn before all others: a good slot there rules most of them out.
    for turn in range(first // GROUP - 1, (stop - 1) // GROUP + 1):
        group = recent if turn < first // GROUP else turn
        start = group * GROUP
        bound = auction.least_price[group] + _cost(auction.middle[start] - due, slope, jump)
        if turn == recent or bound >= second:
            continue
        least = np.inf
        for slot in range(np.uint64(start), np.uint64(min(start + GROUP, len(price)))):
            least = min(least, price[slot])
            value = price[slot] + _cost(auction.middle[slot] - due, slope, jump)
            if value < second and auction.owner[slot] != job and first <= np.int64(slot) < stop:
                chosen = np.int64(slot) if value < best else chosen
                best, second = min(best, value), max(best, value)
        auction.least_price[group] = least
    return chosen, second - best if second < np.inf else 0.0


@inlined
def _cost(late: float, slope: float, jump: float) -> float:
    return slope * late + jump if late > 0 else 0.0
