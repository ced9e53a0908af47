"""The one-machine bound of all the children of a node, at both sides, a child to a lane.

A child's bound is the largest, over the machines, of: its job's start, the unplaced work, and the head at the
other side. Only schedules below the cutoff matter, so a job whose bound reaches it is *struck*: it is no
longer a candidate to come next at that side, here or in any node below that grows at the other side.
"""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.exact.job_bound import JobBound, strike_by_jobs, sum_unplaced
from bnb.flow_shop.exact.nodes import Nodes, VectorShop, walk
from bnb.kernels import inlined
from bnb.kernels.lanes import LANES, Vector, below, filled, larger, load, store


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
    """Bound and strike the candidates at the `side` that grew, then at the other. False if one has none."""
    for turn in range(2):
        left = _strike(shop, nodes, node, side, cutoff, children)
        if by_jobs is not None and left and len(by_jobs.pairs):
            if turn == 0:
                sum_unplaced(by_jobs, nodes, node)
            left = strike_by_jobs(by_jobs, nodes, node, side, children.starts, cutoff)
        if not left:
            return False
        side = 1 - side
    return True


@inlined
def _strike(shop: VectorShop, nodes: Nodes, node: int, side: int, cutoff: int, children: Children) -> int:
    """Strike the candidates whose bound reaches the cutoff. 0 if none is left."""
    left = 0
    for block in range(len(shop.blocks)):
        if nodes.candidates[node, side, block]:
            bound = _bound_block(shop, nodes, node, side, block, children.starts[block])
            if not shop.one_machine_bound:
                bound = _fixed_jobs_bound(shop, nodes, node, side, block, children.starts[block])
            store(children.bounds[side, block], bound)
            nodes.candidates[node, side, block] &= below(bound, cutoff)
            left |= nodes.candidates[node, side, block]
    return left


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
