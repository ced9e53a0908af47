"""The default solver for one machine with release dates.

A node is the beginning of an order, and a branch appends a job. Levels are searched breadth-first, and of the
nodes with one set of jobs only the unbeaten ones stay (`tree`, `levels`, `dominance`). A Lagrangian
relaxation to a shortest path through time bounds a node by a look-up (`network`, `prices`); where times are
too large for that, Chu's bound does (`bounds`). Narrow sweeps and annealing (`heuristics`) find the orders,
and a wide sweep proves one (`block`).

First the incumbent is cut into blocks wherever all later jobs are released after the earlier ones end.
Leaving jobs out never raises the cost, so the optima of the blocks add up to a bound. Blocks whose orders
collide are joined.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from bnb.instances import Instance, Tardiness
from bnb.kernels.random import new_random
from bnb.result import Result
from bnb.search import Search
from bnb.tardiness.block import Block, Settings
from bnb.tardiness.bounds import root_bound
from bnb.tardiness.heuristics import HOT, anneal, short_run
from bnb.tardiness.jobs import reduced, timed
from bnb.tardiness.ndprtt import ndprtt
from bnb.tardiness.network import new_network, shortest_path
from bnb.tardiness.prices import ascend, first_ascent
from bnb.tardiness.tree import Sweep
from bnb.tardiness.windows import tighten

DEFAULT_MEMORY = 1500 * 2**20  # unless the user sets a limit; more buys few proofs
MAX_ANNEALED_JOBS = 10_000  # with more, annealing all of them first would keep the blocks waiting
JOBS_PER_SLICE = 2000  # handing over an order of so many jobs takes a small share of a slice


def solve(instance: Tardiness, *, search: Search, heuristic: bool = True) -> Result:
    """Branch-and-bound with a memory of job sets and a Lagrangian bound."""
    memory = search.memory if search.limits.memory_limit else min(search.memory, DEFAULT_MEMORY)
    plan = _Plan(instance, search, Settings(heuristic, memory, new_random(search.limits.seed)))
    steps, slices = plan.solve(), 0
    while search.running() and next(steps, False) is None:
        slices += 1
        if slices % (1 + instance.num_jobs // JOBS_PER_SLICE) == 0:
            plan.offer()
    plan.offer()
    return search.result("stopped at the limit of its memory or size" if search.running() else "")


def warm_up(instance: Instance) -> None:
    _load_kernels()


@cache
def _load_kernels() -> None:
    jobs = reduced(np.array([3, 2, 1]), np.array([0, 1, 2]), np.array([3, 3, 3])).jobs
    list(anneal(jobs, ndprtt(jobs), 0, HOT, new_random(0)))
    network = new_network(jobs, root_bound(jobs) + 9)
    ascend(network, first_ascent(jobs, jobs.by_release), 1, 9)
    shortest_path(network)
    tighten(jobs, network, 9)
    Sweep(jobs, network, 9, 1, 0).advance(0)


class _Plan:
    """An order of all jobs, and its division into blocks."""

    def __init__(self, instance: Tardiness, search: Search, settings: Settings) -> None:
        self._search, self._settings = search, settings
        self._whole = reduced(
            *np.array([instance.processing, instance.release, instance.due], dtype=np.int64)
        )
        self._jobs = jobs = self._whole.jobs
        orders = [ndprtt(jobs) if settings.heuristic else jobs.by_release.copy()]
        if search.order is not None:
            orders.append(np.argsort(self._whole.origin)[search.order])
        self._order = min(orders, key=lambda order: timed(jobs, order)[0])
        self.offer()
        self._raise_bound(root_bound(jobs))

    def offer(self) -> None:
        cost = timed(self._jobs, self._order)[0]
        self._search.offer(self._whole.offset + self._whole.unit * cost, self._whole.origin[self._order])

    def _raise_bound(self, bound: int) -> None:
        self._search.raise_bound(self._whole.offset + self._whole.unit * bound)

    def solve(self) -> Iterator[None]:
        """Yields after each slice of work."""
        if self._settings.heuristic and len(self._order) <= MAX_ANNEALED_JOBS:
            yield from self._anneal()
        starts = self._cuts()
        bounds = np.zeros_like(starts)
        while True:
            stops = np.append(starts[1:], len(self._order))
            unproven = np.flatnonzero(self._costs(starts) > bounds)
            total = int(bounds.sum())
            for i in unproven[np.argsort((stops - starts)[unproven], kind="stable")]:
                others = total - int(bounds[i])
                for bound in self._solve_block(self._order[starts[i] : stops[i]], int(bounds[i])):
                    bounds[i], total = bound, others + bound
                    self._raise_bound(total)
                    yield
            # A block that costs more than its bound is delayed by the one before it.
            apart = self._costs(starts) <= bounds
            apart[0] = True
            if apart.all():
                return
            starts, bounds = starts[apart], np.add.reduceat(bounds, np.flatnonzero(apart))

    def _anneal(self) -> Iterator[None]:
        """A better first order gives smaller blocks and networks."""
        best, work = timed(self._jobs, self._order)[0], short_run(self._jobs)
        for cost, order in anneal(self._jobs, self._order, work, HOT, self._settings.random):
            if cost < best:
                best, self._order = cost, order.copy()
            yield

    def _cuts(self) -> np.ndarray:
        """The positions at which blocks start."""
        ends = timed(self._jobs, self._order)[1]
        first_release = np.minimum.accumulate(self._jobs.release[self._order][::-1])[::-1]
        return np.flatnonzero(np.append(True, ends[:-1] <= first_release[1:]))

    def _costs(self, starts: np.ndarray) -> np.ndarray:
        """What each block costs in the order of all jobs."""
        ends = timed(self._jobs, self._order)[1]
        return np.add.reduceat(np.maximum(ends - self._jobs.due[self._order], 0), starts)

    def _solve_block(self, section: np.ndarray, bound: int) -> Iterator[int]:
        """Reorder a section of the order as if there were no other jobs. Yields bounds on its cost."""
        members, jobs = section.copy(), self._jobs
        part, origin, offset, unit = reduced(
            jobs.processing[members], jobs.release[members], jobs.due[members]
        )
        block = Block(part, np.argsort(origin), -((offset - bound) // unit), self._settings)
        nodes = self._search.nodes
        yield offset + unit * block.bound
        placed = block.order
        for _ in block.solve():
            if block.order is not placed:
                placed = block.order
                section[:] = members[origin[placed]]
            self._search.nodes = nodes + block.nodes
            yield offset + unit * block.bound
