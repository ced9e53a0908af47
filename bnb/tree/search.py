"""The search of `tree`.

A node is the beginning of an order. The open node whose turn it is gets cut if its bound reaches the best
cost, or if another node dominates it. Otherwise `branch` names its children, `bound` judges each, and those
below the best cost become open. The rules come as pointers to functions, so this is compiled only once.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.kernels.vectors import assign
from bnb.tree.node import node_of, place, take_back
from bnb.tree.pool import (
    BEST_SO_FAR,
    CUT_BY_BOUND,
    CUT_BY_DOMINANCE,
    EXPANDED,
    FATES,
    NONE,
    OPEN,
    Cursor,
    Pool,
    allocate,
    dequeue,
    enqueue,
    move_to,
    release,
    remember,
)

STATUS = np.dtype(
    [
        ("steps", np.int64),  # left in this slice; each makes at most one node
        ("nodes", np.int64),
        ("parent", np.int64),  # the node that is being expanded, or NONE
        ("children", np.int64),  # of that node
        ("tried", np.int64),  # of those
        ("best", np.int64),  # the least cost so far
        ("root_bound", np.int64),
        ("refuted", np.int64),  # 1 once a schedule costs less than the bound of `parent`, or of the root
    ]
)


class Tree(NamedTuple):
    here: Cursor
    rival: Cursor  # for the node that may dominate
    status: np.ndarray  # one of STATUS
    fates: np.ndarray  # (FATES,): how many nodes have met each
    children: np.ndarray  # (jobs,)
    keys: np.ndarray  # (jobs,): random numbers, whose sum over an order hashes its `placed`
    best_order: np.ndarray
    branches: bool  # by a rule; otherwise every remaining job is a child
    dominates: bool
    lowest_first: bool  # of siblings, the one with the lowest bound goes first
    records: bool  # every node stays in the pool


def new_tree(here: Cursor, rival: Cursor, best: int, **choices: bool) -> Tree:
    jobs = len(here.path.placed)
    return Tree(
        here,
        rival,
        status=np.array([(0, 0, NONE, 0, 0, best, 0, 0)], STATUS),
        fates=np.zeros(len(FATES), np.int64),
        children=np.zeros(jobs, np.int64),
        keys=np.random.default_rng(0).integers(2**40, size=jobs),
        best_order=np.zeros_like(here.path.order),
        **choices,
    )


@kernel
def explore(tree: Tree, pool: Pool, bound: Callable, dominance: Callable, branch: Callable) -> bool:
    """Take the steps of a slice, as long as the pool has room. Say whether the search goes on."""
    status, path = tree.status[0], tree.here.path
    while status["steps"] > 0 and pool.sizes[0]["used"] < len(pool.entries) and not status["refuted"]:
        status["steps"] -= 1
        if status["nodes"] == 0:
            status["root_bound"] = max(0, bound(node_of(path, status["best"])))
            status["refuted"] = status["best"] < status["root_bound"]
            _add(tree, pool, NONE, status["root_bound"])
        elif status["tried"] < status["children"]:
            _try_child(tree, pool, bound)
        elif status["parent"] != NONE:
            release(pool, status["parent"])
            status["parent"] = NONE
        elif pool.sizes[0]["open"]:
            _visit(tree, pool, dequeue(pool), dominance, branch)
        else:
            return False
    return not status["refuted"]


@inlined
def _visit(tree: Tree, pool: Pool, index: int, dominance: Callable, branch: Callable) -> None:
    """Cut an open node, or list its children."""
    status, path, entry = tree.status[0], tree.here.path, pool.entries[index]
    status["parent"], status["children"], status["tried"] = index, 0, 0
    if entry["bound"] >= status["best"]:
        return _settle(tree, entry, CUT_BY_BOUND, status["best"])
    move_to(tree.here, pool, index)
    rival = _dominating(tree, pool, index, dominance) if tree.dominates else NONE
    if rival != NONE:
        return _settle(tree, entry, CUT_BY_DOMINANCE, pool.entries[rival]["number"])
    if tree.branches:
        status["children"] = branch(node_of(path, status["best"]), tree.children)
    else:
        status["children"] = path.sizes[1]
        assign(tree.children, path.remaining)
    return _settle(tree, entry, EXPANDED, NONE)


@inlined
def _dominating(tree: Tree, pool: Pool, index: int, dominance: Callable) -> int:
    """A node for which this one may be dropped. Dropped ones don't count, so two can't drop each other."""
    key, path, best = pool.entries[index]["key"], tree.here.path, tree.status[0]["best"]
    other: Any = np.int64(pool.buckets[key & (len(pool.buckets) - 1)])
    while other != NONE:
        entry = pool.entries[other]
        if other != index and entry["key"] == key and entry["fate"] != CUT_BY_DOMINANCE:
            tree.status[0]["steps"] -= 1
            move_to(tree.rival, pool, other)
            a, b = node_of(tree.rival.path, best), node_of(path, best)
            if _equal(a.placed, b.placed) and dominance(a, b):
                return other
        other = entry["next"]
    return NONE


@inlined
def _try_child(tree: Tree, pool: Pool, bound: Callable) -> None:
    status, path = tree.status[0], tree.here.path
    job, inherited = tree.children[status["tried"]], pool.entries[status["parent"]]["bound"]
    status["tried"] += 1
    place(path, job)
    cost = path.costs[path.sizes[0]]
    if path.sizes[1]:
        _add(tree, pool, job, max(cost, inherited, bound(node_of(path, status["best"]))))
    else:
        status["refuted"] = cost < inherited
        _add(tree, pool, job, cost)
    take_back(path)


@inlined
def _add(tree: Tree, pool: Pool, job: int, bound: int) -> None:
    """Count the node at which the path stands. It is cut, is the best schedule so far, or becomes open."""
    status, path = tree.status[0], tree.here.path
    status["nodes"] += 1
    fate = CUT_BY_BOUND if bound >= status["best"] else OPEN if path.sizes[1] else BEST_SO_FAR
    tree.fates[fate] += 1
    if fate == BEST_SO_FAR:
        status["best"] = bound
        assign(tree.best_order, path.order)
    if fate != OPEN and not tree.records:
        return
    index = allocate(pool)
    entry = pool.entries[index]
    entry["number"], entry["parent"], entry["job"] = status["nodes"] - 1, status["parent"], job
    entry["bound"], entry["rank"] = bound, bound if tree.lowest_first else 0
    entry["fate"], entry["cause"] = fate, status["best"]
    entry["depth"], entry["holds"], entry["key"] = path.sizes[0], tree.records, 0
    if job != NONE:
        parent = pool.entries[status["parent"]]
        parent["holds"] += 1
        entry["key"] = parent["key"] + tree.keys[job]
    if fate == OPEN:
        enqueue(pool, index)
        if tree.dominates:
            remember(pool, index)


@inlined
def _settle(tree: Tree, entry: np.void, fate: int, cause: int) -> None:
    entry["fate"], entry["cause"] = fate, cause
    tree.fates[OPEN] -= 1
    tree.fates[fate] += 1


@inlined
def _equal(one: np.ndarray, other: np.ndarray) -> bool:
    index = 0
    while index < len(one) and one[index] == other[index]:
        index += 1
    return index == len(one)
