"""The one-machine bound of all the children of a node, at both sides, a child to a lane.

A child's bound is the largest, over the machines, of: its job's start, the unplaced work, and the head at the
other side. Only schedules below the cutoff matter, and in those the next job at a side is a candidate. So the
heads rise to the earliest start of any candidate, which strikes candidates at the other side, and so on.
"""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.exact.nodes import BACK, FRONT, Nodes, Shop, walk
from bnb.kernels import inlined
from bnb.kernels.bits import count_bits
from bnb.kernels.lanes import Vector, below, filled, larger, least, load, store
from bnb.problem.limits import MAX_COST


class Children(NamedTuple):
    """What bounding finds out about the children of one node."""

    bounds: np.ndarray  # (side, blocks, LANES), of the candidates
    earliest: np.ndarray  # (machines,): the earliest start of a candidate at one side


def new_children(shop: Shop) -> Children:
    blocks, machines, lanes = shop.blocks.shape
    return Children(np.zeros((2, blocks, lanes), shop.blocks.dtype), np.zeros(machines, shop.blocks.dtype))


@inlined
def bound_children(shop: Shop, nodes: Nodes, node: int, side: int, cutoff: int, children: Children) -> bool:
    """Bound and strike candidates until nothing changes, from the `side` that grew. False if none is left."""
    passes = 0
    while True:
        left, struck = _strike(shop, nodes, node, side, cutoff, children)
        passes += 1
        if not left or (passes > 1 and not struck):
            return left != 0
        _raise_heads(shop, nodes, node, side, children)
        side = 1 - side


@inlined
def narrower_side(nodes: Nodes, node: int, children: Children) -> int:
    """The side with fewer candidates, or with as many and the larger bounds (Gmys et al. 2020)."""
    surplus = 0
    for block in range(nodes.unplaced.shape[1]):
        surplus += count_bits(nodes.candidates[node, FRONT, block])
        surplus -= count_bits(nodes.candidates[node, BACK, block])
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
            bound = _bound_block(shop, nodes, node, side, block)
            store(children.bounds[side, block], bound)
            after = before & below(bound, cutoff) & nodes.unplaced[node, block]
            nodes.candidates[node, side, block] = after
            left |= after
            struck |= before ^ after
    return left, struck


@inlined
def _bound_block(shop: Shop, nodes: Nodes, node: int, side: int, block: int) -> Vector:
    k, stop, step = walk(side, shop.times.shape[1])
    ready = bound = filled(shop.blocks, 0)
    while k != stop:
        start = larger(ready, nodes.heads[node, side, k])
        bound = larger(bound, start + (nodes.work[node, k] + nodes.heads[node, 1 - side, k]))
        ready = start + load(shop.blocks[block, k])
        k += step
    return bound


@inlined
def _raise_heads(shop: Shop, nodes: Nodes, node: int, side: int, children: Children) -> None:
    """No candidate starts earlier than the new heads, so none of them is delayed."""
    machines, first = shop.times.shape[1], True
    for block in range(len(shop.blocks)):
        candidates = nodes.candidates[node, side, block]
        if candidates:
            ready = filled(shop.blocks, 0)
            k, stop, step = walk(side, machines)
            while k != stop:
                start = larger(ready, nodes.heads[node, side, k])
                earliest = least(start, candidates)
                children.earliest[k] = earliest if first else min(earliest, children.earliest[k])
                ready = start + load(shop.blocks[block, k])
                k += step
            first = False
    for machine in range(machines):
        nodes.heads[node, side, machine] = children.earliest[machine]


@inlined
def _least_bound(nodes: Nodes, node: int, side: int, children: Children) -> int:
    bound = MAX_COST
    for block in range(nodes.unplaced.shape[1]):
        candidates = nodes.candidates[node, side, block]
        if candidates:
            bound = min(bound, least(load(children.bounds[side, block]), candidates))
    return bound
