"""Shortest paths on which any job may follow any other: the first, weaker relaxation."""

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.tardiness.arrays import Jobs, cost_of, earliest_end
from bnb.tardiness.exact.network import BLOCKED, SCALE, Network, allocated, visit


def unlinked_network(jobs: Jobs, windows: np.ndarray, times: int) -> Network:
    """Each job gets a node for each start in its window."""
    nodes = times + np.maximum(windows[1] - windows[0] + 1, 0).sum()
    network = allocated(jobs, times, nodes)
    network.window[:, :-1], network.window[:, -1] = windows, (0, times - 1)
    _lay_out(jobs, network, earliest_end(jobs))
    return network


@kernel
def _lay_out(jobs: Jobs, network: Network, earliest_end: int) -> None:
    size, node = len(jobs.due), 0
    last_release = jobs.release[jobs.by_release[size - 1]]
    for time in range(len(network.first) - 1):
        network.first[time] = node
        for job in range(size):
            if network.window[0, job] <= time <= network.window[1, job]:
                network.job[node] = job
                network.cost[node] = SCALE * cost_of(jobs, job, time + jobs.processing[job])
                node += 1
        # Waiting leads to a job at its release date, or to the finish, which no order reaches earlier.
        network.job[node], network.cost[node] = size, BLOCKED if last_release <= time < earliest_end else 0
        node += 1
    network.first[-1] = node


@inlined
def _through(network: Network, node: int, time: int) -> int:
    """The shortest path from a node that starts at `time`."""
    job = network.job[node]
    return network.from_time[np.uint64(time + network.length[job])] + network.cost[node] - network.price[job]


@subroutine
def path_unlinked(network: Network) -> int:
    """Fills `from_time`, and leaves `to_go` to `block_unlinked`."""
    first, from_time = network.first, network.from_time
    from_time[-1] = network.cost[first[-1] - 1]
    for time in range(len(first) - 3, -1, -1):
        least = BLOCKED
        for node in range(np.uint64(first[time]), np.uint64(first[time + 1])):
            least = min(least, _through(network, node, time))
        from_time[time] = least
    return from_time[0]


@subroutine
def follow_unlinked(network: Network, subgradient: np.ndarray) -> None:
    """Visit the nodes of the shortest path."""
    time = 0
    while time < len(network.from_time) - 1:
        node = network.first[time + 1] - 1
        while _through(network, node, time) > network.from_time[time]:
            node -= 1
        visit(network, node, subgradient)
        time += network.length[network.job[node]]


@kernel
def block_unlinked(network: Network, limit: int) -> None:
    """Block the nodes through which every path is longer than `limit`. Fills all tables of paths."""
    path_unlinked(network)
    to_time = network.to_time
    to_time.fill(BLOCKED)
    to_time[0] = 0
    network.to_go[network.first[-1] - 1] = network.from_time[-1]
    for time in range(len(network.first) - 2):
        for node in range(np.uint64(network.first[time]), np.uint64(network.first[time + 1])):
            network.to_go[node] = min(BLOCKED, _through(network, node, time))
            if to_time[time] + network.to_go[node] > limit:
                network.cost[node] = BLOCKED
                continue
            job = network.job[node]
            end = np.uint64(time + network.length[job])
            to_time[end] = min(to_time[end], to_time[time] + network.cost[node] - network.price[job])
