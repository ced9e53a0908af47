"""Dispatching that takes its choices back: a depth-first search for a schedule that meets the lower bound.

It suits shops whose machines have no time to spare and whose queues are short. There, choices are few, and a
wrong one ruins all that follows, but it soon shows, as a machine that runs out of work. The search goes on
with the job that arrived last. To get past a dead end, it may depart from that rule only a few times (limited
discrepancy; Harvey & Ginsberg 1995), or it would try every mix of the unrelated choices that lie between. No
machine idles while work waits, so its failure proves nothing.
"""

from typing import NamedTuple

import numpy as np

from bnb.job_shop.arrays import FlatShop, has_successor, jobs_per_machine, positions
from bnb.job_shop.incumbent import SLICE, offer
from bnb.kernels import inlined, kernel, subroutine
from bnb.search import Search
from bnb.search.scheduler import Slices

DISCREPANCIES = 2, 3, 4, 5  # of each descent in turn: more get past more dead ends, and far more slowly
# Work per operation that ends a descent: since it last got further, and in all.
PATIENCE, MOST_WORK = 1000, 8000

NEVER = np.iinfo(np.int64).max
NONE = -1
MACHINE = np.dtype(
    [
        ("free", np.int64),
        ("start", np.int64),  # of its next operation, as far as the queue tells
        ("deadline", np.int64),  # for that start: the horizon, less the work that it has left
        ("queue", np.int64),  # where its part of `Descent.queues` begins
        ("waiting", np.int64),
    ]
)
PROGRESS = np.dtype(
    [
        ("depth", np.int64),  # operations placed
        ("deepest", np.int64),
        ("floor", np.int64),  # the least depth since it was at `deepest` for the first time
        ("tried", np.int64),  # the operation that was just taken back, or NONE
        ("work", np.int64),
        ("deepened_at", np.int64),  # in work
    ]
)


class Descent(NamedTuple):
    progress: np.ndarray  # [1] of PROGRESS
    machines: np.ndarray  # of MACHINE
    queues: np.ndarray  # by machine, the operations whose job predecessor has been placed
    ready: np.ndarray  # [operation] when that predecessor ends
    rank: np.ndarray  # [operation] of two that arrive together, the lower is tried first
    sequence: np.ndarray  # [depth]
    was_free: np.ndarray  # [depth] its machine's `free` before
    departures: np.ndarray  # [depth] from the rule, above it
    due: np.ndarray  # a tournament tree of the times at which machines start or miss their deadline,
    winner: np.ndarray  # and the machine at each of its nodes
    horizon: int
    discrepancies: int  # the most departures between `floor` and `depth`


def suits(shop: FlatShop, bound: int) -> bool:
    """Whether machines may idle for 5% of the time at most, and have few jobs to choose from."""
    return shop.total >= 0.95 * bound * shop.machines and jobs_per_machine(shop) < 2


def descents(search: Search, shop: FlatShop) -> Slices:
    count = len(shop.job)
    for discrepancies in DISCREPANCIES:
        descent = new_descent(shop, search.bound // shop.unit, discrepancies)
        progress, goes_on = descent.progress[0], True
        while goes_on and progress["work"] < min(
            progress["deepened_at"] + PATIENCE * count, MOST_WORK * count
        ):
            before = int(progress["work"])
            goes_on = descend(shop, descent, min(SLICE, PATIENCE * count))
            if progress["depth"] == count:
                offer(search, shop, descent.sequence)
            yield int(progress["work"]) - before


def new_descent(shop: FlatShop, horizon: int, discrepancies: int) -> Descent:
    count, sizes = len(shop.job), np.bincount(shop.machine)
    machines, progress = np.zeros(shop.machines, MACHINE), np.zeros(1, PROGRESS)
    machines["queue"], machines["deadline"], progress["tried"] = np.cumsum(sizes) - sizes, horizon, NONE
    np.subtract.at(machines["deadline"], shop.machine, shop.duration)
    return Descent(
        progress=progress,
        machines=machines,
        queues=np.zeros(count, np.int64),
        ready=np.zeros(count, np.int64),
        rank=positions(np.argsort(-shop.tail - shop.duration, kind="stable")),
        sequence=np.zeros(count, np.int64),
        was_free=np.zeros(count, np.int64),
        departures=np.zeros(count + 1, np.int64),
        due=np.full(2 * shop.machines, NEVER),
        winner=np.tile(np.arange(shop.machines), 2),
        horizon=horizon,
        discrepancies=discrepancies,
    )


@kernel
def descend(shop: FlatShop, descent: Descent, work: int) -> bool:
    """Search for about `work`. False once every operation is placed, or every choice is tried."""
    progress, departures = descent.progress[0], descent.departures
    if progress.work == 0:
        for operation in range(len(shop.job)):
            if operation == 0 or not has_successor(shop, operation - 1):
                _enqueue(shop, descent, operation)
        for machine in range(shop.machines):
            _review(descent, machine)
    work += progress.work
    while progress.work < work:
        operation = _next_choice(shop, descent)
        departed = departures[progress.depth] + (progress.tried != NONE)
        if operation != NONE and departed - departures[progress.floor] <= descent.discrepancies:
            _place(shop, descent, operation)
            departures[progress.depth], progress.tried = departed, NONE
            if progress.depth == len(shop.job):
                return False
            if progress.depth > progress.deepest:
                progress.deepest = progress.floor = progress.depth
                progress.deepened_at = progress.work
        elif progress.depth == 0:
            return False
        else:
            progress.tried = _take_back(shop, descent)
            progress.floor = min(progress.floor, progress.depth)
    return True


@inlined
def _next_choice(shop: FlatShop, descent: Descent) -> int:
    """For the machine that is due first, the next operation after the one that was tried; or NONE."""
    machine, tried, best = descent.machines[descent.winner[1]], descent.progress[0].tried, NONE
    if machine.start > machine.deadline:
        return NONE
    for operation in descent.queues[machine.queue : machine.queue + machine.waiting]:
        if machine.start + shop.duration[operation] + shop.tail[operation] > descent.horizon:
            return NONE
        untried = tried == NONE or _is_preferred(descent, tried, operation)
        if (
            untried
            and descent.ready[operation] <= machine.start
            and (best == NONE or _is_preferred(descent, operation, best))
        ):
            best = operation
    return best


@inlined
def _is_preferred(descent: Descent, one: int, other: int) -> bool:
    ready, rank = descent.ready, descent.rank
    return ready[one] > ready[other] or (ready[one] == ready[other] and rank[one] < rank[other])


@inlined
def _place(shop: FlatShop, descent: Descent, operation: int) -> None:
    progress, machine = descent.progress[0], descent.machines[shop.machine[operation]]
    descent.sequence[progress.depth], descent.was_free[progress.depth] = operation, machine.free
    progress.depth += 1
    machine.free = machine.start + shop.duration[operation]
    machine.deadline += shop.duration[operation]
    _dequeue(shop, descent, operation)
    if has_successor(shop, operation):
        descent.ready[operation + 1] = machine.free
        _enqueue(shop, descent, operation + 1)
        _review(descent, shop.machine[operation + 1])
    _review(descent, shop.machine[operation])


@inlined
def _take_back(shop: FlatShop, descent: Descent) -> int:
    progress = descent.progress[0]
    progress.depth -= 1
    operation = descent.sequence[progress.depth]
    machine = descent.machines[shop.machine[operation]]
    machine.free = descent.was_free[progress.depth]
    machine.deadline -= shop.duration[operation]
    if has_successor(shop, operation):
        _dequeue(shop, descent, operation + 1)
        _review(descent, shop.machine[operation + 1])
    _enqueue(shop, descent, operation)
    _review(descent, shop.machine[operation])
    return operation


@inlined
def _enqueue(shop: FlatShop, descent: Descent, operation: int) -> None:
    machine = descent.machines[shop.machine[operation]]
    descent.queues[machine.queue + machine.waiting] = operation
    machine.waiting += 1


@inlined
def _dequeue(shop: FlatShop, descent: Descent, operation: int) -> None:
    machine = descent.machines[shop.machine[operation]]
    place = machine.queue
    while descent.queues[place] != operation:
        place += 1
    machine.waiting -= 1
    descent.queues[place] = descent.queues[machine.queue + machine.waiting]


@subroutine
def _review(descent: Descent, number: int) -> None:
    """Work out when a machine starts next, and its place in the tournament."""
    machine, due, winner = descent.machines[number], descent.due, descent.winner
    ready = NEVER
    for operation in descent.queues[machine.queue : machine.queue + machine.waiting]:
        ready = min(ready, descent.ready[operation])
    machine.start = max(ready, machine.free)
    node, has_work = len(descent.machines) + number, machine.deadline < descent.horizon
    due[node] = min(machine.start, machine.deadline + 1) if has_work else machine.start
    while node > 1:
        node >>= 1
        child = 2 * node + (due[2 * node + 1] < due[2 * node])
        due[node], winner[node] = due[child], winner[child]
    descent.progress[0].work += 12 + machine.waiting
