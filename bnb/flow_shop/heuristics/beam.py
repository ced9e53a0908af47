"""Beam search from both sides (Libralesso, Focke, Secardin & Jost 2022), on the tree's nodes and bounds.

Each layer keeps the children with the least guide: their bound, weighted early on by the share of the time
that the machines stand idle between the fixed jobs.
"""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.exact.bounds import Children, bound_children, narrower_side, new_children
from bnb.flow_shop.exact.nodes import FRONT, Nodes, Shop, new_nodes, node_bytes, place, spell_out, walk
from bnb.kernels import inlined, kernel
from bnb.kernels.bits import lowest_bit
from bnb.kernels.lanes import LANES, filled, floats, larger, load, store

EMPTY = -1


class Beam(NamedTuple):
    """Two layers of nodes take turns: a node is at (depth % 2) * width + its slot."""

    nodes: Nodes
    busy: np.ndarray  # (2 * width, side, machines): the work of the jobs that are fixed at each side
    moves: np.ndarray  # (jobs, width): how each node of the next layer is made (see `_decode`), or EMPTY
    guides: np.ndarray  # (width,): a heap of the next layer, the worst on top, in step with its moves
    cursor: np.ndarray  # (2,): the depth and the slot of the next node
    cutoff: np.ndarray  # (1,): only makespans below it are sought
    crowded: np.ndarray  # (1,): whether a layer was ever full; if not, the search has missed nothing
    path: np.ndarray  # (2, jobs): the sides and the jobs that lead to a leaf
    order: np.ndarray  # (jobs,): the schedule that last lowered the cutoff
    idle: np.ndarray  # (LANES,), single precision: the idle shares of a block of children
    children: Children


def new_beam(shop: Shop, width: int, cutoff: int) -> Beam:
    jobs = len(shop.times)
    nodes = new_nodes(shop, 2 * width)
    return Beam(
        nodes=nodes,
        busy=np.zeros_like(nodes.heads),
        moves=np.full((jobs, width), EMPTY, dtype=np.int64),
        guides=np.full(width, np.inf),
        cursor=np.zeros(2, dtype=np.int64),
        cutoff=np.array([cutoff], dtype=np.int64),
        crowded=np.zeros(1, dtype=np.bool_),
        path=np.zeros((2, jobs), dtype=np.int64),
        order=np.zeros(jobs, dtype=np.int64),
        idle=np.zeros(LANES, dtype=np.float32),
        children=new_children(shop),
    )


def beam_bytes(shop: Shop, width: int) -> int:
    return width * (4 * node_bytes(shop) + 8 * len(shop.times))


def finished(beam: Beam) -> bool:
    return bool(beam.cursor[0] == len(beam.order))


@kernel
def advance(shop: Shop, beam: Beam, budget: int) -> int:
    """Expand up to `budget` nodes, and return how many."""
    jobs, width = beam.moves.shape
    depth, slot, expanded = beam.cursor[0], beam.cursor[1], 0
    while expanded < budget and depth < jobs:
        if depth == 0 or beam.moves[depth - 1, slot] != EMPTY:
            _expand(shop, beam, depth, slot)
            expanded += 1
        slot += 1
        if depth == 0 or slot == width:
            depth, slot = depth + 1 if _close_layer(beam) else jobs, 0
    beam.cursor[0], beam.cursor[1] = depth, slot
    return expanded


@inlined
def _close_layer(beam: Beam) -> bool:
    """Empty the heap for the next layer, and say whether it held a node."""
    held = False
    beam.crowded[0] |= beam.guides[0] < np.inf
    for slot in range(len(beam.guides)):
        held |= beam.guides[slot] < np.inf
        beam.guides[slot] = np.inf
    return held


@inlined
def _expand(shop: Shop, beam: Beam, depth: int, slot: int) -> None:
    jobs, width = beam.moves.shape
    node, side, cutoff = depth % 2 * width + slot, FRONT, beam.cutoff[0]
    if depth > 0:
        side = _make_node(shop, beam, node, (depth - 1) % 2 * width, beam.moves[depth - 1, slot])
    if not bound_children(shop, beam.nodes, node, side, cutoff, beam.children, None):
        return
    side = narrower_side(beam.nodes, node, beam.children, 1.0, 1.0)
    fixed, other_idle = (depth + 1) / jobs, _idle_share(beam, node, 1 - side)
    for block in range(len(shop.blocks)):
        candidates = beam.nodes.candidates[node, side, block]
        if candidates:
            _idle_shares_of_children(shop, beam, node, side, block)
        while candidates:
            lane = lowest_bit(candidates)
            candidates &= candidates - 1
            bound = beam.children.bounds[side, block, lane]
            move = (slot * jobs + block * LANES + lane) * 2 + side
            guide = bound * (fixed + (1 - fixed) * (other_idle + beam.idle[lane]))
            if depth == jobs - 1:
                _record(beam, move, bound)
            elif guide < beam.guides[0]:
                _replace_worst(beam.guides, beam.moves[depth], guide, move)


@inlined
def _decode(move: int, jobs: int) -> tuple[int, int, int]:
    """The parent's slot, the job and the side."""
    return move // 2 // jobs, move // 2 % jobs, move % 2


@inlined
def _make_node(shop: Shop, beam: Beam, node: int, layer_above: int, move: int) -> int:
    """Return the side that grew."""
    slot, job, side = _decode(move, len(shop.times))
    parent = layer_above + slot
    place(shop, beam.nodes, parent, node, side, job)
    for k in range(shop.times.shape[1]):
        beam.busy[node, side, k] = beam.busy[parent, side, k] + shop.times[job, k]
        beam.busy[node, 1 - side, k] = beam.busy[parent, 1 - side, k]
    return side


@inlined
def _idle_share(beam: Beam, node: int, side: int) -> float:
    share = 0.0
    for k in range(beam.busy.shape[2]):
        head = beam.nodes.heads[node, side, k]
        share += (head - beam.busy[node, side, k]) / (head + 1)
    return share


@inlined
def _idle_shares_of_children(shop: Shop, beam: Beam, node: int, side: int, block: int) -> None:
    k, stop, step = walk(side, shop.times.shape[1])
    for lane in range(LANES):
        beam.idle[lane] = 0
    ready, shares = filled(shop.blocks, 0), load(beam.idle)
    while k != stop:
        start = larger(ready, beam.nodes.heads[node, side, k])
        ready = start + load(shop.blocks[block, k])
        shares = shares + floats(start - beam.busy[node, side, k]) / (floats(ready) + 1)
        k += step
    store(beam.idle, shares)


@inlined
def _replace_worst(guides: np.ndarray, moves: np.ndarray, guide: float, move: int) -> None:
    hole, child = 0, 1
    while child < len(guides):
        child += child + 1 < len(guides) and guides[child + 1] > guides[child]
        if guides[child] <= guide:
            break
        guides[hole], moves[hole] = guides[child], moves[child]
        hole, child = child, 2 * child + 1
    guides[hole], moves[hole] = guide, move


@inlined
def _record(beam: Beam, move: int, makespan: int) -> None:
    jobs = len(beam.order)
    for depth in range(jobs - 1, -1, -1):
        slot, beam.path[1, depth], beam.path[0, depth] = _decode(move, jobs)
        move = beam.moves[depth - 1, slot]
    spell_out(beam.path[0], beam.path[1], beam.order)
    beam.cutoff[0] = makespan
