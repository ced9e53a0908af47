"""The disjunctive graph of a partial solution: settled arcs, longest paths, and branching on a conflict."""

from typing import NamedTuple

import numpy as np

from bnb.job_shop.papers.arrays import NONE, LinkedShop, integers
from bnb.job_shop.papers.tree import Tree, keep, next_parent, offer, record
from bnb.kernels import inlined, subroutine
from bnb.kernels.heap import sort_by_key
from bnb.problem.limits import MAX_COST

ARC = record("before", "after", "next")  # `next` is the previously settled arc out of `before`, or NONE


class Graph(NamedTuple):
    arcs: np.ndarray  # [capacity] ARC: a stack, with an arc per level of the tree
    settled: np.ndarray  # [1] its height
    last_arc: np.ndarray  # [operations] the latest arc out of each, or NONE
    indegree: np.ndarray  # [operations] counts the job's own arc too
    waiting: np.ndarray  # [operations] scratch: predecessors not yet visited
    topological: np.ndarray  # [operations]
    head: np.ndarray  # [operations] the paper's t: the longest path to the operation's start
    tail: np.ndarray  # [operations] the paper's q: the longest path from its end
    midpoint: np.ndarray  # [operations] scratch: the sum of start and end
    sequence: np.ndarray  # [operations] an order of each machine, laid out like `LinkedShop.by_machine`


def num_pairs(shop: LinkedShop) -> int:
    """How many disjunctions there are to settle."""
    loads = np.diff(shop.machine_begin)
    return int((loads * (loads - 1) // 2).sum())


def new_graph(shop: LinkedShop, capacity: int) -> Graph:
    """No arc is settled, and there is room for `capacity`."""
    count = len(shop.job)
    indegree = np.ones(count, np.int64)
    indegree[shop.job_begin[:-1]] = 0
    return Graph(
        arcs=np.zeros(capacity, ARC),
        settled=integers(1),
        last_arc=np.full(count, NONE),
        indegree=indegree,
        waiting=integers(count),
        topological=integers(count),
        head=integers(count),
        tail=integers(count),
        midpoint=integers(count),
        sequence=shop.by_machine.copy(),
    )


@inlined
def settle(graph: Graph, before: int, after: int) -> None:
    arc = graph.arcs[graph.settled[0]]
    arc.before, arc.after, arc.next = before, after, graph.last_arc[before]
    graph.last_arc[before] = graph.settled[0]
    graph.indegree[after] += 1
    graph.settled[0] += 1


@inlined
def unsettle(graph: Graph, remaining: int) -> None:
    """Take back all arcs but the first `remaining`."""
    while graph.settled[0] > remaining:
        graph.settled[0] -= 1
        arc = graph.arcs[graph.settled[0]]
        graph.last_arc[arc.before] = arc.next
        graph.indegree[arc.after] -= 1


@subroutine
def find_heads(shop: LinkedShop, graph: Graph) -> int:
    """Set the heads and a topological order. Return the longest path t*, or MAX_COST if there is a cycle."""
    reached = 0
    for operation in range(len(shop.job)):
        graph.head[operation] = 0
        graph.waiting[operation] = graph.indegree[operation]
        if graph.indegree[operation] == 0:
            graph.topological[reached] = operation
            reached += 1
    length = 0
    for visited in range(len(shop.job)):
        if visited == reached:
            return MAX_COST
        operation = graph.topological[visited]
        end = graph.head[operation] + shop.duration[operation]
        length = max(length, end)
        if shop.successor[operation] != NONE:
            reached = _reach(graph, shop.successor[operation], end, reached)
        arc = graph.last_arc[operation]
        while arc != NONE:
            reached = _reach(graph, graph.arcs[arc].after, end, reached)
            arc = graph.arcs[arc].next
    return length


@inlined
def _reach(graph: Graph, operation: int, time: int, reached: int) -> int:
    graph.head[operation] = max(graph.head[operation], time)
    graph.waiting[operation] -= 1
    if graph.waiting[operation] > 0:
        return reached
    graph.topological[reached] = operation
    return reached + 1


@subroutine
def find_tails(shop: LinkedShop, graph: Graph) -> None:
    """Equation (1), in the order that `find_heads` left."""
    for place in range(len(shop.job) - 1, -1, -1):
        operation = graph.topological[place]
        after = shop.successor[operation]
        tail = 0 if after == NONE else shop.duration[after] + graph.tail[after]
        arc = graph.last_arc[operation]
        while arc != NONE:
            after = graph.arcs[arc].after
            tail = max(tail, shop.duration[after] + graph.tail[after])
            arc = graph.arcs[arc].next
        graph.tail[operation] = tail


@inlined
def sort_by_midpoint(shop: LinkedShop, graph: Graph, sequence: np.ndarray, start: np.ndarray) -> None:
    """If the operations don't overlap when they begin at `start`, this is the order in which they run."""
    for operation in sequence:
        graph.midpoint[operation] = 2 * start[operation] + shop.duration[operation]
    sort_by_key(sequence, graph.midpoint)


@subroutine
def find_conflict(shop: LinkedShop, graph: Graph, machine: int, largest: bool) -> tuple[int, int, int]:
    """(overlap, j, k) for the machine's largest or first conflict; the overlap is 0 if it has none.

    The overlap is min(end j - head k, end k - head j). The first term is the smaller if j has the earlier
    midpoint, so one sweep in that order finds the largest. A path between j and k would leave no overlap:
    so the pair is not settled yet, and neither of its arcs closes a cycle.
    """
    sequence = graph.sequence[shop.machine_begin[machine] : shop.machine_begin[machine + 1]]
    sort_by_midpoint(shop, graph, sequence, graph.head)
    overlap, one, other = 0, NONE, NONE
    latest, latest_end = NONE, 0
    for operation in sequence:
        head = graph.head[operation]
        if latest_end - head > overlap:
            overlap, one, other = latest_end - head, latest, operation
            if not largest:
                break
        if head + shop.duration[operation] > latest_end:
            latest, latest_end = operation, head + shop.duration[operation]
    return overlap, one, other


@subroutine
def branch_or_offer(shop: LinkedShop, graph: Graph, tree: Tree, largest: bool) -> None:
    """Keep the node with its largest or first conflict. Where there is none, its heads are a schedule."""
    node, worst = tree.node[0], 0
    for machine in range(len(shop.machine_begin) - 1):
        overlap, one, other = find_conflict(shop, graph, machine, largest)
        if overlap > worst:
            worst, node.one, node.other = overlap, one, other
            if not largest:
                break
    if worst > 0:
        keep(tree)
    else:
        offer(shop, tree, graph.head)


@subroutine
def next_node(graph: Graph, tree: Tree) -> bool:
    """Move to the root, or to the next child: one for each arc of the parent's conflict."""
    node, parent, status = tree.node[0], tree.parent[0], tree.status[0]
    if status.nodes > 0:
        if status.cursor != NONE:
            node.before, node.after, status.cursor = parent.other, parent.one, NONE
        elif next_parent(tree):
            if parent.depth > 0:
                unsettle(graph, parent.depth - 1)
                settle(graph, parent.before, parent.after)
            node.before, node.after = parent.one, parent.other
        else:
            return False
        node.depth = parent.depth + 1
        unsettle(graph, parent.depth)
        settle(graph, node.before, node.after)
    status.nodes += 1
    status.work += len(graph.head) + node.depth
    return True
