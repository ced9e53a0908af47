"""Windows of start times: a second way to branch, for gaps that no beam can close.

Where many jobs are on time in any order, a beam must carry every set of them. The relaxation needn't, and
splitting the window of a job that it runs partly early and partly late raises its bound on both sides.
"""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.tardiness.arrays import Jobs
from bnb.tardiness.exact.dominance import NEVER
from bnb.tardiness.exact.network import BLOCKED, BY_LISTS, SCALE, Network, copied, node_at, start_times
from bnb.tardiness.exact.precedence import narrow_windows
from bnb.tardiness.exact.relaxation import compact, prune
from bnb.tardiness.heuristics.construction import eased_order
from bnb.tardiness.parameters import Parameters

BYTES_PER_BRANCH = 500  # besides its arrays


class Branch(NamedTuple):
    bound: int
    age: int  # the newest is least, so that equal bounds go depth-first
    windows: np.ndarray  # (2, jobs) each job's first and last start
    prices: np.ndarray  # (jobs,) its parent's


class Branches:
    """The open branches: least bound first while they fit into their share of `memory`, then depth-first."""

    def __init__(self, memory: int, parameters: Parameters) -> None:
        self._memory, self._start_weight = int(parameters.branch_memory * memory), parameters.start_weight
        self._heap: list[Branch] = []
        self._stack: list[Branch] = []
        self._ages = count(0, -1)

    def split(self, network: Network, bound: int) -> None:
        prices = network.price[:-1] / SCALE
        for windows in reversed(halves(network, self._start_weight)):
            branch = Branch(bound, next(self._ages), windows, prices)
            if len(self._heap) * (BYTES_PER_BRANCH + windows.nbytes + prices.nbytes) < self._memory:
                heapq.heappush(self._heap, branch)
            else:
                self._stack.append(branch)

    def pop(self) -> Branch:
        return self._stack.pop() if self._stack else heapq.heappop(self._heap)

    def least_bound(self) -> int:
        return min((branch.bound for branch in self._heap[:1] + self._stack), default=NEVER)


def halves(network: Network, start_weight: float) -> tuple[np.ndarray, np.ndarray]:
    """Divide the windows at the mean start of the job whose cost varies most on the recent shortest paths.

    Some window must hold two starts; if none does, a beam of any width settles the network.
    """
    early, late = network.window[:, :-1].copy(), network.window[:, :-1].copy()
    times = start_times(network)
    score = _spread(network, network.cost[: len(times)] / SCALE) + start_weight * _spread(network, times)
    job = np.where(early[0] < early[1], score[:-1], -1).argmax()
    early[1, job] = np.clip(int(_mean(network, times)[job]), early[0, job], early[1, job] - 1)
    late[0, job] = early[1, job] + 1
    return early, late


def restricted(network: Network, windows: np.ndarray) -> Network:
    """A copy in which every job starts within its window."""
    part = copied(network)
    _block_outside(part, windows)
    compact(part)
    return part


@kernel
def _block_outside(network: Network, windows: np.ndarray) -> None:
    for time in range(len(network.first) - 1):
        for node in range(network.first[time], network.first[time + 1] - 1):
            if not windows[0, network.job[node]] <= time <= windows[1, network.job[node]]:
                network.cost[node] = BLOCKED


def suggested_order(jobs: Jobs, network: Network) -> np.ndarray:
    """From the tardiness that the jobs have on the recent shortest paths."""
    return eased_order(jobs, _mean(network, network.cost[: network.first[-1]] / SCALE)[:-1] / jobs.weight)


def _mean(network: Network, values: np.ndarray) -> np.ndarray:
    """For each job, the mean of a value of its nodes, weighted by their usage."""
    job, weight = network.job[: len(values)], network.usage[: len(values)] + 1e-9
    return np.bincount(job, weight * values) / np.maximum(np.bincount(job, weight), 1e-9)


def _spread(network: Network, values: np.ndarray) -> np.ndarray:
    return _mean(network, np.abs(values - _mean(network, values)[network.job[: len(values)]]))


def tighten(jobs: Jobs, network: Network, cutoff: int) -> None:
    """Drop the nodes that the windows or the prices rule out."""
    block_overtaking(jobs, network)
    if network.kind != BY_LISTS:
        windows = network.window[:, :-1].copy()
        narrow_windows(jobs, windows)
        _block_outside(network, windows)
    prune(network, cutoff)


@kernel
def block_overtaking(jobs: Jobs, network: Network) -> None:
    """Block the nodes that would put a job on the wrong side of a twin: one of the same length.

    Of two twins the lower number goes first, if it is no lighter and is released when the other starts (see
    `dominance`).
    """
    size, opens, closes = len(jobs.due), network.window[0], network.window[1]
    for job in range(size):
        length, checked = jobs.processing[job], 0
        for twin in jobs.by_release:
            if _leads(jobs, twin, job) and opens[twin] + length > checked:
                _block_starts(network, job, max(checked, jobs.release[twin]), opens[twin] + length)
                checked = opens[twin] + length
    for job in range(size - 1, -1, -1):
        length, too_late = jobs.processing[job], len(network.first)
        for twin in range(job + 1, size):
            if _leads(jobs, job, twin) and jobs.release[job] <= opens[twin]:
                too_late = min(too_late, closes[twin] - length + 1)
        _block_starts(network, job, too_late, len(network.first))


@inlined
def _leads(jobs: Jobs, one: int, other: int) -> bool:
    twins = one < other and jobs.processing[one] == jobs.processing[other]
    return twins and jobs.weight[one] >= jobs.weight[other]


@subroutine
def _block_starts(network: Network, job: int, first: int, stop: int) -> None:
    """Block the job's nodes from time `first` up to `stop`, and narrow its window if they are at an edge."""
    opens, closes = network.window[0, job], network.window[1, job]
    for time in range(max(first, opens), min(stop, closes + 1)):
        node = node_at(network, time, job)
        if node >= 0:
            network.cost[node] = BLOCKED
    if first <= opens < stop:
        network.window[0, job] = stop
    elif first <= closes < stop:
        network.window[1, job] = first - 1
