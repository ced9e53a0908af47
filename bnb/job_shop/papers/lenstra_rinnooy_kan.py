"""The hybrid that Lenstra & Rinnooy Kan (1973) sketch in their section 4, completed.

A node is a set of settled arcs. Its bound is the largest optimum of the one-machine problems under those
arcs, with heads and tails from longest paths. If no machine needs more than the longest path t* (Theorem 1),
the machines' schedules may fit together (5), perhaps after a repair within their slack: that solves the
node. Otherwise it branches on the largest overlap on the machine at fault.
"""

from typing import NamedTuple

import numpy as np

from bnb.job_shop.papers import one_machine
from bnb.job_shop.papers.arrays import NONE, LinkedShop, integers, new_shop
from bnb.job_shop.papers.graph import (
    Graph,
    branch_or_offer,
    find_conflict,
    find_heads,
    find_tails,
    new_graph,
    next_node,
    num_pairs,
    settle,
    sort_by_midpoint,
    unsettle,
)
from bnb.job_shop.papers.one_machine import Carlier, OneMachine, minimise, new_one_machine
from bnb.job_shop.papers.tree import Tree, drive, keep, may_continue, new_tree, offer, record, samples
from bnb.job_shop.problem import JobShop
from bnb.kernels import inlined, kernel, subroutine
from bnb.problem.limits import MAX_COST
from bnb.result import Result
from bnb.search import Search

__all__ = ["samples", "solve"]

# What a run reports in its details. The docs define each.
COUNTERS = (
    "bounded_nodes",
    "arcs_broken",
    "arcs_raised",
    "arcs_pruned",
    "arcs_most_gain",
    "conjecture_tests",
    "conjecture_failures",
    "pairs_tested",
    "pairs_failed",
    "repairs",
)


class Rules(NamedTuple):
    settled_arcs: bool
    path_tails: bool
    combine: bool
    repair: bool
    largest_overlap: bool


class Machines(NamedTuple):
    """The one-machine problems of a node, and their answers."""

    members: (
        np.ndarray
    )  # [operations] laid out like `LinkedShop.by_machine`, each machine in topological order
    number: np.ndarray  # [operations] each one's place among its machine's members
    size: np.ndarray  # [machines] scratch
    start: np.ndarray  # [operations] the paper's B
    value: np.ndarray  # [machines] the paper's C
    counters: np.ndarray  # [1] a record of COUNTERS
    problem: OneMachine
    carlier: Carlier


def solve(
    instance: JobShop,
    *,
    search: Search,
    settled_arcs: bool = True,
    path_tails: bool = True,
    combine: bool = True,
    repair: bool = True,
    largest_overlap: bool = True,
    lowest_first: bool = True,
) -> Result:
    """Lenstra & Rinnooy Kan (1973): Charlton and Death's branching with Florian's one-machine bound."""
    shop = new_shop(instance)
    tree = new_tree(shop, num_pairs(shop), search.memory, lowest_first)
    graph = new_graph(shop, len(tree.stack) + len(shop.job))  # a repair settles an arc per operation
    machines = new_machines(shop, len(tree.stack))
    rules = Rules(settled_arcs, path_tails, combine, repair, largest_overlap)
    result = drive(search, shop, tree, lambda: explore(shop, graph, tree, machines, rules))
    result.details.update(zip(COUNTERS, machines.counters[0].tolist(), strict=True))
    result.details["unfinished_problems"] = int(machines.problem.status[0].unfinished)
    return result


def new_machines(shop: LinkedShop, most_arcs: int) -> Machines:
    members, number, start = (integers(len(shop.job)) for _ in range(3))
    size, value = (integers(len(shop.machine_begin) - 1) for _ in range(2))
    counters = np.zeros(1, record(*COUNTERS))
    room = new_one_machine(np.diff(shop.machine_begin).max(), most_arcs)
    return Machines(members, number, size, start, value, counters, *room)


@kernel
def explore(shop: LinkedShop, graph: Graph, tree: Tree, machines: Machines, rules: Rules) -> None:
    node, status = tree.node[0], tree.status[0]
    while may_continue(tree) and next_node(graph, tree):
        length = find_heads(shop, graph)
        if length >= status.incumbent:
            continue
        if rules.path_tails:
            find_tails(shop, graph)
        node.bound, worst = bound_by_machines(shop, graph, machines, rules, length, status.incumbent)
        status.work += machines.problem.status[0].effort
        if node.bound >= status.incumbent:
            continue
        if worst != NONE and machines.value[worst] > length:  # Theorem 1: it has no 1-feasible sequence
            _, node.one, node.other = find_conflict(shop, graph, worst, rules.largest_overlap)
            keep(tree)
        elif worst != NONE and rules.combine:
            _combine(shop, graph, tree, machines, rules, length)
        else:
            branch_or_offer(shop, graph, tree, rules.largest_overlap)


@subroutine
def bound_by_machines(
    shop: LinkedShop, graph: Graph, machines: Machines, rules: Rules, length: int, incumbent: int
) -> tuple[int, int]:
    """The node's bound, and of the machines with a conflict the one of largest C, or NONE.

    Each problem is solved without its arcs first, which mostly suffices and shows what they add.
    """
    problem, status = machines.problem, machines.problem.status[0]
    _group_by_machine(shop, graph, machines)
    tail = graph.tail if rules.path_tails else shop.job_tail
    bound, without_arcs, worst, broken = length, length, NONE, False
    status.effort = 0
    for machine in range(len(machines.value)):
        if without_arcs >= incumbent:
            break
        members = machines.members[shop.machine_begin[machine] : shop.machine_begin[machine + 1]]
        if find_conflict(shop, graph, machine, rules.largest_overlap)[0] == 0:
            machines.value[machine] = _start_at_heads(shop, graph, machines, members, tail)
            continue
        status.count = status.arcs = 0
        for operation in members:
            one_machine.add_operation(
                problem, graph.head[operation], shop.duration[operation], tail[operation]
            )
        # Step a: once a machine exceeds t*, the others matter only if they exceed the bound so far.
        exceeded = bound > length
        value = minimise(problem, machines.carlier, without_arcs if exceeded else 0)
        without_arcs = max(without_arcs, value)
        if rules.settled_arcs and _add_settled_arcs(graph, machines, members):
            broken = True
            value = max(value, minimise(problem, machines.carlier, bound if exceeded else value))
        bound = max(bound, value)
        machines.value[machine] = status.value
        for operation in members:
            machines.start[operation] = problem.start[machines.number[operation]]
        if worst == NONE or status.value > machines.value[worst]:
            worst = machine
    _count_worth_of_arcs(machines, broken, bound, without_arcs, incumbent)
    return bound, worst


@inlined
def _group_by_machine(shop: LinkedShop, graph: Graph, machines: Machines) -> None:
    for machine in range(len(machines.size)):
        machines.size[machine] = 0
    for operation in graph.topological:
        machine = shop.machine[operation]
        machines.number[operation] = machines.size[machine]
        machines.members[shop.machine_begin[machine] + machines.size[machine]] = operation
        machines.size[machine] += 1


@inlined
def _start_at_heads(
    shop: LinkedShop, graph: Graph, machines: Machines, members: np.ndarray, tail: np.ndarray
) -> int:
    """The optimal schedule of a machine without a conflict, and its value."""
    value = 0
    for operation in members:
        machines.start[operation] = graph.head[operation]
        value = max(value, graph.head[operation] + shop.duration[operation] + tail[operation])
    return value


@inlined
def _add_settled_arcs(graph: Graph, machines: Machines, members: np.ndarray) -> bool:
    """Add them to the problem, and return whether its schedule breaks one."""
    for operation in members:
        arc = graph.last_arc[operation]
        while arc != NONE:
            after = graph.arcs[arc].after
            one_machine.add_arc(machines.problem, machines.number[operation], machines.number[after])
            arc = graph.arcs[arc].next
    return one_machine.breaks_an_arc(machines.problem)


@inlined
def _count_worth_of_arcs(machines: Machines, broken: bool, bound: int, without: int, incumbent: int) -> None:
    counters = machines.counters[0]
    counters.bounded_nodes += 1
    if without < incumbent:
        counters.arcs_broken += broken
        counters.arcs_raised += bound > without
        counters.arcs_pruned += bound >= incumbent
        counters.arcs_most_gain = max(counters.arcs_most_gain, bound - without)


@subroutine
def _combine(
    shop: LinkedShop, graph: Graph, tree: Tree, machines: Machines, rules: Rules, length: int
) -> None:
    """Every machine is 1-feasible. Solve the node with their schedules, at its bound t*, or else branch.

    An operation that breaks (5) starts after its head, so its machine has a conflict to branch on.
    """
    node = tree.node[0]
    late = _check_5(shop, machines)
    if late == NONE:
        offer(shop, tree, machines.start)
        return
    _, node.one, node.other = find_conflict(shop, graph, shop.machine[late], rules.largest_overlap)
    if rules.repair and _repair(shop, graph, machines, length):
        machines.counters[0].repairs += 1
        offer(shop, tree, graph.head)
    else:
        keep(tree)


@inlined
def _check_5(shop: LinkedShop, machines: Machines) -> int:
    """The operation that ends longest after its job's next one starts, or NONE if (5) holds."""
    counters, start = machines.counters[0], machines.start
    late, most = NONE, 0
    for operation in range(len(start)):
        if shop.successor[operation] != NONE:
            excess = start[operation] + shop.duration[operation] - start[shop.successor[operation]]
            counters.pairs_tested += 1
            counters.pairs_failed += excess > 0
            if excess > most:
                late, most = operation, excess
    counters.conjecture_tests += 1
    counters.conjecture_failures += late != NONE
    return late


@inlined
def _repair(shop: LinkedShop, graph: Graph, machines: Machines, length: int) -> bool:
    """Keep each machine's sequence, and postpone operations as little as (5) takes, into `graph.head`.

    It succeeds if none moves by more than its machine's slack t* - C, so that all still end by t*.
    """
    settled = graph.settled[0]
    for machine in range(len(machines.value)):
        sequence = graph.sequence[shop.machine_begin[machine] : shop.machine_begin[machine + 1]]
        sort_by_midpoint(shop, graph, sequence, machines.start)
        for place in range(1, len(sequence)):
            settle(graph, sequence[place - 1], sequence[place])
    has_cycle = find_heads(shop, graph) == MAX_COST
    unsettle(graph, settled)
    for operation in range(len(shop.job)):
        slack = length - machines.value[shop.machine[operation]]
        if graph.head[operation] - machines.start[operation] > slack:
            return False
    return not has_cycle
