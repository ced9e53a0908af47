"""The Lagrangian relaxation: a shortest path through time, on which a job may run any number of times.

Each job has a price, which a path earns whenever it runs the job and owes once. An order is a path that earns
what it owes, so any prices give a bound. Which job may follow which depends on the kind of the `network`.
"""

from collections.abc import Generator

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.tardiness.arrays import Jobs, horizon, weighted
from bnb.tardiness.exact.arcs import (
    block_by_arcs,
    compact_arcs,
    count_pairs,
    follow_arcs,
    path_by_arcs,
    with_arcs,
)
from bnb.tardiness.exact.lists import (
    block_by_lists,
    compact_lists,
    follow_lists,
    listed_network,
    path_by_lists,
)
from bnb.tardiness.exact.network import (
    BY_ARCS,
    BY_LISTS,
    SCALE,
    UNLINKED,
    Network,
    compact_nodes,
    copied,
    most_price,
)
from bnb.tardiness.exact.precedence import NO_CUTOFF, narrow_windows, widest_windows
from bnb.tardiness.exact.unlinked import block_unlinked, follow_unlinked, path_unlinked, unlinked_network
from bnb.tardiness.parameters import Parameters

MAX_CELLS = 2**22  # jobs x times of a network with lists
BYTES_PER_CELL = 160  # at the peak, while such a network is built
BYTES_PER_UNLINKED_CELL = 80  # at the peak, while a branch is split
BYTES_PER_ARC = 16  # with its copies in the branches
BYTES_PER_PAIR = 32  # of jobs, in the subgradient method's metric and its copies


def most_cells(jobs: Jobs, memory: int, parameters: Parameters) -> int:
    memory -= BYTES_PER_PAIR * len(jobs.due) ** 2
    if weighted(jobs):
        return min(parameters.unlinked_cells * parameters.max_cells, memory // BYTES_PER_UNLINKED_CELL)
    return min(parameters.max_cells, MAX_CELLS, memory // BYTES_PER_CELL)


def fits(jobs: Jobs, cells: int) -> bool:
    """Whether the jobs can have a network. One of no length would be a loop in it."""
    times = horizon(jobs) + 1
    small = (len(jobs.due) + 1) * times <= cells and weight_unit(jobs.processing, jobs.weight, times) == 1
    return small and bool(jobs.processing.all())


def weight_unit(processing: np.ndarray, weight: np.ndarray, times: int) -> int:
    """What to divide the weights by, so that a job's cost and the delay that it causes fit into a price.

    The scaled cost of any order is then below BLOCKED / 4, as it is at most `times` such prices.
    """
    if weight.max() == 1:
        return 1  # MAX_CELLS sees to it
    dearest = int(weight.sum()) * int(processing.max()) + int(weight.max()) * times
    return 1 + SCALE * dearest // most_price(times, len(weight))


def new_network(jobs: Jobs, cutoff: int, *, fading: float = 1.0) -> Network:
    """A network that holds the best order, if that costs less than `cutoff`."""
    if weighted(jobs):
        windows = widest_windows(jobs, cutoff, horizon(jobs))
        narrow_windows(jobs, windows)
        return unlinked_network(jobs, windows, horizon(jobs) + 1, fading)
    network = listed_network(jobs, cutoff, horizon(jobs) + 1, fading)
    compact(network)
    return network


def paths_from_times(jobs: Jobs, prices: np.ndarray, last_time: int) -> np.ndarray:
    """The shortest path from each time, in a network that holds the best order of any remainder."""
    if weighted(jobs):
        network = unlinked_network(jobs, widest_windows(jobs, NO_CUTOFF, last_time), last_time + 1, 1.0)
    else:
        compact(network := listed_network(jobs, NO_CUTOFF, last_time + 1, 1.0))
    network.price[:-1] = prices
    shortest_path(network)
    return network.from_time if weighted(jobs) else network.lists.least[network.first[:-1], 0]


def linked(
    jobs: Jobs, network: Network, cutoff: int, memory: int, parameters: Parameters
) -> Generator[None, None, Network]:
    """An unlinked network with arcs, if they are few enough. It takes the place of the argument."""
    if network.kind != UNLINKED or (pairs := count_pairs(network)) > parameters.max_pairs:
        return network
    limit, room = _limit(network, cutoff), min(pairs + len(network.price), memory // BYTES_PER_ARC)
    shortest_path(network)
    to_time, slices = block_unlinked(network, limit), 1 + pairs // parameters.slice_work
    network = yield from with_arcs(jobs, network, to_time, limit, room, slices)
    prune(network, cutoff)
    yield
    return copied(network)


def pass_work(network: Network) -> int:
    nodes = int(network.first[-1])
    if network.kind == BY_ARCS:
        return 2 * nodes + int(network.arcs.first[nodes]) // 2
    return 2 * nodes if network.kind == BY_LISTS else nodes // 2


@kernel
def shortest_path(network: Network) -> int:
    """The scaled bound that the prices give."""
    owed = network.price.sum()
    if network.kind == BY_LISTS:
        return owed + path_by_lists(network)
    return owed + (path_by_arcs(network) if network.kind == BY_ARCS else path_unlinked(network))


@subroutine
def count_shortfall(network: Network, shortfall: np.ndarray) -> None:
    """After `shortest_path`: for each job, 1 less the number of times that the path runs it."""
    shortfall.fill(1)
    if network.kind == BY_LISTS:
        follow_lists(network, shortfall)
    elif network.kind == BY_ARCS:
        follow_arcs(network, shortfall)
    else:
        follow_unlinked(network, shortfall)


def prune(network: Network, cutoff: int) -> None:
    """Drop the nodes through which no path costs less than `cutoff`. Leaves `to_go` valid for the prices."""
    shortest_path(network)
    block = {BY_LISTS: block_by_lists, BY_ARCS: block_by_arcs, UNLINKED: block_unlinked}[network.kind]
    block(network, _limit(network, cutoff))
    compact(network)


def _limit(network: Network, cutoff: int) -> int:
    """The length of the longest path that may be an order below the cutoff."""
    return (cutoff - 1) * SCALE - int(network.price.sum())


@kernel
def compact(network: Network) -> None:
    """Drop the blocked nodes, but for those that wait."""
    if network.kind == BY_LISTS:
        compact_lists(network)
    elif network.kind == BY_ARCS:
        compact_arcs(network)
    compact_nodes(network)
