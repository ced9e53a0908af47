"""The set bound, for few jobs: tables of the least heads that each set of jobs can have at each side.

A set's heads are the least, machine by machine, over the choice of its last job. A choice is left out if,
with the heads of the other jobs at the other side, it reaches the cutoff; so each table raises the other.
By induction, no schedule below the cutoff has smaller heads. In a tree that grows at one side, a child's
bound is then its own heads plus those of the unplaced jobs. Here the machines take a lane each.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bnb.flow_shop.arrays import time_after, time_before
from bnb.flow_shop.exact.bounds import Children
from bnb.flow_shop.exact.nodes import BACK, FRONT, Nodes, VectorShop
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
from bnb.search.scheduler import Slices

PASSES = 2  # over each table; a third saves a twentieth of the nodes


class SetBound(NamedTuple):
    machines: int  # 0 if the bound is off
    heads: np.ndarray  # (side, sets * machines + LANES); the cutoff, for a set that no schedule begins with
    spans: np.ndarray  # (side, jobs, 2, LANES): a job's work from a side up to each machine, and through it
    caps: np.ndarray  # (LANES,): the cutoff of the tables in the machines' lanes, and 0 in the rest


def new_set_bound(shop: VectorShop, cutoff: int) -> SetBound:
    """With heads of 0, which are yet to be raised. It holds for this cutoff and any lower one."""
    (jobs, machines), lane = shop.times.shape, shop.blocks.dtype
    spans, caps = np.zeros((2, jobs, 2, LANES), lane), np.zeros(LANES, lane)
    for side, way in ((FRONT, time_before(shop.times)), (BACK, time_after(shop.times))):
        spans[side, :, 0, :machines], spans[side, :, 1, :machines] = way, way + shop.times
    caps[:machines] = cutoff
    return SetBound(machines, np.zeros((2, (machines << jobs) + LANES), lane), spans, caps)


def no_set_bound(shop: VectorShop) -> SetBound:
    return SetBound(0, *(np.zeros((0,) * axes, shop.blocks.dtype) for axes in (2, 4, 1)))


def tables_fit(shop: VectorShop, memory: int) -> bool:
    jobs, machines = shop.times.shape
    return max(jobs, machines) <= LANES and (2 * machines * shop.blocks.itemsize << jobs) <= memory


def filling_work(shop: VectorShop) -> int:
    return 2 * PASSES * _set_work(shop) << len(shop.times)


def _set_work(shop: VectorShop) -> int:
    return len(shop.times) * shop.blocks.itemsize


def fill(shop: VectorShop, bound: SetBound, sides: tuple[int, ...], slice_work: Callable[[], int]) -> Slices:
    """Two threads may fill a side each: whatever one reads of the other's table, old or new, is a bound."""
    sets, each = 1 << len(shop.times), _set_work(shop)
    for side in sides * PASSES:
        stop = 0
        while stop < sets:
            first, stop = stop, min(stop + 1 + slice_work() // each, sets)
            raise_heads(bound, side, first, stop)
            yield (stop - first) * each


@kernel
def raise_heads(bound: SetBound, side: int, first: int, stop: int) -> None:
    """Fill the rows of the sets from `first` up to `stop`.

    A vector is longer than a row, so storing one zeroes the next rows. That is safe, and they come next.
    """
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
        slack = latest - _ends(bound, heads, side, job)
        if below(slack, 1) == 0:
            children.bounds[side, 0, job] = cutoff - least(slack, EVERY_LANE)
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
