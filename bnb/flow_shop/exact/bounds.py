"""The one-machine bound of all the children of a node, at both sides, a child to a lane.

A child's bound is the largest, over the machines, of: its job's start, the unplaced work, and the head at the
other side. Only schedules below the cutoff matter, and in those the next job at a side is a candidate. So the
heads rise to the earliest start of any candidate, which *strikes* (rules out) some at the other side.
"""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.exact.job_bound import JobBound, strike_by_jobs, sum_unplaced
from bnb.flow_shop.exact.nodes import FRONT, Nodes, VectorShop, walk
from bnb.kernels import inlined
from bnb.kernels.lanes import LANES, Vector, below, filled, larger, least, load, store


class Children(NamedTuple):
    """What bounding finds out about the children of one node."""

    bounds: np.ndarray  # (side, blocks, LANES), of the candidates
    starts: np.ndarray  # (blocks, machines, LANES), of the candidates at one side


def new_children(shop: VectorShop) -> Children:
    return Children(np.zeros((2, len(shop.blocks), LANES), shop.blocks.dtype), np.zeros_like(shop.blocks))


@inlined
def bound_children(
    shop: VectorShop,
    nodes: Nodes,
    node: int,
    side: int,
    cutoff: int,
    children: Children,
    by_jobs: JobBound | None,
) -> bool:
    """Bound and strike the candidates at the `side` that grew, then at the other. False if none is left.

    Further rounds would strike few more, and those fail at once as children.
    """
    for turn in range(2):
        left, may_rise = _strike(shop, nodes, node, side, cutoff, children)
        if by_jobs is not None and left and len(by_jobs.pairs):
            if turn == 0:
                sum_unplaced(by_jobs, nodes, node)
            left, may_rise = strike_by_jobs(by_jobs, nodes, node, side, children.starts, cutoff), 1
        if not left:
            return False
        if (may_rise or turn == 0) and shop.rising_heads:
            _raise_heads(nodes, node, side, children)
        side = 1 - side
    return True


@inlined
def _strike(
    shop: VectorShop, nodes: Nodes, node: int, side: int, cutoff: int, children: Children
) -> tuple[int, int]:
    """Strike the candidates whose bound reaches the cutoff. Return if any is left, and if any was struck."""
    left = struck = 0
    for block in range(len(shop.blocks)):
        before = nodes.candidates[node, side, block]
        if before:
            bound = _bound_block(shop, nodes, node, side, block, children.starts[block])
            if not shop.one_machine_bound:
                bound = _fixed_jobs_bound(shop, nodes, node, side, block, children.starts[block])
            store(children.bounds[side, block], bound)
            after = before & below(bound, cutoff) & nodes.unplaced[node, block]
            nodes.candidates[node, side, block] = after
            left |= after
            struck |= before ^ after
    return left, struck


@inlined
def _bound_block(
    shop: VectorShop, nodes: Nodes, node: int, side: int, block: int, starts: np.ndarray
) -> Vector:
    k, stop, step = walk(side, shop.times.shape[1])
    ready = bound = filled(shop.blocks, 0)
    while k != stop:
        start = larger(ready, nodes.heads[node, side, k])
        store(starts[k], start)
        bound = larger(bound, start + (nodes.work[node, k] + nodes.heads[node, 1 - side, k]))
        ready = start + load(shop.blocks[block, k])
        k += step
    return bound


@inlined
def _fixed_jobs_bound(
    shop: VectorShop, nodes: Nodes, node: int, side: int, block: int, starts: np.ndarray
) -> Vector:
    """Without the unplaced work. For the last job it is still the makespan."""
    bound = filled(shop.blocks, 0)
    for k in range(len(starts)):
        bound = larger(bound, load(starts[k]) + load(shop.blocks[block, k]) + nodes.heads[node, 1 - side, k])
    return bound


@inlined
def _raise_heads(nodes: Nodes, node: int, side: int, children: Children) -> None:
    """No candidate starts earlier than the new heads, so none of them is delayed."""
    heads, first = nodes.heads[node, side], True
    for block in range(len(children.starts)):
        candidates = nodes.candidates[node, side, block]
        if candidates:
            k, stop, step = walk(FRONT, len(heads))
            while k != stop:
                earliest = least(load(children.starts[block, k]), candidates)
                heads[k] = earliest if first else min(earliest, heads[k])
                k += step
            first = False
