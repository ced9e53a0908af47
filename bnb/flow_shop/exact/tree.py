"""The depth-first search. Its whole state is the path from the root, so it can pause, and be split."""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.arrays import lane_type
from bnb.flow_shop.exact.bounds import Children, bound_children, narrower_side, new_children
from bnb.flow_shop.exact.dominance import Memory, admit
from bnb.flow_shop.exact.job_bound import JobBound
from bnb.flow_shop.exact.nodes import (
    BACK,
    EITHER,
    FRONT,
    Nodes,
    Shop,
    blocks_bytes,
    has_job,
    new_nodes,
    place,
    spell_out,
)
from bnb.flow_shop.exact.set_bound import SetBound, bound_by_sets, no_set_bound
from bnb.flow_shop.exact.two_machines import Pairs, bound_by_pair
from bnb.kernels import inlined, kernel
from bnb.kernels.bits import lowest_bit
from bnb.kernels.lanes import LANES, below, least, load, store

UNEXPANDED = -1  # in place of the root's side


class Tree(NamedTuple):
    """A node per depth. Its candidates at the side that it branches on are the children yet to be visited."""

    sides: int  # where jobs are fixed: FRONT, BACK or EITHER
    by_sets: SetBound  # if it is on, the only bound; all jobs must then be fixed at one side
    learning_rate: float  # the weight of the last node in `survival`
    survival: np.ndarray  # (side,): of the recent nodes that grew at each, the share that had children
    nodes: Nodes
    side: np.ndarray  # (jobs,): where each node branches
    job: np.ndarray  # (jobs,): the child that is being visited
    bounds: np.ndarray  # (jobs, blocks, LANES): of each node's children
    depth: np.ndarray  # (1,): of the deepest node; -1 when the search is over
    cutoff: np.ndarray  # (1,): only makespans below it are sought
    order: np.ndarray  # (jobs,): the schedule that last lowered the cutoff
    steps: np.ndarray  # (room, 2): the depth and the move of each node of a slice, if there is room for any
    logged: np.ndarray  # (1,): how many those are
    children: Children


def new_tree(shop: Shop, sides: int, cutoff: int, room: int = 0, nodes: int = 0) -> Tree:
    """With `room` to log so many steps, and perhaps with more `nodes` than its path needs."""
    jobs = len(shop.times)
    nodes = nodes or jobs
    return Tree(
        sides=sides,
        by_sets=no_set_bound(shop),
        learning_rate=0.0,
        survival=np.full(2, 0.5),
        nodes=new_nodes(shop, nodes),
        side=np.full(nodes, UNEXPANDED, dtype=np.int64),
        job=np.zeros(jobs, dtype=np.int64),
        bounds=np.zeros((nodes, len(shop.blocks), LANES), dtype=shop.blocks.dtype),
        depth=np.zeros(1, dtype=np.int64),
        cutoff=np.array([cutoff], dtype=np.int64),
        order=np.zeros(jobs, dtype=np.int64),
        steps=np.zeros((room, 2), dtype=np.int32),
        logged=np.zeros(1, dtype=np.int64),
        children=new_children(shop),
    )


def tree_bytes(times: np.ndarray) -> int:
    """For each depth a node and its children's bounds; and the starts of one node's children."""
    (jobs, machines), width = times.shape, lane_type(times).itemsize
    return (width + 1) * (jobs + LANES) * (jobs + LANES) + 3 * width * jobs * machines + blocks_bytes(times)


def steal(thief: Tree, victim: Tree) -> bool:
    """Move half the waiting children of the victim's shallowest node that has any to the idle `thief`."""
    depths = np.arange(victim.depth[0] + 1)
    waiting = victim.nodes.candidates[depths, victim.side[depths]]
    # The children of the deepest node are all the work that the victim itself has at hand.
    shallow = np.flatnonzero(waiting[:-1].any(axis=1))
    if not shallow.size:
        return False
    depth, side = shallow[0], victim.side[shallow[0]]
    paths = ((*tree.nodes, tree.side, tree.job, tree.bounds) for tree in (victim, thief))
    for source, target in zip(*paths, strict=True):
        target[: depth + 1] = source[: depth + 1]
    thief.depth[0] = depth
    thief.nodes.candidates[depth, side] = share = _every_other(waiting[depth])
    victim.nodes.candidates[depth, side] ^= share
    return True


def _every_other(jobs: np.ndarray) -> np.ndarray:
    bits = np.unpackbits(jobs.view(np.uint8))
    bits[np.flatnonzero(bits)[1::2]] = 0
    return np.packbits(bits).view(np.int64)


@kernel
def explore(shop: Shop, tree: Tree, by_jobs: JobBound, pairs: Pairs, memory: Memory, budget: int) -> int:
    """Expand up to `budget` nodes, and return how many. A tree that logs must have room for so many."""
    depth, expanded, twins, tree.logged[0] = tree.depth[0], 0, 0, 0
    while expanded + twins < budget and depth >= 0:
        side = tree.side[depth]
        if side == UNEXPANDED:
            side = FRONT
        else:
            job = tree.job[depth] = _take_child(tree, depth)
            if job < 0:
                depth -= 1
                continue
            # Of jobs with the same times, only the first that is unplaced need be tried.
            if shop.twin[job] >= 0 and has_job(tree.nodes.unplaced[depth], shop.twin[job]):
                twins += 1  # thousands of them take their time too
                continue
            if depth == len(tree.job) - 1:
                _record(tree)
                continue
            place(shop, tree.nodes, depth, depth + 1, side, job)
            depth += 1
            if len(tree.steps):
                _log(tree, depth, side, job)
        expanded += 1
        survives = _expand(shop, tree, by_jobs, pairs, memory, depth, side)
        tree.survival[side] += tree.learning_rate * (survives - tree.survival[side])
        depth -= not survives
    tree.depth[0] = depth
    return expanded


@inlined
def _expand(
    shop: Shop, tree: Tree, by_jobs: JobBound, pairs: Pairs, memory: Memory, depth: int, grown: int
) -> bool:
    """Choose the side of the node at `depth`, and bound its children there. False if the node is dropped."""
    nodes, children, cutoff = tree.nodes, tree.children, tree.cutoff[0]
    if tree.by_sets.machines:
        survives = bound_by_sets(tree.by_sets, nodes, depth, tree.sides, cutoff, children)
    else:
        survives = bound_children(shop, nodes, depth, grown, cutoff, children, by_jobs)
    if not survives or (memory.active[0] and not admit(memory, nodes, depth)):
        return False
    side = tree.side[depth] = choose_side(tree, depth)
    for pair in pairs.chosen[: pairs.in_use[0]]:
        bound_by_pair(shop, pairs, pair, nodes, depth, side, cutoff, children)
    for block in range(len(shop.blocks)):
        store(tree.bounds[depth, block], load(children.bounds[side, block]))
    return True


@inlined
def choose_side(tree: Tree, node: int) -> int:
    """Where fewer children are expected to survive, once they are bounded in their turn.

    By counts alone, a search may list all ways to begin an order, to find each time that it can't be ended.
    """
    if tree.sides != EITHER:
        return tree.sides
    return narrower_side(tree.nodes, node, tree.children, tree.survival[FRONT], tree.survival[BACK])


@inlined
def _take_child(tree: Tree, depth: int) -> int:
    """Take the waiting child of least bound off the node's list. -1 if none is below the cutoff."""
    waiting, job, best = tree.nodes.candidates[depth, tree.side[depth]], -1, tree.cutoff[0]
    for block in range(len(waiting)):
        if waiting[block]:
            bounds = load(tree.bounds[depth, block])
            bound = least(bounds, waiting[block])
            if bound < best:
                job, best = block * LANES + lowest_bit(below(bounds, bound + 1) & waiting[block]), bound
    if job >= 0:
        waiting[job // LANES] ^= 1 << job % LANES
    return job


@inlined
def _log(tree: Tree, depth: int, side: int, job: int) -> None:
    step = tree.steps[tree.logged[0]]
    step[0], step[1] = depth, job if side == FRONT else ~job
    tree.logged[0] += 1


@inlined
def _record(tree: Tree) -> None:
    """The bound of a child that fixes the last job is its makespan."""
    job = tree.job[-1]
    tree.cutoff[0] = tree.bounds[-1, job // LANES, job % LANES]
    spell_out(tree.side, tree.job, tree.order)
