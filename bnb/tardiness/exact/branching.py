"""Windows of start times: a second way to branch, for gaps that no beam can close.

Where many jobs are on time in any order, a beam must carry every set of them. The relaxation needn't, and
splitting the window of a job that it runs partly early and partly late raises its bound on both sides.
"""

import heapq
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from bnb.search.parameters import Group, number, switch
from bnb.tardiness.arrays import Jobs
from bnb.tardiness.exact.dominance import NEVER
from bnb.tardiness.exact.network import SCALE, Network, start_times

BYTES_PER_BRANCH = 500  # besides its arrays
MEMORY_SHARE = 1 / 16  # for the open branches
LEAST_USAGE = 1e-9  # so that a job on no recent path gets the plain mean of its nodes
START_WEIGHT = 1e-3  # a job whose start varies, but not its cost, is the last choice to branch on


@dataclass(frozen=True)
class BranchingParameters(Group):
    window_branching: bool = switch("where beams stall, branch on whether a job starts early or late")
    branch_width: int = number(64, 1, 4096, "width of the beam in a branch")
    branch_passes: int = number(2, 0, 100, "subgradient steps per job in a branch")


class Branch(NamedTuple):
    bound: int
    age: int  # counts down, so that equal bounds go depth-first
    windows: np.ndarray  # (2, jobs) each job's first and last start
    prices: np.ndarray  # (jobs,) its parent's


class Branches:
    """The open branches: least bound first while they fit into their share of `memory`, then depth-first."""

    def __init__(self, memory: int) -> None:
        self._memory = MEMORY_SHARE * memory
        self._heap: list[Branch] = []
        self._stack: list[Branch] = []
        self._ages = count(0, -1)

    def split(self, network: Network, bound: int) -> None:
        prices = network.price[:-1] / SCALE
        for windows in reversed(halves(network)):
            branch = Branch(bound, next(self._ages), windows, prices)
            if len(self._heap) * (BYTES_PER_BRANCH + windows.nbytes + prices.nbytes) < self._memory:
                heapq.heappush(self._heap, branch)
            else:
                self._stack.append(branch)

    def pop(self) -> Branch:
        return self._stack.pop() if self._stack else heapq.heappop(self._heap)

    def least_bound(self) -> int:
        return min((branch.bound for branch in self._heap[:1] + self._stack), default=NEVER)


def halves(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Divide the windows at the mean start of the job whose cost varies most on the recent shortest paths.

    Some window must hold two starts; if none does, a beam of any width settles the network.
    """
    early, late = network.window[:, :-1].copy(), network.window[:, :-1].copy()
    times = start_times(network)
    score = _spread(network, network.cost[: len(times)] / SCALE) + START_WEIGHT * _spread(network, times)
    job = np.where(early[0] < early[1], score[:-1], -1).argmax()
    early[1, job] = np.clip(int(_mean(network, times)[job]), early[0, job], early[1, job] - 1)
    late[0, job] = early[1, job] + 1
    return early, late


def mean_tardiness(jobs: Jobs, network: Network) -> np.ndarray:
    """Of each job, on the recent shortest paths."""
    return _mean(network, network.cost[: network.first[-1]] / SCALE)[:-1] / jobs.weight


def _mean(network: Network, values: np.ndarray) -> np.ndarray:
    """For each job, the mean of a value of its nodes, weighted by their usage."""
    job, weight = network.job[: len(values)], network.usage[: len(values)] + LEAST_USAGE
    return np.bincount(job, weight * values) / np.maximum(np.bincount(job, weight), LEAST_USAGE)


def _spread(network: Network, values: np.ndarray) -> np.ndarray:
    return _mean(network, np.abs(values - _mean(network, values)[network.job[: len(values)]]))
