"""Shortest paths for equal weights, where three sorted lists take the place of the arcs.

Of two neighbours that were both released when the first started at s, the best order (see `dominance`) has
first the one with the lower (max(s + processing, due), number); otherwise a swap is better. So after a job
comes one with a due date past a threshold, or a length past a threshold, or a release date past s. These are
the tails of three sorted lists, and with a running minimum along each, a pass is linear in the nodes.
"""

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.tardiness.arrays import Jobs, earliest_end
from bnb.tardiness.exact.network import (
    BLOCKED,
    BY_LISTS,
    LISTS,
    SCALE,
    Network,
    allocated,
    stays,
    visit,
    waiting_cost,
)


def listed_network(jobs: Jobs, cutoff: int, times: int, fading: float) -> Network:
    size, numbers = len(jobs.due), np.arange(len(jobs.due))
    network = allocated(jobs, BY_LISTS, times, times * (size + 1), fading)
    network.first[:] = np.arange(times + 1) * (size + 1)
    keys = np.array([jobs.due * size + numbers, (jobs.processing * size + numbers)[jobs.by_length]])
    _lay_out(jobs, network, keys, earliest_end(jobs), cutoff)
    return network


@kernel
def _lay_out(jobs: Jobs, network: Network, keys: np.ndarray, earliest_end: int, cutoff: int) -> None:
    """Give every job a node at every time. `keys` holds the first two lists, as key * jobs + number."""
    size, last, (listed, onward, _) = len(jobs.due), len(network.first) - 2, network.lists
    last_release = jobs.release[jobs.by_release[size - 1]]
    released = 0
    for time in range(last + 1):
        while released < size and jobs.release[jobs.by_release[released]] <= time:
            released += 1
        base = network.first[time]
        for job in range(size):
            node, end = base + job, time + jobs.processing[job]
            network.job[node] = job
            _set_row(listed, node, node, base + jobs.by_length[job], base + jobs.by_release[job])
            late = max(0, end - jobs.due[job])
            if time < jobs.release[job] or end > last or late >= cutoff:
                network.cost[node] = BLOCKED
                continue
            network.cost[node] = late * SCALE
            urgency, then = max(end, jobs.due[job]) * size + job, network.first[end]
            due_later = _count_up_to(keys[0], urgency) if late else job + 1
            longer = _count_up_to(keys[1], urgency - time * size)
            _set_row(onward, node, then + due_later, then + longer, then + released)
        node, then = base + size, network.first[min(time + 1, last)]
        network.job[node], network.cost[node] = size, waiting_cost(time, last_release, earliest_end)
        _set_row(listed, node, node, node, node)
        _set_row(onward, node, then + size, then + size, then + released)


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


@subroutine
def compact_lists(network: Network) -> None:
    listed, onward, moved = network.lists  # the new number of each place; in the first list, that is its node
    for k in range(LISTS):
        kept = 0
        for place in range(network.first[-1]):
            moved[place, k] = kept
            node = listed[place, k]
            if stays(network, node):
                listed[kept, k] = moved[node, 0]
                kept += 1
    for node in range(network.first[-1]):
        if stays(network, node):
            for k in range(LISTS):
                onward[moved[node, 0], k] = moved[onward[node, k], k]


@subroutine
def path_by_lists(network: Network) -> int:
    first, to_go, (listed, onward, least) = network.first, network.to_go, network.lists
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
    return least[0, 0]


@subroutine
def follow_lists(network: Network, shortfall: np.ndarray) -> None:
    listed, onward, least = network.lists
    k = place = 0
    while True:
        shortest = least[place, k]
        while network.to_go[listed[place, k]] != shortest:
            place += 1
        node = listed[place, k]
        if node == network.first[-1] - 1:
            return
        visit(network, node, shortfall)
        for other in range(LISTS):
            if least[onward[node, other], other] < least[onward[node, k], k]:
                k = other
        place = np.int64(onward[node, k])  # type: ignore[assignment]


@kernel
def block_by_lists(network: Network, limit: int) -> None:
    listed, onward, entry = network.lists  # the shortest path that may go on to this place or a later one
    for place in range(network.first[-1]):
        _set_row(entry, place, BLOCKED, BLOCKED, BLOCKED)
    entry[0, 0] = 0
    for time in range(len(network.first) - 2):
        start, stop = network.first[time], network.first[time + 1]
        for k in range(LISTS):
            reach = BLOCKED
            for place in range(start, stop):
                reach = min(reach, entry[place, k])
                node = listed[place, k]
                entry[node, 0] = min(entry[node, 0], reach)
        for node in range(start, stop):
            if entry[node, 0] + network.to_go[node] > limit:
                network.cost[node] = BLOCKED
                continue
            reach = entry[node, 0] + network.cost[node] - network.price[network.job[node]]
            for k in range(LISTS):
                entry[onward[node, k], k] = min(entry[onward[node, k], k], reach)
