"""Tabu search on the blocks of a critical path, in the neighbourhood N7 of Zhang, Li, Guan & Rao (2007).

A move takes an operation past a stretch of its machine, forward or backward in time. Each step is written
once, for either direction: operation `i` has the node `2 i` for looking forward and `2 i + 1` for looking
backward. A last pair of nodes, of no duration, stands for "none".
"""

from typing import NamedTuple

import numpy as np

from bnb.job_shop.arrays import Shop, ranks
from bnb.job_shop.parameters import Parameters
from bnb.kernels import inlined, kernel
from bnb.kernels.random import random_below

NODE = np.dtype(
    [
        ("reach", np.int64),  # the longest path up to its end, in its direction
        ("duration", np.int64),
        ("job_before", np.uint32),  # nodes of the same direction
        ("machine_before", np.uint32),
        ("position", np.uint32),  # in `Walk.sequence`
        ("column", np.uint32),  # with the other operation's number, this indexes `Walk.tabu`
    ]
)
# `node` goes after `target`.
MOVE = np.dtype([("node", np.uint32), ("target", np.uint32), ("passed", np.uint32)])
PROGRESS = np.dtype(
    [(name, np.int64) for name in ("step", "last_step", "makespan", "best", "improved_at", "stride", "work")]
)


class Walk(NamedTuple):
    progress: np.ndarray  # [1] of PROGRESS
    nodes: np.ndarray  # [2 operations + 2] of NODE
    sequence: np.ndarray  # the forward nodes in a feasible order
    best: np.ndarray  # the best sequence since the start, as operations
    last: np.ndarray  # the forward nodes that end a job
    tabu: np.ndarray  # [hash of two operations] the step until which the first may not pass the second
    path: np.ndarray  # forward nodes: a critical path, from its end
    moves: np.ndarray  # of MOVE
    dragged: np.ndarray  # nodes that a move takes along
    is_dragged: np.ndarray  # [node]
    machine_last: np.ndarray  # [machine] scratch
    random: np.ndarray
    tenure: int
    tenure_spread: int
    max_span: int


def new_walk(shop: Shop, random: np.ndarray, parameters: Parameters) -> Walk:
    count = len(shop.job)
    none = 2 * count
    nodes = np.zeros(none + 2, NODE)
    forward, backward = nodes[:none:2], nodes[1:none:2]
    forward["duration"] = backward["duration"] = shop.duration
    forward["column"] = backward["column"] = ranks(shop, np.arange(count))
    own = 2 * np.arange(count)
    forward["job_before"] = np.where(np.diff(shop.job, prepend=-1), none, own - 2)
    backward["job_before"] = np.where(np.diff(shop.job, append=-1), none + 1, own + 3)
    progress = np.zeros(1, PROGRESS)
    stride = int(forward["column"].max()) + 1
    progress["stride"], progress["last_step"] = stride, -1
    return Walk(
        progress=progress,
        nodes=nodes,
        sequence=np.zeros(count, np.uint32),
        best=np.zeros(count, np.int64),
        last=own[backward["job_before"] > none].astype(np.uint32),
        tabu=np.zeros(min(parameters.max_tabu_entries, 1 << (count * stride).bit_length()), np.int64),
        path=np.zeros(count, np.uint32),
        moves=np.zeros(min(4 * count, parameters.max_moves) + 4 * parameters.max_span, MOVE),
        dragged=np.zeros(count, np.uint32),
        is_dragged=np.zeros(none + 2, np.bool_),
        machine_last=np.zeros(shop.machines, np.int64),
        random=random,
        tenure=parameters.tenure,
        tenure_spread=parameters.tenure_spread,
        max_span=parameters.max_span,
    )


@kernel
def start(walk: Walk, machine: np.ndarray, sequence: np.ndarray) -> None:
    """Begin a walk at `sequence`."""
    nodes, progress, none = walk.nodes, walk.progress[0], 2 * len(sequence)
    for i in range(len(walk.machine_last)):
        walk.machine_last[i] = none
    for position, operation in enumerate(sequence):
        node, before = 2 * operation, walk.machine_last[machine[operation]]
        walk.sequence[position], walk.best[position], nodes[node].position = node, operation, position
        _link(nodes, before, node)
        _link(nodes, node, none)
        walk.machine_last[machine[operation]] = node
    _update(walk, 0, len(sequence) - 1)
    for i in range(len(walk.tabu)):
        walk.tabu[i] = 0
    progress.best, progress.improved_at = progress.makespan, progress.step


@kernel
def advance(walk: Walk, patience: int, bound: int, work: int) -> bool:
    """Step on for about `work`. False once the walk is at `bound`, stuck, or `patience` steps in vain."""
    progress = walk.progress[0]
    work += progress.work
    while progress.best > bound and progress.step - progress.improved_at < patience:
        if progress.work >= work or progress.step == progress.last_step:
            return True
        progress.step += 1
        count = _list_moves(walk, _critical_path(walk))
        if count == 0:
            break
        move = walk.moves[_best_move(walk, count)]
        _move(walk, move.node, move.target)
        if progress.makespan < progress.best:
            progress.best, progress.improved_at = progress.makespan, progress.step
            for position in range(len(walk.best)):
                walk.best[position] = walk.sequence[position] >> 1
    return False


@inlined
def _link(nodes: np.ndarray, first: int, second: int) -> None:
    nodes[second].machine_before = first
    nodes[first ^ 1].machine_before = second ^ 1


@inlined
def _reach(nodes: np.ndarray, node: int) -> None:
    record = nodes[node]
    record.reach = max(nodes[record.job_before].reach, nodes[record.machine_before].reach) + record.duration


@inlined
def _update(walk: Walk, low: int, high: int) -> None:
    """Recompute the longest paths after a change between two positions of the sequence."""
    nodes, progress = walk.nodes, walk.progress[0]
    for node in walk.sequence[low:]:
        _reach(nodes, node)
    for position in range(high, -1, -1):
        _reach(nodes, walk.sequence[np.uint32(position)] ^ 1)
    makespan = 0
    for node in walk.last:
        makespan = max(makespan, nodes[node].reach)
    progress.makespan = makespan
    progress.work += len(walk.sequence) + high - low


@inlined
def _critical_path(walk: Walk) -> int:
    """Write a random critical path to `path`, and return its length."""
    nodes, node, ties = walk.nodes, 0, 0
    for last in walk.last:
        if nodes[last].reach == walk.progress[0].makespan:
            ties += 1
            if ties == 1 or random_below(walk.random, ties) == 0:
                node = last
    length = 0
    while True:
        walk.path[length] = node
        length += 1
        record = nodes[node]
        by_job, by_machine = nodes[record.job_before].reach, nodes[record.machine_before].reach
        if by_job == by_machine:
            if by_job == 0:
                return length
            by_job += random_below(walk.random, 2)
        node = record.job_before if by_job > by_machine else record.machine_before


@inlined
def _list_moves(walk: Walk, length: int) -> int:
    """Write the moves of the critical path to `moves`, and count them.

    The path gets shorter only if a block changes at an end where the path enters or leaves it along a job.
    """
    nodes, path = walk.nodes, walk.path
    count = end = 0
    while end < length and count + 4 * walk.max_span <= len(walk.moves):
        begin = end  # the block runs from path[begin] to path[end]
        while begin + 1 < length and nodes[path[begin]].machine_before == path[begin + 1]:
            begin += 1
        span = begin - end
        if end > 0:
            for passed in range(1, min(span, walk.max_span) + 1):
                count = _add_moves(walk, count, path[end + passed], path[end], passed)
        if begin < length - 1:  # moves across the whole block may be listed already
            for passed in range(1, min(span - (end > 0), walk.max_span) + 1):
                count = _add_moves(walk, count, path[begin], path[begin - passed], passed)
        end = begin + 1
    return count


@inlined
def _add_moves(walk: Walk, count: int, early: int, late: int, passed: int) -> int:
    """`early` to just after `late`, and `late` to just before `early`, which for neighbours is the same."""
    move = walk.moves[count]
    move.node, move.target, move.passed = early, late, passed
    count += _stays_acyclic(walk.nodes, early, late)
    move = walk.moves[count]
    move.node, move.target, move.passed = late ^ 1, early ^ 1, passed
    return count + ((passed > 1) & _stays_acyclic(walk.nodes, late ^ 1, early ^ 1))


@inlined
def _best_move(walk: Walk, count: int) -> int:
    """The move of least estimate that is not tabu, or promises a new best; failing that, a random one."""
    progress = walk.progress[0]
    best = least = ties = 0
    for i in range(count):
        move = walk.moves[i]
        estimate = _estimate(walk.nodes, move.node, move.target, move.passed)
        progress.work += 6 + 3 * move.passed
        outranked = ties > 0 and estimate > least
        if outranked or (estimate >= progress.best and _is_tabu(walk, move.node, move.target)):
            continue
        ties = ties + 1 if estimate == least else 1
        if ties == 1 or random_below(walk.random, ties) == 0:
            best, least = i, estimate
    return best if ties else random_below(walk.random, count)


@inlined
def _after(nodes: np.ndarray, node: int) -> int:
    return nodes[node ^ 1].machine_before ^ 1


@inlined
def _stays_acyclic(nodes: np.ndarray, node: int, target: int) -> bool:
    """A cycle needs a path from the node's job successor to `target`, which shows in heads and tails."""
    mirror = nodes[node ^ 1].job_before
    successor = nodes[mirror]
    return (mirror != target ^ 1) & (
        (successor.reach - successor.duration < nodes[target ^ 1].reach)
        | (nodes[mirror ^ 1].reach > nodes[target].reach - nodes[target].duration)
    )


@inlined
def _estimate(nodes: np.ndarray, node: int, target: int, passed: int) -> int:
    """The longest path through the moved operations, if all others kept their heads and tails."""
    end, other = nodes[nodes[node].machine_before].reach, node
    longest = 0
    for _ in range(passed):
        other = _after(nodes, other)
        end = max(end, nodes[nodes[other].job_before].reach) + nodes[other].duration
        longest = max(longest, end + nodes[nodes[other ^ 1].job_before].reach)
    end = max(end, nodes[nodes[node].job_before].reach) + nodes[node].duration
    tail = max(nodes[nodes[node ^ 1].job_before].reach, nodes[nodes[target ^ 1].machine_before].reach)
    return max(longest, end + tail)


@inlined
def _entry(walk: Walk, first: int, second: int) -> int:
    """Where `tabu` speaks of putting `first` ahead of `second`, in their direction."""
    if first & 1:
        first, second = second, first
    return ((first >> 1) * walk.progress[0].stride + walk.nodes[second].column) & (len(walk.tabu) - 1)


@inlined
def _is_tabu(walk: Walk, node: int, target: int) -> bool:
    other = node
    while other != target:
        other = _after(walk.nodes, other)
        if walk.tabu[_entry(walk, other, node)] > walk.progress[0].step:
            return True
    return False


@inlined
def _move(walk: Walk, node: int, target: int) -> None:
    """Put `node` right after `target`, and for a while forbid undoing any of the arcs that this reverses."""
    nodes, progress = walk.nodes, walk.progress[0]
    until = progress.step + walk.tenure + random_below(walk.random, walk.tenure_spread)
    other = node
    while other != target:
        other = _after(nodes, other)
        walk.tabu[_entry(walk, node, other)] = until
    _link(nodes, nodes[node].machine_before, _after(nodes, node))
    _link(nodes, node, _after(nodes, target))
    _link(nodes, target, node)
    origin, goal = nodes[node & ~1].position, nodes[target & ~1].position
    _reorder(walk, node, origin, goal)
    _update(walk, min(origin, goal), max(origin, goal))


@inlined
def _reorder(walk: Walk, node: int, origin: int, goal: int) -> None:
    """Mend the sequence: `node`, and what depends on it between the two positions, go behind the rest."""
    nodes, sequence, is_dragged = walk.nodes, walk.sequence, walk.is_dragged
    side = node & 1
    step, free, count = 1 - 2 * side, np.int64(origin), 0
    for position in range(np.int64(origin), goal + step, step):
        other = sequence[position] ^ side
        if other == node or is_dragged[nodes[other].job_before] or is_dragged[nodes[other].machine_before]:
            is_dragged[other], walk.dragged[count] = True, other
            count += 1
        else:
            sequence[free], nodes[other ^ side].position = other ^ side, free
            free += step
    for other in walk.dragged[:count]:
        is_dragged[other] = False
        sequence[free], nodes[other ^ side].position = other ^ side, free
        free += step
    walk.progress[0].work += 2 * abs(np.int64(goal) - origin)
