"""Beam search from both sides (Libralesso, Focke, Secardin & Jost 2022), on the tree's nodes and bounds.

A layer takes two passes. The first makes and bounds its nodes. Then all of them branch at the side that has
fewer candidates in sum, so that their children compare fairly, and the best by `guide` are the next layer.
"""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.exact.bounds import Children, bound_children, new_children
from bnb.flow_shop.exact.nodes import BACK, FRONT, Nodes, VectorShop, new_nodes, node_bytes, order_of, place
from bnb.flow_shop.heuristics.guide import Guide, Weights, new_guide, note_job, rate_children, rate_parent
from bnb.kernels import inlined, kernel, subroutine
from bnb.kernels.bits import count_bits, lowest_bit
from bnb.kernels.lanes import LANES, below, lane_of
from bnb.kernels.selection import kth_least
from bnb.kernels.vectors import assign

_PROGRESS = np.dtype(
    [
        ("depth", np.int64),
        ("size", np.int64),  # of the layer
        ("turn", np.int64),  # counts its nodes through both passes
        ("surplus", np.int64),  # of its candidates at the front over those at the back
        ("offers", np.int64),  # in use
        ("threshold", np.float64),  # a child whose guide is no lower can't be among the best
        ("truncated", np.int64),  # whether a child was ever left out; if not, the search has missed nothing
        ("cutoff", np.int64),  # only makespans below it are sought
        ("best", np.int64),  # the last move of the schedule that last lowered it
    ]
)


class Beam(NamedTuple):
    """Two layers of nodes take turns: a node is at (depth % 2) * width + its slot."""

    progress: np.ndarray  # (1,) of _PROGRESS
    nodes: Nodes
    sides: np.ndarray  # (jobs,): where each layer branches
    moves: np.ndarray  # (jobs, width): how each node of the next layer is made, as parent's slot * jobs + job
    offers: np.ndarray  # (2 * width,): the moves of the children that may be among the best,
    guides: np.ndarray  # (2, 2 * width): and their guides, with a row of scratch
    guide: Guide
    children: Children


def new_beam(shop: VectorShop, width: int, cutoff: int, weights: Weights) -> Beam:
    jobs, nodes, progress = len(shop.times), new_nodes(shop, 2 * width), np.zeros(1, _PROGRESS)
    progress["size"], progress["threshold"], progress["cutoff"] = 1, np.inf, cutoff
    return Beam(
        progress=progress,
        nodes=nodes,
        sides=np.zeros(jobs, np.int64),
        moves=np.zeros((jobs, width), np.int32),
        offers=np.zeros(2 * width, np.int32),
        guides=np.zeros((2, 2 * width), np.float32),
        guide=new_guide(shop, nodes, weights),
        children=new_children(shop),
    )


def widest_beam(shop: VectorShop, memory: int) -> int:
    """The width that fits in `memory` bytes, and whose moves fit in 32 bits."""
    jobs = len(shop.times)
    memory -= 2 * shop.blocks.nbytes  # for the children of one node, and the like
    return min(max(0, memory) // (4 * node_bytes(shop) + 4 * jobs), (2**31 - 1) // jobs)


def best_order(beam: Beam) -> np.ndarray:
    jobs, move = np.zeros_like(beam.sides), int(beam.progress["best"][0])
    for depth in reversed(range(len(jobs))):
        slot, jobs[depth] = divmod(move, len(jobs))
        move = int(beam.moves[depth - 1, slot])
    return order_of(beam.sides, jobs)


@kernel
def advance(shop: VectorShop, beam: Beam, budget: int) -> int:
    """Take up to `budget` turns, two for a node, and return how many."""
    progress, turns = beam.progress[0], 0
    while turns < budget and progress.size:
        if progress.turn < progress.size:
            _bound_node(shop, beam, progress.turn)
        else:
            _branch(shop, beam, progress.turn - progress.size)
        turns, progress.turn = turns + 1, progress.turn + 1
        if progress.turn == progress.size:
            tied_side = progress.depth % 2
            beam.sides[progress.depth] = int(progress.surplus > 0) if progress.surplus else tied_side
        elif progress.turn == 2 * progress.size:
            _next_layer(beam)
    return turns


@inlined
def _node(beam: Beam, depth: int, slot: int) -> int:
    return depth % 2 * beam.moves.shape[1] + slot


@inlined
def _bound_node(shop: VectorShop, beam: Beam, slot: int) -> None:
    """A node that fails is left without candidates."""
    progress, candidates = beam.progress[0], beam.nodes.candidates
    node, side = _node(beam, progress.depth, slot), FRONT
    if progress.depth > 0:
        side = beam.sides[progress.depth - 1]
        above, job = divmod(beam.moves[progress.depth - 1, slot], len(shop.times))
        parent = _node(beam, progress.depth - 1, above)
        place(shop, beam.nodes, parent, node, side, job)
        note_job(shop, beam.guide, parent, node, side, job)
    survives = bound_children(shop, beam.nodes, node, side, progress.cutoff, beam.children, None)
    for block in range(len(shop.blocks)):
        front = candidates[node, FRONT, block] = candidates[node, FRONT, block] * survives
        back = candidates[node, BACK, block] = candidates[node, BACK, block] * survives
        progress.surplus += count_bits(front) - count_bits(back)


@inlined
def _branch(shop: VectorShop, beam: Beam, slot: int) -> None:
    progress, nodes, guide, jobs = beam.progress[0], beam.nodes, beam.guide, len(shop.times)
    depth = progress.depth
    node, side = _node(beam, depth, slot), beam.sides[depth]
    rate_parent(shop, guide, nodes, node, depth, side)
    for block in range(len(shop.blocks)):
        if not nodes.candidates[node, side, block]:
            continue
        bounds = rate_children(shop, guide, nodes, node, side, block, progress.cutoff)
        candidates = nodes.candidates[node, side, block] & below(bounds, progress.cutoff)
        while candidates:
            lane = lowest_bit(candidates)
            candidates &= candidates - 1
            move = slot * jobs + block * LANES + lane
            if depth == jobs - 1:
                progress.best, progress.cutoff = move, lane_of(bounds, lane)
            elif guide.ratings[lane] < progress.threshold:
                _offer(beam, move, guide.ratings[lane])


@inlined
def _offer(beam: Beam, move: int, guide: float) -> None:
    progress = beam.progress[0]
    beam.offers[progress.offers], beam.guides[0, progress.offers] = move, guide
    progress.offers += 1
    if progress.offers == len(beam.offers):
        _keep_best(beam)


@subroutine
def _keep_best(beam: Beam) -> None:
    """Cut the offers down to the width. They stay in their parents' order, which is kind to the cache."""
    progress, width, guides = beam.progress[0], beam.moves.shape[1], beam.guides[0]
    threshold = progress.threshold = kth_least(guides[: progress.offers], width - 1, beam.guides[1])
    ties = width
    for i in range(progress.offers):
        ties -= guides[i] < threshold
    kept = 0
    for i in range(progress.offers):
        guide = guides[kept] = guides[i]
        beam.offers[kept] = beam.offers[i]
        ties -= guide == threshold
        kept += (guide < threshold) | ((guide == threshold) & (ties >= 0))
    progress.offers, progress.truncated = kept, True


@inlined
def _next_layer(beam: Beam) -> None:
    progress = beam.progress[0]
    if progress.offers > beam.moves.shape[1]:
        _keep_best(beam)
    assign(beam.moves[progress.depth, : progress.offers], beam.offers)
    progress.depth, progress.size, progress.threshold = progress.depth + 1, progress.offers, np.inf
    progress.turn = progress.surplus = progress.offers = 0
