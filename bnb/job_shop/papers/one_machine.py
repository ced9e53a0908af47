"""The one-machine problem with heads, tails and settled arcs, solved by Carlier's branch-and-bound (1982).

Schrage's rule gives a sequence. If it isn't optimal, every better one has a certain operation, the pivot,
after or before a whole block of others, which raises the pivot's head or its tail. Heads and tails are
passed along the settled arcs, after which Schrage's rule keeps those arcs of its own accord.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from bnb.job_shop.papers.arrays import NONE
from bnb.job_shop.papers.tree import record
from bnb.kernels import inlined, subroutine
from bnb.kernels.heap import pop, push, sort_by_key

# The problem is NP-hard, and the clock can't stop a node. Past either limit a problem gets a weaker bound.
EFFORT = 1_000_000  # operations and arcs visited for all problems of one node of the job shop
DEPTH = 1_000

_UNSOLVED = 2**63 - 1

STATUS = record(
    "count",  # operations in the problem
    "arcs",  # arcs among them
    "value",  # the latest end plus tail in `start`
    "effort",  # operations and arcs visited; the caller resets it at each node
    "most_effort",
    "unfinished",  # problems that met a limit
)
ARC = record("before", "after")
BRANCH = record(
    "bound",
    "pivot",
    "head",  # of the pivot if it follows the block, which is tried first
    "tail",  # of the pivot if it precedes the block
    "precedes",  # NONE before the first branch, 0 in it, and 1 in the second
)


class OneMachine(NamedTuple):
    """The problem and its answer. Operations are numbered so that every arc leads to a higher number."""

    status: np.ndarray  # [1] STATUS
    head: np.ndarray  # [operations]
    duration: np.ndarray  # [operations]
    tail: np.ndarray  # [operations]
    arcs: np.ndarray  # [capacity] ARC, in ascending order of `before`
    start: np.ndarray  # [operations] the best schedule found


class Carlier(NamedTuple):
    """The state of the search."""

    path: np.ndarray  # [depth] BRANCH
    head: np.ndarray  # [operations] raised by the branches on the path
    tail: np.ndarray  # [operations] likewise
    by_head: np.ndarray  # [operations]
    priority: np.ndarray  # [operations] minus the tail
    available: np.ndarray  # [operations] a heap by priority
    sequence: np.ndarray  # [operations] Schrage's


@register_jitable
def new_one_machine(
    size: int, most_arcs: int, effort: int = EFFORT, depth: int = DEPTH
) -> tuple[OneMachine, Carlier]:
    """Room for a problem of `size` operations."""
    rows, status = np.zeros((10, size), np.int64), np.zeros(1, STATUS)
    status[0].most_effort = effort
    return (
        OneMachine(status, rows[0], rows[1], rows[2], np.zeros(most_arcs, ARC), rows[3]),
        Carlier(np.empty(depth, BRANCH), rows[4], rows[5], rows[6], rows[7], rows[8], rows[9]),
    )


@inlined
def add_operation(problem: OneMachine, head: int, duration: int, tail: int) -> None:
    i = problem.status[0].count
    problem.head[i], problem.duration[i], problem.tail[i] = head, duration, tail
    problem.status[0].count += 1


@inlined
def add_arc(problem: OneMachine, before: int, after: int) -> None:
    arc = problem.arcs[problem.status[0].arcs]
    arc.before, arc.after = before, after
    problem.status[0].arcs += 1


@inlined
def breaks_an_arc(problem: OneMachine) -> bool:
    """Whether the schedule in `start` does."""
    for i in range(problem.status[0].arcs):
        arc = problem.arcs[i]
        if problem.start[arc.before] + problem.duration[arc.before] > problem.start[arc.after]:
            return True
    return False


@subroutine
def minimise(problem: OneMachine, carlier: Carlier, floor: int) -> int:
    """The larger of `floor` and the least possible latest end plus tail; at a limit, a lower bound on that.

    Leaves a schedule in `start`, which is optimal unless its value is at most `floor` or a limit was met.
    """
    status, path = problem.status[0], carlier.path
    status.value = _UNSOLVED
    depth, bound = 0, floor
    while True:
        status.effort += status.count + status.arcs + depth
        if _tighten(problem, carlier, depth):
            _schrage(problem, carlier)
            _keep_if_better(problem, carlier)
            if _find_branch(problem, carlier, depth, bound):
                depth += 1
        while depth > 0 and (path[depth - 1].precedes == 1 or path[depth - 1].bound >= status.value):
            depth -= 1
        if depth == 0:
            return max(floor, status.value)
        if depth == len(path) or status.effort >= status.most_effort:
            status.unfinished += 1
            return path[0].bound
        path[depth - 1].precedes += 1
        bound = path[depth - 1].bound


@inlined
def _tighten(problem: OneMachine, carlier: Carlier, depth: int) -> bool:
    """Raise heads and tails by the branches and the arcs. Return whether a better schedule may remain."""
    status, duration, head, tail = problem.status[0], problem.duration, carlier.head, carlier.tail
    for i in range(status.count):
        head[i], tail[i] = problem.head[i], problem.tail[i]
    for level in range(depth):
        branch = carlier.path[level]
        if branch.precedes:
            tail[branch.pivot] = branch.tail
        else:
            head[branch.pivot] = branch.head
    for i in range(status.arcs):
        arc = problem.arcs[i]
        head[arc.after] = max(head[arc.after], head[arc.before] + duration[arc.before])
        arc = problem.arcs[status.arcs - 1 - i]
        tail[arc.before] = max(tail[arc.before], duration[arc.after] + tail[arc.after])
    # Besides pruning, this keeps every sum that follows below twice the shop's total work, and so in range.
    for i in range(status.count):  # noqa: SIM110 (numba has no generators)
        if head[i] + duration[i] >= status.value - tail[i]:
            return False
    return True


@inlined
def _schrage(problem: OneMachine, carlier: Carlier) -> None:
    """Whenever the machine is free, start the available operation of longest tail, then of lowest number."""
    size, head, by_head = problem.status[0].count, carlier.head, carlier.by_head
    for i in range(size):
        by_head[i], carlier.priority[i] = i, -carlier.tail[i]
    sort_by_key(by_head[:size], head)
    time = released = 0
    for place in range(size):
        if released == place:
            time = max(time, head[by_head[released]])
        while released < size and head[by_head[released]] <= time:
            push(carlier.available, released - place, by_head[released], carlier.priority)
            released += 1
        carlier.sequence[place] = pop(carlier.available, released - place, carlier.priority)
        time += problem.duration[carlier.sequence[place]]


@inlined
def _keep_if_better(problem: OneMachine, carlier: Carlier) -> None:
    """Schrage's sequence is judged, and timed, by the problem's own heads and tails."""
    sequence = carlier.sequence[: problem.status[0].count]
    time = value = 0
    for i in sequence:
        time = max(time, problem.head[i]) + problem.duration[i]
        value = max(value, time + problem.tail[i])
    if value < problem.status[0].value:
        problem.status[0].value, time = value, 0
        for i in sequence:
            problem.start[i] = max(time, problem.head[i])
            time = problem.start[i] + problem.duration[i]


@inlined
def _critical_path(problem: OneMachine, carlier: Carlier) -> tuple[int, int]:
    """The first and last place of the run without idle time that gives Schrage's sequence its value."""
    time = value = run = first = last = 0
    for place in range(problem.status[0].count):
        i = carlier.sequence[place]
        if carlier.head[i] > time:
            time, run = carlier.head[i], place
        time += problem.duration[i]
        if time + carlier.tail[i] >= value:
            value, first, last = time + carlier.tail[i], run, place
    return first, last


@inlined
def _find_branch(problem: OneMachine, carlier: Carlier, depth: int, bound: int) -> bool:
    """Put the pivot on the path: the last critical operation whose tail is shorter than the final one's.

    Those after it are the block. They all became available after the pivot started, so a sequence with the
    pivot among them is worse than Schrage's. Without a pivot, Schrage's is optimal.
    """
    first, last = _critical_path(problem, carlier)
    block_head, block_work, block_tail = _UNSOLVED, 0, carlier.tail[carlier.sequence[last]]
    for place in range(last, first - 1, -1):
        i = carlier.sequence[place]
        if carlier.tail[i] < block_tail:
            branch = carlier.path[depth]
            branch.pivot, branch.precedes = i, NONE
            branch.head, branch.tail = block_head + block_work, block_work + block_tail
            with_pivot = carlier.head[i] + problem.duration[i] + block_work + carlier.tail[i]
            branch.bound = max(bound, branch.head + block_tail, with_pivot)
            return True
        block_head, block_work = min(block_head, carlier.head[i]), block_work + problem.duration[i]
    return False
