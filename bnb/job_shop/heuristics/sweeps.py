"""A large shop is improved one window at a time, in sweeps from its first operation to its last.

A tabu step recomputes every head and tail, and the exact search has a table of all pairs, so both are far
faster on a window. They take turns. The tabu search must leave the window's order before it looks for the
best one, which keeps the schedule moving; the exact search then takes out the slack that this leaves.
"""

import numpy as np

from bnb.job_shop.arrays import Shop
from bnb.job_shop.heuristics import tabu
from bnb.job_shop.heuristics.polish import Polish
from bnb.job_shop.heuristics.windows import Schedule, Window
from bnb.job_shop.parameters import Parameters
from bnb.kernels.random import new_random
from bnb.problem.limits import MAX_COST


class Sweeps:
    def __init__(self, shop: Shop, memory: int, random: np.random.Generator, parameters: Parameters) -> None:
        self.shop, self.memory, self.random, self.parameters = shop, memory, random, parameters
        self.work = self.steps = self.exact_work = 0
        self.last_step = tabu.ENDLESS
        at_once = min(int(shop.job[-1]) + 1, shop.machines)  # operations that can run at one time
        self._tabu_size = max(parameters.least_window, parameters.tabu_window * at_once)
        self._exact_size = float(parameters.exact_window * at_once)
        self._walk_random = new_random(int(random.integers(2**31)))
        self._sweeps, self._exact = 0, False
        self._low = len(shop.job)  # of the next window; it may be negative
        self._swept = MAX_COST  # the makespan when this sweep began
        self._stalled = False

    def start(self, sequence: np.ndarray) -> None:
        """The sweep goes on where it was, or threads that pass each other schedules would never get far."""
        self._schedule = Schedule(self.shop, sequence)
        self._best = self._schedule.makespan, sequence
        self._visit: _TabuVisit | _ExactVisit | None = None

    def advance(self, bound: int, work: int) -> tuple[int, np.ndarray]:
        """Go on for about `work`, and return the best makespan and sequence since the start."""
        end = self.work + work
        while self.work < end and self._best[0] > bound and self.steps < self.last_step:
            visit = self._visit = self._visit or self._next_visit()
            work_before, steps_before = visit.work, visit.steps
            goes_on = visit.advance(bound, end - self.work, self.last_step - self.steps)
            self.work += visit.work - work_before
            self.exact_work += (visit.work - work_before) * self._exact
            self.steps += visit.steps - steps_before
            if not goes_on:
                self._close(visit)
        return self._best

    def _next_visit(self) -> "_TabuVisit | _ExactVisit":
        parameters, count = self.parameters, len(self.shop.job)
        if self._low >= count:
            self._next_sweep()
        low, high = max(0, self._low), min(count, self._low + self._size())
        self._low = count if high == count else self._low + self._size() // 2
        window = self._schedule.window(low, high)
        overhead = count + parameters.window_overhead * (high - low)
        self.work += overhead
        if self._exact:
            self.exact_work += overhead
            return _ExactVisit(window, self.memory, self.random, parameters)
        growth = 1 + parameters.window_patience_growth * self._sweeps
        return _TabuVisit(
            window, int(parameters.window_patience * (high - low) * growth) + 1, self._walk_random, parameters
        )

    def _size(self) -> int:
        return max(2, int(self._exact_size) if self._exact else self._tabu_size)

    def _next_sweep(self) -> None:
        """The exact search joins once the other gains little, and stays while it gains and has credit."""
        parameters, makespan = self.parameters, self._schedule.makespan
        gain, self._swept = self._swept - makespan, makespan
        credit = self.exact_work < parameters.exact_window_share * self.work
        self._exact = credit and (gain > 0 if self._exact else gain < parameters.small_gain * makespan)
        self._sweeps += not self._exact
        # Other windows each time, as what lies on the edge of one can hardly move.
        self._schedule.sort(lateness=self.random.random())
        whole = self._size() >= len(self.shop.job)
        self._low = 0 if whole else -int(self._size() * self.random.uniform(0, 0.5))

    def _close(self, visit: "_TabuVisit | _ExactVisit") -> None:
        self._visit = None
        if isinstance(visit, _ExactVisit):
            step = self.parameters.exact_window_step
            self._exact_size = min(
                max(4, self._exact_size * (1 + step if visit.proven else 1 - step)), len(self.shop.job)
            )
        self._schedule.replace(visit.window, visit.sequence)
        if self._schedule.makespan < self._best[0]:
            self._best = self._schedule.makespan, self._schedule.sequence.copy()


class _TabuVisit:
    """A walk in a window. It forgets its first steps, so it may end a little worse than it began."""

    def __init__(self, window: Window, patience: int, random: np.ndarray, parameters: Parameters) -> None:
        self.window, self.sequence, self.work, self.steps = window, window.sequence, 0, 0
        self._walk = tabu.new_walk(window.shop, random, parameters)
        tabu.start(self._walk, window.sequence)
        self._patience, self._leaves_at = patience, int(parameters.leaving_share * patience)
        self._worst = window.makespan(window.sequence) + int(
            parameters.window_loss * window.shop.duration.mean()
        )

    def advance(self, bound: int, work: int, steps: int) -> bool:
        walk, progress, leaving = self._walk, self._walk.progress[0], self.steps < self._leaves_at
        last_step = min(self.steps + steps, self._leaves_at if leaving else tabu.ENDLESS)
        goes_on = tabu.advance(walk, self._patience, bound, work, last_step)
        self.work, self.steps = int(progress["work"]) + 1, int(progress["step"])
        if goes_on and leaving and self.steps == self._leaves_at:
            tabu.start(walk, (walk.sequence >> 1).astype(np.int64))
        elif progress["best"] <= self._worst:
            self.sequence = walk.best.copy()
        return goes_on


class _ExactVisit:
    """A polish of a window, until it has `proven` the window's best order or runs out of patience."""

    steps = 0

    def __init__(
        self, window: Window, memory: int, random: np.random.Generator, parameters: Parameters
    ) -> None:
        self.window, self.sequence, self.work, self.proven = window, window.sequence, 0, False
        self._polish = Polish(window.shop, window.sequence, window.makespan, memory, random, parameters)
        self._patience = parameters.exact_window_work

    def advance(self, bound: int, work: int, steps: int) -> bool:
        polish, search = self._polish, self._polish.search
        goes_on = polish.advance(min(work, self._patience - search.work))
        self.sequence, self.work, self.proven = polish.sequence, polish.work, search.refuted
        return goes_on and search.work < self._patience and polish.makespan > bound
