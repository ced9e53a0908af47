"""The depth-first search that the three algorithms share: bound all children, then follow the lowest.

An algorithm describes the node at hand in `tree.node`, and then keeps it, offers its schedule, or drops it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bnb.job_shop.papers.arrays import NONE, LinkedShop, integers, order_of, round_robin
from bnb.job_shop.problem import JobShop
from bnb.kernels import inlined, subroutine
from bnb.result import Result
from bnb.search import Search
from bnb.search.samples import Sample

# Operations and arcs visited between two looks at the clock: overhead against the delay of a stop.
SLICE = 400_000
# Upper estimates: all arrays that grow with the instance, and all that grow with the tree.
BYTES_PER_OPERATION = 320
BYTES_PER_NODE = 96


def record(*fields: str) -> np.dtype:
    """The type of a record of named integers."""
    return np.dtype((np.record, [(field, np.int64) for field in fields]), align=True)


NODE = record(
    "bound",
    "depth",
    "before",  # the branch that made the node put this operation first on its machine ...
    "after",  # ... ahead of this one, where it branched on a pair
    "one",  # the pair of operations in conflict, on which the node will branch in turn
    "other",
)
STATUS = record(
    "open",  # how many nodes wait on the stack
    "cursor",  # how far the parent is through its children; NONE if there is no parent
    "nodes",  # how many were generated, the root included
    "work",  # operations and arcs visited in this slice
    "incumbent",
)


class Tree(NamedTuple):
    stack: np.ndarray  # [capacity] NODE: the open nodes, the next to branch on top
    parent: np.ndarray  # [1] NODE: whose children are being generated
    node: np.ndarray  # [1] NODE: the one at hand
    status: np.ndarray  # [1] STATUS
    best_start: np.ndarray  # [operations] the best schedule that the search has found
    lowest_first: bool  # otherwise children are taken in the order of their generation


def new_tree(shop: LinkedShop, most_nodes: int, memory: int, lowest_first: bool) -> Tree:
    """Room for a depth and a number of open nodes of `most_nodes`, or for what fits in `memory` bytes."""
    fits = (memory - BYTES_PER_OPERATION * len(shop.job)) // BYTES_PER_NODE
    stack = np.zeros(max(0, min(most_nodes + 2, fits)), NODE)
    status = np.zeros(1, STATUS)
    status["cursor"] = NONE
    return Tree(stack, np.zeros(1, NODE), np.zeros(1, NODE), status, integers(len(shop.job)), lowest_first)


def drive(search: Search, shop: LinkedShop, tree: Tree, explore: Callable[[], None]) -> Result:
    """Call `explore`, a slice of an algorithm's search, until the tree is exhausted or a limit is reached."""
    search.offer(*round_robin(shop))
    status = tree.status[0]
    while search.running():
        at_root = status.nodes == 0  # the first slice has work for that node alone
        work = 1 if at_root else min(SLICE, search.nodes_left)
        status.work, status.incumbent = SLICE - work, search.objective
        if not may_continue(tree):
            return search.result("stopped at the memory limit")
        explore()
        if status.incumbent < search.objective:
            search.offer(status.incumbent, order_of(shop, tree.best_start))
        search.raise_bound(_lowest_bound(tree), at_root=at_root)
        search.nodes = status.nodes
    return search.result()


def samples(instance: JobShop) -> list[Sample]:
    """Each method has one kernel, which any shop reaches."""
    return [Sample(JobShop([[(0, 1), (1, 1)], [(0, 2), (1, 2)]]))]


def _lowest_bound(tree: Tree) -> int:
    """Every better schedule lies below an open node, or below a child that the parent has yet to generate."""
    status = tree.status[0]
    lowest = tree.stack["bound"][: status.open].min(initial=status.incumbent)
    return lowest if status.cursor == NONE else min(lowest, tree.parent[0].bound)


@inlined
def may_continue(tree: Tree) -> bool:
    """Whether the slice has work left, and the arrays have room for one more node."""
    status = tree.status[0]
    return status.work < SLICE and max(status.open, tree.node[0].depth) < len(tree.stack)


@subroutine
def next_parent(tree: Tree) -> bool:
    """Take the next open node that may still beat the incumbent, if there is one."""
    status = tree.status[0]
    while status.open > 0:
        status.open -= 1
        if tree.stack[status.open].bound < status.incumbent:
            tree.parent[0] = tree.stack[status.open]
            status.cursor = 0
            return True
    return False


@subroutine
def keep(tree: Tree) -> None:
    """Put the node at hand in its place among its siblings, which are on top of the stack."""
    node, status = tree.node[0], tree.status[0]
    place = status.open
    while place > 0 and tree.stack[place - 1].depth == node.depth:
        if tree.lowest_first and node.bound < tree.stack[place - 1].bound:
            break
        tree.stack[place] = tree.stack[place - 1]
        place -= 1
    tree.stack[place] = node
    status.open += 1


@subroutine
def offer(shop: LinkedShop, tree: Tree, start: np.ndarray) -> None:
    """Make the feasible schedule `start` the incumbent if it is better."""
    makespan = 0
    for operation in range(len(start)):
        makespan = max(makespan, start[operation] + shop.duration[operation])
    if makespan < tree.status[0].incumbent:
        tree.status[0].incumbent = makespan
        for operation in range(len(start)):
            tree.best_start[operation] = start[operation]
