"""The Lagrangian bound on a coarse clock, for times that are too large for a network, or zero.

Round lengths and release dates down to a unit, round due dates up, and leave out the jobs that then have no
length. That makes no job later, so a bound on the rounded jobs that remain at a node bounds the true ones.
Weights that are too large are rounded down likewise. No node is eliminated from the network of a coarse
bound: it must hold the best order of any remainder.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined
from bnb.tardiness.arrays import Jobs, divide_up, horizon, numbered
from bnb.tardiness.exact.arcs import with_arcs
from bnb.tardiness.exact.dominance import NEVER
from bnb.tardiness.exact.network import NO_CUTOFF, SCALE, most_price
from bnb.tardiness.exact.relaxation import weight_unit
from bnb.tardiness.exact.unlinked import block_unlinked, unlinked_network
from bnb.tardiness.exact.windows import widest_windows


class CoarseBound(NamedTuple):
    unit: int  # of time
    cost_unit: int
    price: np.ndarray  # (jobs,) scaled, in units of cost
    to_go: np.ndarray  # (times,) the shortest path from each multiple of the unit


def no_coarse_bound(jobs: Jobs) -> CoarseBound:
    return CoarseBound(NEVER, 1, np.zeros_like(jobs.due), np.zeros(1, np.int64))


@inlined
def coarse_bound(coarse: CoarseBound, prices_left: int, time: int) -> int:
    """A bound on the cost of the jobs whose prices add up to that, on a machine that is free from `time`."""
    return coarse.cost_unit * max(0, divide_up(prices_left + coarse.to_go[time // coarse.unit], SCALE))


def unit_for(jobs: Jobs, cells: int) -> int | None:
    """The least unit that gives a network of at most `cells`; None if no job would be left."""
    times = cells // (len(jobs.due) + 1) - 1
    if times < 1:
        return None
    unit = 1 + horizon(jobs) // times
    return unit if len(_kept(jobs, unit)[0]) else None


def _kept(jobs: Jobs, unit: int) -> tuple[np.ndarray, int]:
    """The jobs that keep a length and a weight, and the unit of weight."""
    per_weight = weight_unit(jobs.processing // unit + 1, jobs.weight, horizon(jobs) // unit + 1)
    return np.flatnonzero((jobs.processing >= unit) & (jobs.weight >= per_weight)), per_weight


class Rounded:
    """The jobs on a clock that ticks once per `unit`."""

    def __init__(self, jobs: Jobs, unit: int) -> None:
        kept, per_weight = _kept(jobs, unit)
        self._unit, self.cost_unit, self._size = unit, unit * per_weight, len(jobs.due)
        length, release, due, weight = (column[kept] for column in jobs[:4])
        self.jobs, origin = numbered(
            length // unit, release // unit, (due + unit - 1) // unit, weight // per_weight
        )
        self._origin = kept[origin]
        self._last_time = horizon(jobs) // unit  # the remainder of any prefix ends by then

    def bound(self, prices: np.ndarray, memory: int) -> Generator[int, None, CoarseBound]:
        """From the scaled prices of the rounded jobs. Arcs sharpen it, as far as they fit into `memory`."""
        times = self._last_time + 1
        network = unlinked_network(self.jobs, widest_windows(self.jobs, NO_CUTOFF, self._last_time), times)
        most, price = most_price(times, len(prices)), np.zeros(self._size, np.int64)
        network.price[:-1] = price[self._origin] = np.clip(prices, -most, most)
        block_unlinked(network, NEVER)  # blocks nothing, and finds the shortest paths
        network = yield from with_arcs(self.jobs, network, NEVER, memory)
        to_go = np.minimum.reduceat(network.to_go, network.first[:-1])
        return CoarseBound(self._unit, self.cost_unit, price, to_go)
