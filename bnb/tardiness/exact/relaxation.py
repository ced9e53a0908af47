"""The Lagrangian relaxation: a shortest path through time, on which a job may run any number of times.

A node starts a job at a time, or waits for one unit. Each job has a price, which a path earns whenever it
runs the job and owes once. An order is a path that earns what it owes, so any prices give a bound.

Of two neighbours that were both released when the first started at s, the best order (see `dominance`) has
first the one with the lower (max(s + processing, due), number); otherwise a swap is better. So after a job
comes one with a due date past a threshold, or a length past a threshold, or a release date past s. These are
the tails of three sorted lists, and a running minimum along each list takes the place of the arcs: a pass is
linear in the nodes.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.tardiness.arrays import Jobs, horizon, timed

SCALE = 1024  # prices are whole multiples of 1 / SCALE, so that every bound is exact
MAX_PRICE = 2**34
MAX_CELLS = 2**22  # jobs x times. With MAX_PRICE, it keeps the length of any path below BLOCKED / 2
BLOCKED = 2**59
BYTES_PER_CELL = 160  # at the peak, while the network is built
LISTS = 3  # by due date, by length, by release date


class Network(NamedTuple):
    """Nodes are numbered by time, then by job. Each time ends with its waiting node, whose job is `jobs`.

    The three lists of a time take the same range of places as its nodes, and end with the waiting node too.
    """

    first: np.ndarray  # (times + 1,) the first node of each time
    job: np.ndarray  # (nodes,)
    cost: np.ndarray  # (nodes,) scaled tardiness, or BLOCKED
    listed: np.ndarray  # (nodes, LISTS) the node at each place of each list
    onward: np.ndarray  # (nodes, LISTS) the place in each list from which on nodes may follow this one
    to_go: np.ndarray  # (nodes,) the shortest path from each node, itself included
    least: np.ndarray  # (nodes, LISTS) scratch: running minima
    usage: np.ndarray  # (nodes,) how often shortest paths took each node, the recent ones counting most
    price: np.ndarray  # (jobs + 1,) scaled; waiting has none
    window: np.ndarray  # (2, jobs + 1) the times of each job's first and last node
    fading: float  # the share of `usage` that a compaction keeps


def most_cells(memory: int) -> int:
    return min(MAX_CELLS, memory // BYTES_PER_CELL)


def fits(jobs: Jobs, cells: int) -> bool:
    """Whether the jobs can have a network. One of no length would be a loop in it."""
    return (len(jobs.due) + 1) * (horizon(jobs) + 1) <= cells and bool(jobs.processing.all())


def allocated(times: int, width: int, fading: float = 1.0) -> Network:
    """With no times, it stands in where a kernel takes a network and there is none."""
    nodes = times * width
    return Network(
        first=np.arange(times + 1) * width,
        job=np.empty(nodes, np.uint32),
        cost=np.empty(nodes, np.int64),
        listed=np.empty((nodes, LISTS), np.uint32),
        onward=np.empty((nodes, LISTS), np.uint32),
        to_go=np.empty(nodes, np.int64),
        least=np.empty((nodes, LISTS), np.int64),
        usage=np.zeros(nodes, np.float32),
        price=np.zeros(width, np.int64),
        window=np.empty((2, width), np.int64),
        fading=fading,
    )


def copied(network: Network) -> Network:
    first, *by_node, price, window, fading = network
    by_node = [array[: first[-1]].copy() for array in by_node]
    return Network._make([first.copy(), *by_node, price.copy(), window.copy(), fading])


def start_times(network: Network) -> np.ndarray:
    """The time of each node."""
    return np.repeat(np.arange(len(network.first) - 1), np.diff(network.first))


def new_network(jobs: Jobs, cutoff: int, *, last_time: int = 0, fading: float = 1.0) -> Network:
    """A network that holds the best order, if that costs less than `cutoff`."""
    size = len(jobs.due)
    network = allocated(max(horizon(jobs), last_time) + 1, size + 1, fading)
    numbers = np.arange(size)
    keys = np.array([jobs.due * size + numbers, (jobs.processing * size + numbers)[jobs.by_length]])
    earliest_end = int(timed(jobs, jobs.by_release)[1][-1])
    _lay_out(jobs, network, keys, earliest_end, cutoff)
    compact(network)
    return network


@kernel
def _lay_out(jobs: Jobs, network: Network, keys: np.ndarray, earliest_end: int, cutoff: int) -> None:
    """Give every job a node at every time. `keys` holds the first two lists, as key * jobs + number."""
    size, last = len(jobs.due), len(network.first) - 2
    last_release = jobs.release[jobs.by_release[size - 1]]
    released = 0
    for time in range(last + 1):
        while released < size and jobs.release[jobs.by_release[released]] <= time:
            released += 1
        base = network.first[time]
        for job in range(size):
            node, end = base + job, time + jobs.processing[job]
            network.job[node] = job
            _set_row(network.listed, node, node, base + jobs.by_length[job], base + jobs.by_release[job])
            late = max(0, end - jobs.due[job])
            if time < jobs.release[job] or end > last or late >= cutoff:
                network.cost[node] = BLOCKED
                continue
            network.cost[node] = late * SCALE
            urgency, then = max(end, jobs.due[job]) * size + job, network.first[end]
            due_later = _count_up_to(keys[0], urgency) if late else job + 1
            longer = _count_up_to(keys[1], urgency - time * size)
            _set_row(network.onward, node, then + due_later, then + longer, then + released)
        # Waiting leads to a job at its release date, or to the finish: not before `earliest_end`.
        node, then = base + size, network.first[min(time + 1, last)]
        network.job[node] = size
        network.cost[node] = BLOCKED if last_release <= time < earliest_end else 0
        _set_row(network.listed, node, node, node, node)
        _set_row(network.onward, node, then + size, then + size, then + released)


@inlined
def _set_row(table: np.ndarray, row: int, by_due: int, by_length: int, by_release: int) -> None:
    table[row, 0], table[row, 1], table[row, 2] = by_due, by_length, by_release


@inlined
def _count_up_to(keys: np.ndarray, key: int) -> int:
    low, high = 0, len(keys)
    if key >= keys[high - 1]:
        return high
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if keys[middle] <= key else (low, middle)
    return low


@kernel
def compact(network: Network) -> None:
    """Drop the blocked nodes, but for those that wait."""
    waiting, nodes, fading = len(network.price) - 1, network.first[-1], network.fading
    moved = network.least  # the new number of each place; in the first list, a place is its node
    for k in range(LISTS):
        kept = 0
        for place in range(nodes):
            moved[place, k] = kept
            node = network.listed[place, k]
            if network.cost[node] < BLOCKED or network.job[node] == waiting:
                network.listed[kept, k] = moved[node, 0]
                kept += 1
    for job in range(waiting + 1):
        network.window[0, job], network.window[1, job] = len(network.first), -1
    kept = 0
    for time in range(len(network.first) - 1):
        start, network.first[time] = network.first[time], kept
        for node in range(start, network.first[time + 1]):
            job = network.job[node]
            if network.cost[node] < BLOCKED or job == waiting:
                network.window[0, job], network.window[1, job] = min(network.window[0, job], time), time
                network.job[kept], network.cost[kept] = job, network.cost[node]
                network.to_go[kept], network.usage[kept] = network.to_go[node], fading * network.usage[node]
                for k in range(LISTS):
                    network.onward[kept, k] = moved[network.onward[node, k], k]
                kept += 1
    network.first[-1] = kept


@kernel
def shortest_path(network: Network) -> int:
    """Fill `to_go`, and return the scaled bound that the prices give."""
    first, listed, onward = network.first, network.listed, network.onward
    least, to_go = network.least, network.to_go
    finish = first[-1] - 1
    to_go[finish] = network.cost[finish]
    _set_row(least, finish, to_go[finish], to_go[finish], to_go[finish])
    for time in range(len(first) - 3, -1, -1):
        start, stop = np.uint64(first[time]), np.uint64(first[time + 1])  # unsigned indices are faster
        for node in range(start, stop):
            rest = min(least[onward[node, 0], 0], least[onward[node, 1], 1], least[onward[node, 2], 2])
            to_go[node] = min(BLOCKED, rest + network.cost[node] - network.price[network.job[node]])
        by_due = by_length = by_release = BLOCKED
        place = stop
        while place > start:
            place -= np.uint64(1)
            by_due = min(by_due, to_go[place])
            by_length = min(by_length, to_go[listed[place, 1]])
            by_release = min(by_release, to_go[listed[place, 2]])
            _set_row(least, place, by_due, by_length, by_release)  # type: ignore[arg-type]
    return least[0, 0] + network.price.sum()


@inlined
def node_at(network: Network, time: int, job: int) -> int:
    """The node that starts `job` at `time`, or -1."""
    if not network.window[0, job] <= time <= network.window[1, job]:
        return -1
    node, count = network.first[time], network.first[time + 1] - network.first[time]
    while count > 1:
        half = count >> 1
        node += half if network.job[node + half] <= job else 0
        count -= half
    return node if network.job[node] == job else -1


@subroutine
def count_shortfall(network: Network, shortfall: np.ndarray) -> None:
    """After `shortest_path`: for each job, 1 less the number of times that the path runs it."""
    shortfall.fill(1)
    k = place = 0
    while True:
        shortest = network.least[place, k]
        while network.to_go[network.listed[place, k]] != shortest:
            place += 1
        node = network.listed[place, k]
        if node == network.first[-1] - 1:
            return
        network.usage[node] += 1
        if network.job[node] < len(shortfall):
            shortfall[network.job[node]] -= 1
        for other in range(LISTS):
            if network.least[network.onward[node, other], other] < network.least[network.onward[node, k], k]:
                k = other
        place = np.int64(network.onward[node, k])  # type: ignore[assignment]


def prune(network: Network, cutoff: int) -> None:
    """Drop the nodes through which no path costs less than `cutoff`. Leaves `to_go` valid for the prices."""
    _block(network, (cutoff - 1) * SCALE)
    compact(network)


@kernel
def _block(network: Network, limit: int) -> None:
    shortest_path(network)
    limit -= network.price.sum()
    entry = network.least  # the shortest path that may go on to this place or a later one of its list
    for place in range(network.first[-1]):
        _set_row(entry, place, BLOCKED, BLOCKED, BLOCKED)
    entry[0, 0] = 0
    for time in range(len(network.first) - 2):
        start, stop = network.first[time], network.first[time + 1]
        for k in range(LISTS):
            reach = BLOCKED
            for place in range(start, stop):
                reach = min(reach, entry[place, k])
                node = network.listed[place, k]
                entry[node, 0] = min(entry[node, 0], reach)
        for node in range(start, stop):
            if entry[node, 0] + network.to_go[node] > limit:
                network.cost[node] = BLOCKED
                continue
            reach = entry[node, 0] + network.cost[node] - network.price[network.job[node]]
            for k in range(LISTS):
                entry[network.onward[node, k], k] = min(entry[network.onward[node, k], k], reach)
