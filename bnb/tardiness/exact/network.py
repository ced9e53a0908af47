"""The network of the Lagrangian relaxation. A node starts a job at a time, or waits for one unit."""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.tardiness.arrays import Jobs

SCALE = 1024  # prices are whole multiples of 1 / SCALE, so that every bound is exact
BLOCKED = 2**59  # the cost of a node that no path may take
NO_CUTOFF = BLOCKED // 4 // SCALE  # above the cost of any order of jobs that have a network
USAGE_DECAY = 0.5  # the share of a node's usage that is left after each elimination


class Arcs(NamedTuple):
    first: np.ndarray  # (nodes + 1,) the first arc out of each node
    head: np.ndarray  # (arcs,) the node that it leads to
    reach: np.ndarray  # (nodes,) scratch


class Network(NamedTuple):
    """Nodes are numbered by time, then by job. Each time ends with its waiting node, whose job is `jobs`."""

    linked: bool  # whether `arcs` say which nodes may follow a node; else all may that start at its end
    first: np.ndarray  # (times + 1,) the first node of each time
    job: np.ndarray  # (nodes,)
    cost: np.ndarray  # (nodes,) scaled, or BLOCKED
    to_go: np.ndarray  # (nodes,) the shortest path from each node, itself included
    usage: np.ndarray  # (nodes,) how often shortest paths took each node, the recent ones counting most
    length: np.ndarray  # (jobs + 1,) waiting takes 1
    price: np.ndarray  # (jobs + 1,) scaled; waiting has none
    window: np.ndarray  # (2, jobs + 1) the times of each job's first and last node
    to_time: np.ndarray  # (times,) unless linked: the shortest path to each time
    from_time: np.ndarray  # (times,) likewise from it
    arcs: Arcs


def allocated(jobs: Jobs, times: int, nodes: int) -> Network:
    return Network(
        linked=False,
        first=np.empty(times + 1, np.int64),
        job=np.empty(nodes, np.uint32),
        cost=np.empty(nodes, np.int64),
        to_go=np.empty(nodes, np.int64),
        usage=np.zeros(nodes, np.float32),
        length=np.append(jobs.processing, 1),
        price=np.zeros(len(jobs.due) + 1, np.int64),
        window=np.empty((2, len(jobs.due) + 1), np.int64),
        to_time=np.empty(times, np.int64),
        from_time=np.empty(times, np.int64),
        arcs=Arcs(np.zeros(1, np.uint32), np.empty(0, np.uint32), np.empty(0, np.int64)),
    )


def copied(network: Network) -> Network:
    """A copy without the room that dropped nodes have left."""
    nodes, (first_arc, head, reach) = network.first[-1], network.arcs
    first_arc = first_arc[: nodes + 1].copy()
    return network._replace(
        **{name: getattr(network, name)[:nodes].copy() for name in ("job", "cost", "to_go", "usage")},
        **{name: getattr(network, name).copy() for name in ("first", "price", "window")},
        **{name: getattr(network, name).copy() for name in ("to_time", "from_time")},
        arcs=Arcs(first_arc, head[: first_arc[-1]].copy(), reach[:nodes].copy()),
    )


def start_times(network: Network) -> np.ndarray:
    """The time of each node."""
    return np.repeat(np.arange(len(network.first) - 1), np.diff(network.first))


@inlined
def most_price(times: int, size: int) -> int:
    """A limit on the scaled prices that keeps their sum along any path below BLOCKED / 4."""
    return BLOCKED // 4 // (times + size)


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


@inlined
def visit(network: Network, node: int, subgradient: np.ndarray) -> None:
    """Count a node of the shortest path."""
    network.usage[node] += 1
    if network.job[node] < len(subgradient):
        subgradient[network.job[node]] -= 1


@inlined
def stays(network: Network, node: int) -> bool:
    """Whether a compaction keeps the node. Those that wait stay even if they are blocked."""
    return network.cost[node] < BLOCKED or network.job[node] == len(network.price) - 1


@kernel
def compact_nodes(network: Network) -> None:
    """Drop the nodes that don't stay."""
    for job in range(len(network.price)):
        network.window[0, job], network.window[1, job] = len(network.first), -1
    kept = 0
    for time in range(len(network.first) - 1):
        start, network.first[time] = network.first[time], kept
        for node in range(start, network.first[time + 1]):
            if stays(network, node):
                job = network.job[node]
                network.window[0, job], network.window[1, job] = min(network.window[0, job], time), time
                network.job[kept], network.cost[kept] = job, network.cost[node]
                network.to_go[kept] = network.to_go[node]
                network.usage[kept] = USAGE_DECAY * network.usage[node]
                kept += 1
    network.first[-1] = kept
