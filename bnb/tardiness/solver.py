"""The default solver for one machine with release dates.

A node is a prefix of an order, and a branch appends a job. Levels are searched breadth-first, and of the
nodes with one set of jobs only the unbeaten ones stay (`tree`, `levels`, `dominance`). A Lagrangian
relaxation to a shortest path through time bounds a node by a look-up (`relaxation`, `subgradient`); where
times are too large for that, Chu's bound does (`bounds`, `coarse`). Narrow beams and `annealing` find the
orders, and a wide beam or `branching` on windows proves one. `exact.driver` gives them their turns.

First the incumbent is cut into blocks wherever all later jobs are released after the earlier ones end.
Leaving jobs out never raises the cost, so the optima of the blocks add up to a bound. Blocks whose orders
collide are joined.
"""

from collections.abc import Iterator

import numpy as np

from bnb.kernels.random import new_random
from bnb.result import Result
from bnb.search import Search
from bnb.tardiness.arrays import columns, reduced, subset, timed
from bnb.tardiness.exact.bounds import root_bound
from bnb.tardiness.exact.driver import ExactSearch, Settings
from bnb.tardiness.heuristics.annealing import anneal, short_run
from bnb.tardiness.heuristics.construction import ndprtt
from bnb.tardiness.parameters import DEFAULTS, Parameters
from bnb.tardiness.problem import Tardiness
from bnb.tardiness.warm_up import SAMPLES, warm_up, warm_up_steps

__all__ = ["SAMPLES", "solve", "warm_up", "warm_up_steps"]

BYTES_PER_JOB = 400  # in the arrays of all jobs, of a block and of its auction
ANSWER_SECONDS_PER_JOB = 4e-6  # to build the schedule


def solve(
    instance: Tardiness, *, search: Search, heuristic: bool = True, parameters: Parameters = DEFAULTS
) -> Result:
    """Branch-and-bound with a memory of job sets and a Lagrangian bound."""
    if search.proven:
        return search.result()
    search.require_memory(arrays := BYTES_PER_JOB * instance.num_jobs)
    search.reserve = min(ANSWER_SECONDS_PER_JOB * instance.num_jobs, search.limits.time_limit / 2)
    memory = search.memory - arrays
    memory = memory if search.limits.memory_limit else min(memory, parameters.default_memory)
    random = new_random(search.limits.seed)
    blocks = _Blocks(instance, search, Settings(heuristic, memory, random, parameters))
    steps, slices = blocks.slices(), 0
    while search.running() and next(steps, False) is None:
        slices += 1
        if slices % (1 + instance.num_jobs // parameters.jobs_per_slice) == 0:
            blocks.offer()
    blocks.offer()
    return search.result("stopped at the limit of its memory or size" if search.running() else "")


class _Blocks:
    """An order of all jobs, and its division into blocks."""

    def __init__(self, instance: Tardiness, search: Search, settings: Settings) -> None:
        self._search, self._settings = search, settings
        self._whole = reduced(*columns(instance))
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

    def slices(self) -> Iterator[None]:
        """Yields after each slice of work."""
        if self._settings.heuristic and len(self._order) <= self._settings.parameters.max_annealed_jobs:
            yield from self._anneal()
        starts = self._cuts()
        bounds = np.zeros_like(starts)
        while True:
            stops = np.append(starts[1:], len(self._order))
            unproven = np.flatnonzero(self._costs(starts) > bounds)
            total = int(bounds.sum())
            for i, first_look in self._turns(unproven, stops - starts):
                others = total - int(bounds[i])
                for bound in self._solve_block(self._order[starts[i] : stops[i]], int(bounds[i]), first_look):
                    bounds[i], total = bound, others + bound
                    self._raise_bound(total)
                    yield
            # A block that costs more than its bound is delayed by the one before it.
            apart = self._costs(starts) <= bounds
            apart[0] = True
            if apart.all():
                return
            starts, bounds = starts[apart], np.add.reduceat(bounds, np.flatnonzero(apart))

    def _turns(self, blocks: np.ndarray, sizes: np.ndarray) -> list[tuple[int, bool]]:
        """The smallest block is solved first. As that may never end, the large ones get a look before."""
        blocks = blocks[np.argsort(sizes[blocks], kind="stable")]
        large = [i for i in blocks[:0:-1] if sizes[i] > self._settings.parameters.large_block]
        return [(i, True) for i in large] + [(i, False) for i in blocks]

    def _anneal(self) -> Iterator[None]:
        """A better first order gives smaller blocks and networks."""
        jobs, random, parameters = self._jobs, self._settings.random, self._settings.parameters
        best, work = timed(jobs, self._order)[0], short_run(jobs, parameters)
        for cost, order in anneal(jobs, self._order, work, parameters.hot, random, parameters):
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
        late = np.maximum(timed(self._jobs, self._order)[1] - self._jobs.due[self._order], 0)
        return np.add.reduceat(late * self._jobs.weight[self._order], starts)

    def _solve_block(self, section: np.ndarray, bound: int, first_look: bool) -> Iterator[int]:
        """Reorder a section of the order as if there were no other jobs. Yields bounds on its cost."""
        members = section.copy()
        part, origin, offset, unit = subset(self._jobs, members)
        block = ExactSearch(part, np.argsort(origin), -((offset - bound) // unit), self._settings)
        nodes = self._search.nodes
        yield offset + unit * block.bound
        placed = block.order
        for _ in block.slices(first_look=first_look):
            if block.order is not placed:
                placed = block.order
                section[:] = members[origin[placed]]
            self._search.nodes = nodes + block.nodes
            yield offset + unit * block.bound
