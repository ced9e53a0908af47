"""The one-machine bound of all the children of a node, at both sides, a child to a lane.

A child's bound is the largest, over the machines, of: its job's start, the unplaced work, and the head at the
other side. Only schedules below the cutoff matter, and in those the next job at a side is a candidate. So the
heads rise to the earliest start of any candidate, which strikes candidates at the other side.
"""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.exact.job_bound import JobBound, prepare_pairs, strike_by_pairs
from bnb.flow_shop.exact.nodes import BACK, FRONT, Nodes, Shop, walk
from bnb.kernels import inlined
from bnb.kernels.bits import count_bits
from bnb.kernels.lanes import LANES, Vector, below, filled, larger, least, load, store
from bnb.problem.limits import MAX_COST


class Children(NamedTuple):
    """What bounding finds out about the children of one node."""

    bounds: np.ndarray  # (side, blocks, LANES), of the candidates
    starts: np.ndarray  # (blocks, machines, LANES), of the candidates at one side


def new_children(shop: Shop) -> Children:
    return Children(np.zeros((2, len(shop.blocks), LANES), shop.blocks.dtype), np.zeros_like(shop.blocks))


@inlined
def bound_children(
    shop: Shop, nodes: Nodes, node: int, side: int, cutoff: int, children: Children, by_jobs: JobBound | None
) -> bool:
    """Bound and strike the candidates at the `side` that grew, then at the other. False if none is left.

    Further rounds would strike few more, and those fail at once as children.
    """
    pairs = 0
    for turn in range(2):
        left, struck = _strike(shop, nodes, node, side, cutoff, children)
        if by_jobs is not None and left:
            pairs = pairs if turn else prepare_pairs(by_jobs, nodes, node)
            if pairs:
                left, struck = strike_by_pairs(by_jobs, pairs, nodes, node, side, children.starts, cutoff), 1
        if not left:
            return False
        if struck or not turn:
            _raise_heads(nodes, node, side, children)
        side = 1 - side
    return True


@inlined
def narrower_side(
    nodes: Nodes, node: int, children: Children, front_weight: float, back_weight: float
) -> int:
    """The side with fewer candidates, by weight, or with as many and the larger bounds (Gmys et al. 2020)."""
    front = back = 0
    for block in range(nodes.unplaced.shape[1]):
        front += count_bits(nodes.candidates[node, FRONT, block])
        back += count_bits(nodes.candidates[node, BACK, block])
    surplus = front * front_weight - back * back_weight
    if surplus == 0:
        surplus = _least_bound(nodes, node, BACK, children) - _least_bound(nodes, node, FRONT, children)
    return BACK if surplus > 0 else FRONT


@inlined
def _strike(
    shop: Shop, nodes: Nodes, node: int, side: int, cutoff: int, children: Children
) -> tuple[int, int]:
    """Strike the candidates whose bound reaches the cutoff. Return if any is left, and if any was struck."""
    left = struck = 0
    for block in range(len(shop.blocks)):
        before = nodes.candidates[node, side, block]
        if before:
            bound = _bound_block(shop, nodes, node, side, block, children.starts[block])
            store(children.bounds[side, block], bound)
            after = before & below(bound, cutoff) & nodes.unplaced[node, block]
            nodes.candidates[node, side, block] = after
            left |= after
            struck |= before ^ after
    return left, struck


@inlined
def _bound_block(shop: Shop, nodes: Nodes, node: int, side: int, block: int, starts: np.ndarray) -> Vector:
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


@inlined
def _least_bound(nodes: Nodes, node: int, side: int, children: Children) -> int:
    bound = MAX_COST
    for block in range(nodes.unplaced.shape[1]):
        candidates = nodes.candidates[node, side, block]
        if candidates:
            bound = min(bound, least(load(children.bounds[side, block]), candidates))
    return bound
