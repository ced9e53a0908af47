"""The Lagrangian bound on a coarse clock, for times that are too large for a network, or zero.

Round lengths and release dates down to a unit, round due dates up, and leave out the jobs that then have no
length. That makes no job later, so a bound on the rounded jobs that remain at a node bounds the true ones.
The network of a coarse bound is not pruned: it must hold the best order of any remainder.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined
from bnb.tardiness.arrays import Jobs, horizon, numbered
from bnb.tardiness.exact.dominance import NEVER
from bnb.tardiness.exact.relaxation import SCALE, new_network, shortest_path


class CoarseBound(NamedTuple):
    unit: int
    price: np.ndarray  # (jobs,) scaled, in units
    to_go: np.ndarray  # (times,) the shortest path from each multiple of the unit


def no_coarse_bound(jobs: Jobs) -> CoarseBound:
    return CoarseBound(NEVER, np.zeros_like(jobs.due), np.zeros(1, np.int64))


@inlined
def coarse_bound(coarse: CoarseBound, owed: int, time: int) -> int:
    """A bound on the cost of jobs whose prices add up to `owed`, on a machine that is free from `time`."""
    return coarse.unit * max(0, -(-(owed + coarse.to_go[time // coarse.unit]) // SCALE))


def unit_for(jobs: Jobs, cells: int) -> int | None:
    """The least unit that gives a network of at most `cells`; None if no job would keep a length."""
    times = cells // (len(jobs.due) + 1) - 1
    if times < 1:
        return None
    unit = 1 + horizon(jobs) // times
    return unit if unit <= jobs.processing.max() else None


class Rounded:
    """The jobs on a clock that ticks once per `unit`."""

    def __init__(self, jobs: Jobs, unit: int) -> None:
        self._unit, self._size = unit, len(jobs.due)
        kept = np.flatnonzero(jobs.processing >= unit)
        self.jobs, origin = numbered(
            jobs.processing[kept] // unit, jobs.release[kept] // unit, -(-jobs.due[kept] // unit)
        )
        self._origin = kept[origin]
        self._last_time = horizon(jobs) // unit  # the remainder of any prefix ends by then

    def order_like(self, order: np.ndarray) -> np.ndarray:
        return np.argsort(np.argsort(order)[self._origin])

    def bound(self, prices: np.ndarray) -> CoarseBound:
        """From the scaled prices of the rounded jobs."""
        network = new_network(self.jobs, NEVER, last_time=self._last_time)
        network.price[:-1] = prices
        shortest_path(network)
        price = np.zeros(self._size, np.int64)
        price[self._origin] = prices
        return CoarseBound(self._unit, price, network.least[network.first[:-1], 0])
