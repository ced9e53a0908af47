"""With slack: a dynamic program over the network, cut down to a beam by the Lagrangian bound.

Each level starts a job on the machine that is free first. Partial schedules with the same jobs and loads have
the same continuations, so only one stays: that with which a canonical schedule could begin. No better
schedule costs less than the least bound that was dropped: if none was, the search is a proof.

The bound doesn't notice a job that is being left behind. So states are ranked by their bound plus the regret
of each job that has not started: by how much its cheapest path from now on exceeds the cheapest of all.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.kernels.bits import lowest_bit
from bnb.kernels.vectors import assign
from bnb.parallel.arrays import Jobs, job_cost
from bnb.parallel.exact.due_dates.network import INDEX, Labels, Network
from bnb.parallel.heuristics.selection import clear_slots, hashed, threshold

ARC_WORK = 8  # of one arc that the beam tries
CHILDREN_PER_STATE = 3  # a level holds so many before the best are chosen; at least 2
# `vertex` was added to `parent`. `tie` is the sum that decides between schedules of equal cost and loads.
STATE = np.dtype([("parent", "i4"), ("vertex", "i4"), ("cost", "i8"), ("tie", "i8"), ("bound", "f8")])


class Paths(NamedTuple):
    """A priced network, as the beam reads it."""

    jobs: Jobs
    network: Network
    labels: Labels
    first: np.ndarray  # (vertices + 2,) where each one's arcs begin in `heads`
    heads: np.ndarray  # (arcs,) by rising tail
    regret: np.ndarray  # (times, jobs) the least excess of a path on which the job starts then or later
    overdue: np.ndarray  # (times, words) a bit for each job whose regret has risen since time 0


class States(NamedTuple):
    """One level. Its children may be several times the width, until the best are chosen."""

    size: np.ndarray  # (1,)
    records: np.ndarray  # (capacity,) of STATE
    rank: np.ndarray  # (capacity,)
    keys: np.ndarray  # (capacity, machines + words) the rising loads, then a bit for each started job
    last: np.ndarray  # (capacity, machines) the vertices that end at those loads


class NetworkBeam(NamedTuple):
    level: np.ndarray  # (1,)
    least_dropped: np.ndarray  # (1,) bound
    sides: tuple[States, States]  # for two levels in turn
    parent: np.ndarray  # (jobs, width) of each state after a level
    vertex: np.ndarray  # (jobs, width) that it added
    slots: np.ndarray  # a hash table of the children
    merging: bool


def bytes_per_state(jobs: Jobs) -> int:
    child = 2 * (STATE.itemsize + 24 + 12 * jobs.machines + len(jobs.time) // 8)
    return 8 * len(jobs.time) + CHILDREN_PER_STATE * child


def new_paths(jobs: Jobs, network: Network, labels: Labels) -> Paths:
    count, times = len(jobs.time), int(network.start.max() + jobs.time.max()) + 1
    first, heads = np.zeros(len(network.job) + 2, np.int64), np.empty_like(network.head)
    regret = np.full((times, count), np.inf, np.float32)
    overdue = np.zeros((times, (count + 63) // 64), np.int64)
    paths = Paths(jobs, network, labels, first, heads, regret, overdue)
    _index_paths(paths)
    return paths


def new_network_beam(jobs: Jobs, bound: float, width: int, merging: bool) -> NetworkBeam:
    """`bound` is that of the prices."""
    count, capacity = len(jobs.time), CHILDREN_PER_STATE * width + 1
    keys, last = (capacity, jobs.machines + (count + 63) // 64), (capacity, jobs.machines)
    root, other = (
        States(
            np.array([1]),
            np.zeros(capacity, STATE),
            np.empty(capacity),
            np.zeros(keys, np.int64),
            np.zeros(last, INDEX),
        )
        for _ in range(2)
    )
    root.records["bound"][0] = bound
    return NetworkBeam(
        level=np.array([0]),
        least_dropped=np.array([np.inf]),
        sides=(root, other),
        parent=np.empty((count, width), np.int32),
        vertex=np.empty((count, width), np.int32),
        slots=np.empty(4 * capacity, np.int32),
        merging=merging,
    )


def best_starts(beam: NetworkBeam, network: Network) -> np.ndarray | None:
    """The starts in the cheapest schedule of a finished beam, if it has one."""
    states, starts = beam.sides[beam.level[0] & 1], np.empty(beam.level[0], np.int64)
    if not states.size[0]:
        return None
    state = np.argmin(states.records["cost"][: states.size[0]])
    for level in reversed(range(len(starts))):
        vertex, state = beam.vertex[level, state], beam.parent[level, state]
        starts[network.job[vertex]] = network.start[vertex]
    return starts


@kernel
def _index_paths(paths: Paths) -> None:
    network, first, regret, reached = paths.network, paths.first, paths.regret, paths.labels.reached
    for vertex in range(len(network.job)):
        reached[vertex] = np.inf if vertex else 0.0
    for arc in range(len(network.tail)):
        tail, head = network.tail[arc], network.head[arc]
        reached[head] = min(reached[head], reached[tail] + paths.labels.cost[head])
        first[tail + 2] += 1
    for vertex in range(1, len(first)):
        first[vertex] += first[vertex - 1]
    for arc in range(len(network.tail)):
        paths.heads[first[network.tail[arc] + 1]] = network.head[arc]
        first[network.tail[arc] + 1] += 1
    for vertex in range(1, len(network.job) - 1):
        excess = reached[vertex] + paths.labels.to_go[vertex] - paths.labels.to_go[0]
        regret[network.start[vertex], network.job[vertex]] = excess
    for time in range(len(regret) - 2, -1, -1):
        for job in range(regret.shape[1]):
            regret[time, job] = min(regret[time, job], regret[time + 1, job])
    for time in range(len(regret)):
        for job in range(regret.shape[1]):
            paths.overdue[time, job >> 6] |= (regret[time, job] > regret[0, job]) << (job & 63)


@kernel
def advance_network_beam(beam: NetworkBeam, paths: Paths, cutoff: float, budget: int) -> tuple[bool, int]:
    """Go down levels for about `budget`. Returns whether the beam has finished, and the work."""
    work = 0
    while beam.sides[beam.level[0] & 1].size[0] and beam.level[0] < len(paths.jobs.time):
        if work >= budget:
            return False, work
        level = beam.level[0]
        states, children = beam.sides[level & 1], beam.sides[1 - (level & 1)]
        work += ARC_WORK * _expand(beam, paths, states, children, cutoff)
        _keep_best(beam, children)
        for child in range(children.size[0]):
            beam.parent[level, child] = children.records[child]["parent"]
            beam.vertex[level, child] = children.records[child]["vertex"]
        beam.level[0] = level + 1
    return True, work


@subroutine
def _expand(beam: NetworkBeam, paths: Paths, states: States, children: States, cutoff: float) -> int:
    """List the distinct children whose bound is at most `cutoff`, and return the number of arcs tried."""
    labels, first, machines, arcs = paths.labels, paths.first, states.last.shape[1], 0
    for state in range(states.size[0]):
        arcs += first[states.last[state, 0] + 1] - first[states.last[state, 0]]
    children.size[0], mask = 0, clear_slots(beam.slots, min(arcs, len(children.rank)))
    for state in range(states.size[0]):
        tail = states.last[state, 0]
        others = states.records[state]["bound"] - labels.to_go[tail]
        for head in paths.heads[first[tail] : first[tail + 1]]:
            job, bound = paths.network.job[head], others + labels.cost[head] + labels.to_go[head]
            started = states.keys[state, machines + (job >> 6)] >> (job & 63) & 1
            if started or bound > cutoff or head == len(paths.network.job) - 1:
                continue
            child = children.size[0]
            _write_child(paths, states, state, head, children)
            children.records[child]["bound"] = bound
            children.rank[child] = bound + _total_regret(paths, children.keys[child])
            if children.rank[child] < np.inf:
                children.size[0] += not beam.merging or _is_new(beam.slots, mask, children, child)
            if children.size[0] == len(children.rank):
                _keep_best(beam, children)
                clear_slots(beam.slots, len(children.rank))
                for kept in range(children.size[0]):
                    _is_new(beam.slots, mask, children, kept)
    return arcs


@inlined
def _write_child(paths: Paths, states: States, state: int, vertex: int, children: States) -> None:
    """Write it after the last child."""
    jobs, job, child = paths.jobs, paths.network.job[vertex], children.size[0]
    parent, record, start = states.records[state], children.records[child], states.keys[state, 0]
    record["parent"], record["vertex"] = state, vertex
    record["cost"] = parent["cost"] + job_cost(jobs, job, start)
    record["tie"] = parent["tie"] + jobs.time[job] * (len(jobs.time) - job) * start
    key, last, end, machine = children.keys[child], children.last[child], start + jobs.time[job], 0
    assign(key, states.keys[state])
    assign(last, states.last[state])
    while machine + 1 < len(last) and key[machine + 1] < end:
        key[machine], last[machine], machine = key[machine + 1], last[machine + 1], machine + 1
    key[machine], last[machine] = end, vertex
    key[len(last) + (job >> 6)] |= 1 << (job & 63)


@inlined
def _total_regret(paths: Paths, key: np.ndarray) -> float:
    """Infinite if a job has no start left."""
    total, now = 0.0, key[0]
    for word in range(paths.overdue.shape[1]):
        bits = paths.overdue[now, word] & ~key[paths.jobs.machines + word]
        while bits:
            total, bits = total + paths.regret[now, 64 * word + lowest_bit(bits)], bits & (bits - 1)
    return total


@inlined
def _is_new(slots: np.ndarray, mask: int, children: States, child: int) -> bool:
    """Enter a child in the hash table, or let it replace a worse one with the same key."""
    key, code = children.keys[child], 0
    for i in range(len(key)):
        code = hashed(code + key[i])
    slot = (code >> 32) & mask
    while slots[slot] >= 0:
        rival, differences = slots[slot], 0
        for i in range(len(key)):
            differences |= key[i] ^ children.keys[rival, i]
        if not differences:
            new, old = children.records[child], children.records[rival]
            if new["cost"] < old["cost"] + (new["tie"] < old["tie"]):
                _move(children, child, rival)
            return False
        slot = (slot + 1) & mask
    slots[slot] = child
    return True


@subroutine
def _keep_best(beam: NetworkBeam, children: States) -> None:
    low, high, spare = threshold(beam.parent.shape[1], children.rank[: children.size[0]])
    count = 0
    for child in range(children.size[0] if low < np.inf else 0):
        if children.rank[child] >= low:
            if children.rank[child] > high or not spare:
                beam.least_dropped[0] = min(beam.least_dropped[0], children.records[child]["bound"])
                continue
            spare -= 1
        _move(children, child, count)
        children.size[0] = count = count + 1


@inlined
def _move(states: States, source: int, target: int) -> None:
    states.records[target], states.rank[target] = states.records[source], states.rank[source]
    assign(states.keys[target], states.keys[source])
    assign(states.last[target], states.last[source])
