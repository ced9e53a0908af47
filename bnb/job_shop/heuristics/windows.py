"""A large shop is improved in *windows*: stretches of a schedule, each a small shop of its own.

A tabu step recomputes every head and tail, so it is far quicker on a window. Overlapping windows sweep the
schedule from its first operation to its last.

A window is a slice of the sequence. Nothing before it depends on it, and it depends on nothing after it. So
what comes before only sets its heads, and what comes after its tails, whatever its own order. Its makespan is
the longest path of the whole schedule that passes through it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bnb.job_shop.arrays import (
    DURATION,
    JOB,
    MACHINE,
    FlatShop,
    earliest_ends,
    jobs_per_machine,
    positions,
    steps_of,
)
from bnb.job_shop.heuristics import tabu
from bnb.job_shop.incumbent import best_sequence, offer
from bnb.kernels import kernel
from bnb.kernels.random import new_random
from bnb.problem.limits import MAX_COST
from bnb.search import Search
from bnb.search.parameters import Group, number, switch
from bnb.search.scheduler import Slices

LEAST_WINDOW = 1000  # operations
# Steps per operation without a new best that end a window's walk, and the share that each sweep adds to it.
PATIENCE, PATIENCE_GROWTH = 0.5, 0.03
LEAVING_SHARE = 0.3  # of the patience: the first steps of a walk, whose schedules don't count
OVERHEAD = 150  # the work, per operation, of making a window's arrays


@dataclass(frozen=True)
class WindowParameters(Group):
    windows: bool = switch("improve a large shop a stretch at a time")
    windows_from: int = number(2500, 0, 10**7, "operations beyond which a shop is large")
    window_size: int = number(15, 1, 10**6, "operations in a window, for each that can run at one time")


class Window(NamedTuple):
    shop: FlatShop
    sequence: np.ndarray  # of that shop, as it was found
    low: int  # its first position in the whole sequence
    operations: np.ndarray  # [operation] its number in the whole shop
    steps: np.ndarray  # [operation]
    before: np.ndarray  # [job or machine] when it is free for the window
    after: np.ndarray  # and how long the rest takes from there


class Schedule:
    """A sequence that changes one window at a time."""

    def __init__(self, shop: FlatShop, sequence: np.ndarray) -> None:
        self.shop, self.sequence = shop, sequence.copy()
        self._idle = np.zeros(shop.job[-1] + 1 + shop.machines, np.int64)
        # In the order of the sequence, so that a pass reads straight through memory.
        self._steps = steps_of(shop.job, shop.machine, shop.duration)[sequence]
        self.makespan = int(self._free_after(self._steps).max())

    def sort(self, lateness: float) -> None:
        """Order the sequence by time: 0 takes each operation's earliest start, and 1 its latest."""
        heads = earliest_ends(self._steps, self._idle.copy()) - self._steps[:, DURATION]
        tails = earliest_ends(self._steps, self._idle.copy(), backward=True)
        # Rounding never reverses two times, and a stable sort keeps the order of equal ones.
        order = np.argsort((1 - lateness) * heads - lateness * tails, kind="stable")
        self.sequence, self._steps = self.sequence[order], self._steps[order]

    def window(self, low: int, high: int) -> Window:
        """The operations between two positions."""
        before = self._free_after(self._steps[:low])
        after = self._free_after(self._steps[high:], backward=True)
        order = np.argsort(self.sequence[low:high])
        operations, steps = self.sequence[low:high][order], self._steps[low:high][order]
        head, tail = np.zeros((2, len(steps)), np.int64)
        _along_jobs(steps, before.copy(), after.copy(), head, tail)
        job, machine = _renumbered(steps[:, JOB]), _renumbered(steps[:, MACHINE])
        duration, machines = steps[:, DURATION].copy(), int(machine.max()) + 1
        shop = FlatShop(job, machine, duration, head, tail, machines, self.shop.unit, self.shop.total)
        return Window(shop, positions(order), low, operations, steps, before, after)

    def replace(self, window: Window, sequence: np.ndarray) -> None:
        """Give the latest window another sequence."""
        places, free = slice(window.low, window.low + len(sequence)), window.before.copy()
        self.sequence[places], self._steps[places] = window.operations[sequence], window.steps[sequence]
        earliest_ends(self._steps[places], free)
        self.makespan = int((free + window.after).max())

    def _free_after(self, steps: np.ndarray, backward: bool = False) -> np.ndarray:
        free = self._idle.copy()
        earliest_ends(steps, free, backward)
        return free


def suit(shop: FlatShop, parameters: WindowParameters) -> bool:
    """With many jobs a machine, or few, a critical path stays on one of them for longer than a window."""
    return (
        parameters.windows and len(shop.job) > parameters.windows_from and 1 / 6 < jobs_per_machine(shop) < 2
    )


def sweeps(
    search: Search,
    shop: FlatShop,
    random: Generator,
    walks: tabu.TabuParameters,
    parameters: WindowParameters,
) -> Slices:
    """A better schedule from elsewhere doesn't restart the sweep, or threads would never get far."""
    count, at_once = len(shop.job), min(int(shop.job[-1]) + 1, shop.machines)
    size, growth = min(count, max(LEAST_WINDOW, parameters.window_size * at_once)), 1.0
    walk_random, known = new_random(int(random.integers(2**31))), MAX_COST  # the least makespan seen here
    while True:
        # Other windows in each sweep, as an operation on the edge of one can hardly move.
        first = 0 if size == count else -int(size * random.uniform(0, 0.5))
        for low in range(first, max(1, count - size // 2), max(1, size // 2)):
            if search.objective // shop.unit < known:
                schedule = Schedule(shop, best_sequence(search))
                known = schedule.makespan
            if low == first:
                schedule.sort(lateness=random.random())
            window = schedule.window(max(0, low), low + size)
            walk = tabu.new_walk(window.shop, walk_random, walks)
            yield from _visit(
                search, schedule, window, walk, int(PATIENCE * len(walk.best) * growth) + 1, walks
            )
            if schedule.makespan < known:
                known = schedule.makespan
                offer(search, shop, schedule.sequence)
            yield count + OVERHEAD * size
            if not tabu.steps_left(search, walks):
                return
        growth += PATIENCE_GROWTH


def _visit(
    search: Search,
    schedule: Schedule,
    window: Window,
    walk: tabu.Walk,
    patience: int,
    walks: tabu.TabuParameters,
) -> Slices:
    """The walk leaves the window's order first. That keeps the schedule moving, even at a small loss."""
    tabu.start(walk, window.sequence)
    worst = int(walk.progress["best"][0]) + int(window.shop.duration.mean())
    leaving = min(int(LEAVING_SHARE * patience), tabu.steps_left(search, walks))
    yield from tabu.run(search, window.shop, walk, patience, leaving)
    tabu.start(walk, (walk.sequence >> 1).astype(np.int64))
    yield from tabu.run(search, window.shop, walk, patience, tabu.steps_left(search, walks))
    if walk.progress["best"][0] <= worst:
        schedule.replace(window, walk.best)


def _renumbered(numbers: np.ndarray) -> np.ndarray:
    return (np.cumsum(np.bincount(numbers) > 0) - 1)[numbers]


@kernel
def _along_jobs(
    steps: np.ndarray, before: np.ndarray, after: np.ndarray, head: np.ndarray, tail: np.ndarray
) -> None:
    """The heads and tails of steps that stand job by job, as if they didn't compete for machines."""
    for i in range(len(steps)):
        head[i] = max(before[steps[i, JOB]], before[steps[i, MACHINE]])
        before[steps[i, JOB]] = head[i] + steps[i, DURATION]
    for i in range(len(steps) - 1, -1, -1):
        tail[i] = max(after[steps[i, JOB]], after[steps[i, MACHINE]])
        after[steps[i, JOB]] = tail[i] + steps[i, DURATION]
