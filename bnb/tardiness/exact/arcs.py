"""Shortest paths over explicit arcs.

An arc is left out if a swap of its two jobs is better (see `dominance`), or if every path over it is
too long to beat the cutoff.
"""

from collections.abc import Generator
from itertools import pairwise

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.tardiness.arrays import SLICE, Jobs
from bnb.tardiness.exact.network import BLOCKED, Arcs, Network, stays, visit

MAX_PAIRS = 2**28  # of nodes that are tried as arcs; with more, eliminating nodes first is quicker
BYTES_PER_ARC = 16  # with its copies in the branches


@kernel
def count_pairs(network: Network) -> int:
    """How many arcs there would be if any node could follow any other."""
    first, pairs = network.first, 0
    for time in range(len(first) - 2):
        for node in range(first[time], first[time + 1]):
            end = time + network.length[network.job[node]]
            pairs += first[end + 1] - first[end]
    return pairs


def with_arcs(jobs: Jobs, network: Network, limit: int, memory: int) -> Generator[int, None, Network]:
    """After `block_unlinked`: take over the network's nodes, or return it if the arcs outgrow `memory`."""
    nodes, pairs = network.first[-1], count_pairs(network)
    room = min(pairs + len(network.price), MAX_PAIRS, memory // BYTES_PER_ARC)
    arcs = Arcs(np.empty(nodes + 1, np.uint32), np.empty(room, np.uint32), np.empty(nodes, np.int64))
    arcs.first[-2:] = room  # none leaves the finish
    result, slices = network._replace(linked=True, arcs=arcs), 1 + pairs // SLICE
    times = np.searchsorted(network.first, np.arange(slices)[::-1] * network.first[-2] // slices)
    for stop, start in pairwise([len(network.first) - 2, *times]):
        yield pairs // slices
        if not _link(jobs, result, limit, start, stop):
            return network
    return result


@kernel
def _link(jobs: Jobs, network: Network, limit: int, start: int, stop: int) -> bool:
    """Give arcs to the nodes of the times from `start` up to `stop`.

    Works back from the finish, so that `to_go` already knows of the arcs that are left out later on.
    """
    first, to_go, arcs = network.first, network.to_go, network.arcs
    arc = np.int64(arcs.first[first[stop]])
    for time in range(stop - 1, start - 1, -1):
        for node in range(first[time + 1] - 1, first[time] - 1, -1):
            if arc < len(network.price):
                return False
            job, rest = network.job[node], BLOCKED
            own, end = network.cost[node] - network.price[job], time + network.length[job]
            spare = limit - network.to_time[time] - own
            for head in range(np.uint64(first[end]), np.uint64(first[end + 1])):
                if to_go[head] <= spare and _may_follow(jobs, time, job, network.job[head]):
                    arc -= 1
                    arcs.head[arc], rest = head, min(rest, to_go[head])
            arcs.first[node], to_go[node] = arc, rest + own
            if rest == BLOCKED:
                network.cost[node] = to_go[node] = BLOCKED
    return True


@inlined
def _may_follow(jobs: Jobs, start: int, job: int, other: int) -> bool:
    """Whether the best order may have `other` right after `job`. Either may be the waiting."""
    if other == len(jobs.due) or jobs.release[other] > start:
        return True
    if job == len(jobs.due):
        return False
    end = start + jobs.processing[job] + jobs.processing[other]
    loss = jobs.weight[job] * min(max(0, end - jobs.due[job]), jobs.processing[other])
    gain = jobs.weight[other] * min(max(0, end - jobs.due[other]), jobs.processing[job])
    return gain < loss + (job < other)  # of a swap


@kernel
def compact_arcs(network: Network) -> None:
    """Comes before `compact_nodes`."""
    nodes, (first, head, moved) = network.first[-1], network.arcs
    kept = 0
    for node in range(nodes):
        moved[node] = kept
        kept += stays(network, node)
    arc = 0
    for node in range(nodes):
        start, stop, first[moved[node]] = first[node], first[node + 1], arc
        if network.cost[node] < BLOCKED:
            for old in range(start, stop):
                if network.cost[head[old]] < BLOCKED:
                    head[arc] = moved[head[old]]
                    arc += 1
    first[kept] = arc


@subroutine
def path_by_arcs(network: Network) -> int:
    to_go, (first, head, _) = network.to_go, network.arcs
    node = np.uint64(network.first[-1] - 1)
    to_go[node] = network.cost[node]
    while node:
        stop = first[node]
        node -= np.uint64(1)
        rest, arc = BLOCKED, np.uint64(first[node])
        while arc < stop:
            rest = min(rest, to_go[head[arc]])
            arc += np.uint64(1)
        to_go[node] = min(BLOCKED, rest + network.cost[node] - network.price[network.job[node]])
    return to_go[_first_node(network)]


@inlined
def _first_node(network: Network) -> int:
    best = 0
    for node in range(network.first[1]):
        best = node if network.to_go[node] < network.to_go[best] else best
    return best


@subroutine
def follow_arcs(network: Network, subgradient: np.ndarray) -> None:
    """Visit the nodes of the shortest path."""
    to_go, (first, head, _) = network.to_go, network.arcs
    node = _first_node(network)
    while node != network.first[-1] - 1:
        visit(network, node, subgradient)
        best = head[first[node]]
        for arc in range(first[node], first[node + 1]):
            best = head[arc] if to_go[head[arc]] < to_go[best] else best
        node = np.int64(best)  # type: ignore[assignment]


@kernel
def block_by_arcs(network: Network, limit: int) -> None:
    """Block the nodes, and drop the arcs, through which every path is longer than `limit`."""
    path_by_arcs(network)
    nodes, to_go, (first, head, reach) = network.first[-1], network.to_go, network.arcs
    for node in range(nodes):
        reach[node] = 0 if node < network.first[1] else BLOCKED
    arc = 0
    for node in range(nodes - 1):
        start, stop, first[node] = first[node], first[node + 1], arc
        if reach[node] + to_go[node] > limit:
            network.cost[node] = BLOCKED
            continue
        so_far = reach[node] + network.cost[node] - network.price[network.job[node]]
        for old in range(start, stop):
            if so_far + to_go[head[old]] <= limit:
                head[arc], reach[head[old]] = head[old], min(reach[head[old]], so_far)
                arc += 1
    first[nodes - 1] = first[nodes] = arc
