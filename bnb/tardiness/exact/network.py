"""The network of the Lagrangian relaxation. A node starts a job at a time, or waits for one unit."""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, subroutine
from bnb.tardiness.arrays import Jobs

SCALE = 1024  # prices are whole multiples of 1 / SCALE, so that every bound is exact
BLOCKED = 2**59
LISTS = 3  # by due date, by length, by release date

# Which nodes may follow a node. Each kind has its module.
BY_LISTS = 0  # equal weights: those that no swap of neighbours improves
UNLINKED = 1  # other weights, at first: all that start at its end
BY_ARCS = 2  # other weights, once few nodes are left: again those that no swap improves


class Lists(NamedTuple):
    """The three lists of a time take the same range of places as its nodes, and end with the waiting node."""

    listed: np.ndarray  # (nodes, LISTS) the node at each place of each list
    onward: np.ndarray  # (nodes, LISTS) the place in each list from which on nodes may follow this one
    least: np.ndarray  # (nodes, LISTS) scratch: running minima


class Arcs(NamedTuple):
    first: np.ndarray  # (nodes + 1,) the first arc out of each node
    head: np.ndarray  # (arcs,) the node that it leads to
    reach: np.ndarray  # (nodes,) scratch


class Network(NamedTuple):
    """Nodes are numbered by time, then by job. Each time ends with its waiting node, whose job is `jobs`."""

    kind: int
    first: np.ndarray  # (times + 1,) the first node of each time
    job: np.ndarray  # (nodes,)
    cost: np.ndarray  # (nodes,) scaled, or BLOCKED
    to_go: np.ndarray  # (nodes,) the shortest path from each node, itself included
    usage: np.ndarray  # (nodes,) how often shortest paths took each node, the recent ones counting most
    length: np.ndarray  # (jobs + 1,) waiting takes 1
    price: np.ndarray  # (jobs + 1,) scaled; waiting has none
    window: np.ndarray  # (2, jobs + 1) the times of each job's first and last node
    fading: float  # the share of `usage` that a compaction keeps
    lists: Lists  # empty unless BY_LISTS
    from_time: np.ndarray  # (times,) if UNLINKED: the shortest path from each time
    arcs: Arcs  # empty unless BY_ARCS


def allocated(jobs: Jobs, kind: int, times: int, nodes: int, fading: float = 1.0) -> Network:
    listed = nodes if kind == BY_LISTS else 0
    return Network(
        kind=kind,
        first=np.empty(times + 1, np.int64),
        job=np.empty(nodes, np.uint32),
        cost=np.empty(nodes, np.int64),
        to_go=np.empty(nodes, np.int64),
        usage=np.zeros(nodes, np.float32),
        length=np.append(jobs.processing, 1),
        price=np.zeros(len(jobs.due) + 1, np.int64),
        window=np.empty((2, len(jobs.due) + 1), np.int64),
        fading=fading,
        lists=Lists(*(np.empty((listed, LISTS), dtype) for dtype in (np.uint32, np.uint32, np.int64))),
        from_time=np.empty(times, np.int64),
        arcs=Arcs(np.zeros(1, np.uint32), np.empty(0, np.uint32), np.empty(0, np.int64)),
    )


def no_network(jobs: Jobs) -> Network:
    """Stands in where a kernel takes a network and there is none."""
    return allocated(jobs, UNLINKED, times=0, nodes=0)


def copied(network: Network) -> Network:
    """A copy without the room that dropped nodes have left."""
    nodes, (first_arc, head, reach) = network.first[-1], network.arcs
    first_arc = first_arc[: nodes + 1].copy()
    return network._replace(
        **{name: getattr(network, name)[:nodes].copy() for name in ("job", "cost", "to_go", "usage")},
        **{name: getattr(network, name).copy() for name in ("first", "price", "window", "from_time")},
        lists=Lists(*(table[:nodes].copy() for table in network.lists)),
        arcs=Arcs(first_arc, head[: first_arc[-1]].copy(), reach[:nodes].copy()),
    )


def start_times(network: Network) -> np.ndarray:
    """The time of each node."""
    return np.repeat(np.arange(len(network.first) - 1), np.diff(network.first))


@inlined
def most_price(times: int, size: int) -> int:
    """A limit on the scaled prices that keeps what any path earns and owes below BLOCKED / 4."""
    return BLOCKED // 4 // (times + size)


@inlined
def waiting_cost(time: int, last_release: int, earliest_end: int) -> int:
    """Waiting leads to a job at its release date, or to the finish: not before `earliest_end`."""
    return BLOCKED if last_release <= time < earliest_end else 0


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
def visit(network: Network, node: int, shortfall: np.ndarray) -> None:
    """Count a node of the shortest path."""
    network.usage[node] += 1
    if network.job[node] < len(shortfall):
        shortfall[network.job[node]] -= 1


@inlined
def stays(network: Network, node: int) -> bool:
    """Whether a compaction keeps the node. Those that wait stay even if they are blocked."""
    return network.cost[node] < BLOCKED or network.job[node] == len(network.price) - 1


@subroutine
def compact_nodes(network: Network) -> None:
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
                network.usage[kept] = network.fading * network.usage[node]
                kept += 1
    network.first[-1] = kept
