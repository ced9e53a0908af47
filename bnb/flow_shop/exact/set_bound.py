"""The set bound, for few jobs: tables of the least heads that each set of jobs can have at each side.

A set's heads are the least, machine by machine, over the choice of its last job. A choice is left out if,
with the heads of the other jobs at the other side, it reaches the cutoff; so each table raises the other.
By induction, no schedule below the cutoff has smaller heads. In a tree that grows at one side, a child's
bound is then its own heads plus those of the unplaced jobs. Here the machines take a lane each.
"""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.arrays import time_after, time_before
from bnb.flow_shop.exact.bounds import Children
from bnb.flow_shop.exact.nodes import BACK, FRONT, Nodes, Shop
from bnb.flow_shop.parameters import Parameters
from bnb.kernels import inlined, kernel
from bnb.kernels.bits import lowest_bit
from bnb.kernels.lanes import (
    EVERY_LANE,
    LANES,
    Vector,
    below,
    filled,
    larger_from_here,
    larger_so_far,
    least,
    load,
    load_from,
    smaller,
    store,
)
from bnb.kernels.vectors import assign


class SetBound(NamedTuple):
    machines: int  # 0 if the bound is off
    heads: np.ndarray  # (side, sets * machines + LANES); the cutoff, for a set that no schedule begins with
    spans: np.ndarray  # (side, jobs, 2, LANES): a job's work from a side up to each machine, and through it
    caps: np.ndarray  # (LANES,): the cutoff of the tables in the machines' lanes, and 0 in the rest


def new_set_bound(shop: Shop, cutoff: int) -> SetBound:
    """With heads of 0, which are yet to be raised. It holds for this cutoff and any lower one."""
    (jobs, machines), lane = shop.times.shape, shop.blocks.dtype
    spans, caps = np.zeros((2, jobs, 2, LANES), lane), np.zeros(LANES, lane)
    for side, way in ((FRONT, time_before(shop.times)), (BACK, time_after(shop.times))):
        spans[side, :, 0, :machines], spans[side, :, 1, :machines] = way, way + shop.times
    caps[:machines] = cutoff
    return SetBound(machines, np.zeros((2, (machines << jobs) + LANES), lane), spans, caps)


def no_set_bound(shop: Shop) -> SetBound:
    return SetBound(0, *(np.zeros((0,) * axes, shop.blocks.dtype) for axes in (2, 4, 1)))


def tables_fit(shop: Shop, memory: int) -> bool:
    jobs, machines = shop.times.shape
    return max(jobs, machines) <= LANES and (2 * machines * shop.blocks.itemsize << jobs) <= memory


def set_work(shop: Shop) -> int:
    """What it takes to raise the heads of one set."""
    return len(shop.times) * shop.blocks.itemsize


def filling_work(shop: Shop, parameters: Parameters) -> int:
    return 2 * parameters.set_passes * set_work(shop) << len(shop.times)


class Filling:
    """Passes over both tables, in slices. The caller holds a lock, except during `advance`.

    Two threads may fill a side each: whatever one reads of the other's table, old or new, is a valid bound.
    """

    def __init__(self, shop: Shop, cutoff: int, parameters: Parameters) -> None:
        self.bound, self._each = new_set_bound(shop, cutoff), set_work(shop)
        self._sets, self._passes = 1 << len(shop.times), parameters.set_passes
        self._share, self._owed = parameters.filling_share, 0.0  # work that it has yet to get
        self._done = [0, 0]  # sets at each side, through all its passes
        self._open = {FRONT, BACK}
        self.paused = [FRONT, BACK]  # the open sides that have no thread

    @property
    def finished(self) -> bool:
        return not self._open

    @property
    def has_turn(self) -> bool:
        return bool(self.paused) and self._owed > 0

    def credit(self, tree_work: int) -> None:
        self._owed += self._share * tree_work

    def take(self) -> int:
        """A side ends its pass before the other begins one, which then has the most to gain from it."""
        side = min(self.paused, key=lambda side: (self._done[side] // self._sets, side))
        self.paused.remove(side)
        return side

    def advance(self, side: int, work: int) -> int:
        """Go on for about so much work, and return how much."""
        first = self._done[side] % self._sets
        stop = min(first + 1 + work // self._each, self._sets)
        raise_heads(self.bound, side, first, stop)
        self._done[side] += stop - first
        return (stop - first) * self._each

    def give_back(self, side: int, work: int) -> None:
        self._owed -= work
        if self._done[side] < self._passes * self._sets:
            self.paused.append(side)
        else:
            self._open.remove(side)


@kernel
def raise_heads(bound: SetBound, side: int, first: int, stop: int) -> None:
    """Of the sets from `first` up to `stop`. A row's spare lanes zero the next rows, until their turn."""
    all_jobs, caps = (1 << bound.spans.shape[1]) - 1, load(bound.caps)
    for jobs in range(max(1, first), stop):
        latest = filled(bound.caps, bound.caps[0]) - _heads_of(bound, 1 - side, all_jobs ^ jobs)
        heads, untried = caps, jobs if below(latest, 1) == 0 else 0
        while untried:
            last = lowest_bit(untried)
            untried &= untried - 1
            ends = _ends(bound, _heads_of(bound, side, jobs ^ 1 << last), side, last)
            heads = smaller(heads, ends) if below(latest - ends, 1) == 0 else heads
        store(bound.heads[side, jobs * bound.machines :], heads)


@inlined
def bound_by_sets(
    bound: SetBound, nodes: Nodes, node: int, side: int, cutoff: int, children: Children
) -> bool:
    """Bound and strike the candidates at `side`, where all the fixed jobs are. False if none is left."""
    row = children.starts[0, 0]
    assign(row[: bound.machines], nodes.heads[node, side])
    heads, unplaced = smaller(load(row), load(bound.caps)), nodes.unplaced[node, 0]
    untried, candidates = unplaced, 0
    while untried:
        job = lowest_bit(untried)
        untried &= untried - 1
        latest = filled(row, cutoff) - _heads_of(bound, 1 - side, unplaced ^ 1 << job)
        room = latest - _ends(bound, heads, side, job)
        if below(room, 1) == 0:
            children.bounds[side, 0, job] = cutoff - least(room, EVERY_LANE)
            candidates |= 1 << job
    nodes.candidates[node, side, 0] = candidates
    return candidates != 0


@inlined
def _heads_of(bound: SetBound, side: int, jobs: int) -> Vector:
    return smaller(load_from(bound.heads[side], jobs * bound.machines), load(bound.caps))


@inlined
def _ends(bound: SetBound, heads: Vector, side: int, job: int) -> Vector:
    """On each machine the job ends as if it had never waited since the last machine that held it up."""
    spans = bound.spans[side, np.uintp(job)]
    starts = heads - load(spans[0])
    return (larger_so_far(starts) if side == FRONT else larger_from_here(starts)) + load(spans[1])
