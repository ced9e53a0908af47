"""Windows: a stretch of a schedule as a small shop of its own.

A window is a slice of the sequence. Nothing before it depends on it, and it depends on nothing after it. So
what comes before only sets its heads, and what comes after its tails, whatever its own order. Its makespan is
the longest path of the whole schedule that passes through it.
"""

from typing import NamedTuple

import numpy as np

from bnb.job_shop.arrays import Shop, positions
from bnb.kernels import kernel

# The columns of a *step*. Machines are numbered after the jobs, so that one array tells when either is free.
JOB, MACHINE, DURATION = range(3)


class Window(NamedTuple):
    shop: Shop
    sequence: np.ndarray  # of that shop, as it was found
    low: int  # its first position in the whole sequence
    operations: np.ndarray  # [operation] its number in the whole shop
    steps: np.ndarray  # [operation]
    before: np.ndarray  # [job or machine] when it is free for the window
    after: np.ndarray  # and how long the rest takes from there

    def makespan(self, sequence: np.ndarray) -> int:
        return int((_ends(self.steps[sequence], self.before.copy()) + self.shop.tail[sequence]).max())


class Schedule:
    """A sequence that changes one window at a time."""

    def __init__(self, shop: Shop, sequence: np.ndarray) -> None:
        self.shop, self.sequence = shop, sequence.copy()
        jobs = int(shop.job[-1]) + 1
        self._idle = np.zeros(jobs + shop.machines, np.int64)
        # In the order of the sequence, so that a pass reads straight through memory.
        self._steps = np.stack([shop.job, jobs + shop.machine, shop.duration], axis=1)[sequence]
        self.makespan = int(self._free_after(self._steps).max())

    def sort(self, lateness: float) -> None:
        """Order the sequence by time: 0 takes each operation's earliest start, and 1 its latest."""
        heads = _ends(self._steps, self._idle.copy()) - self._steps[:, DURATION]
        tails = _ends(self._steps, self._idle.copy(), backward=True)
        # Rounding never reverses two times, and a stable sort keeps the order of equal ones.
        order = np.argsort((1 - lateness) * heads - lateness * tails, kind="stable")
        self.sequence, self._steps = self.sequence[order], self._steps[order]

    def window(self, low: int, high: int) -> Window:
        """The operations between two positions."""
        before, after = (
            self._free_after(self._steps[:low]),
            self._free_after(self._steps[high:], backward=True),
        )
        order = np.argsort(self.sequence[low:high])
        operations, steps = self.sequence[low:high][order], self._steps[low:high][order]
        head, tail = np.zeros((2, len(steps)), np.int64)
        _along_jobs(steps, before.copy(), after.copy(), head, tail)
        job, machine = _renumbered(steps[:, JOB]), _renumbered(steps[:, MACHINE])
        duration, machines = steps[:, DURATION].copy(), int(machine.max()) + 1
        shop = Shop(job, machine, duration, head, tail, machines, self.shop.unit, self.shop.total)
        return Window(shop, positions(order), low, operations, steps, before, after)

    def replace(self, window: Window, sequence: np.ndarray) -> None:
        """Give the latest window another sequence."""
        places, free = slice(window.low, window.low + len(sequence)), window.before.copy()
        self.sequence[places], self._steps[places] = window.operations[sequence], window.steps[sequence]
        _ends(self._steps[places], free)
        self.makespan = int((free + window.after).max())

    def _free_after(self, steps: np.ndarray, backward: bool = False) -> np.ndarray:
        free = self._idle.copy()
        _ends(steps, free, backward)
        return free


def _renumbered(numbers: np.ndarray) -> np.ndarray:
    return (np.cumsum(np.bincount(numbers) > 0) - 1)[numbers]


def _ends(steps: np.ndarray, free: np.ndarray, backward: bool = False) -> np.ndarray:
    """When each step ends if it starts as early as it can. This moves `free` on."""
    ends = np.empty(len(steps), np.int64)
    _run(steps, backward, free, ends)
    return ends


@kernel
def _run(steps: np.ndarray, backward: bool, free: np.ndarray, ends: np.ndarray) -> None:
    for done in range(len(steps)):
        i = np.uint32(len(steps) - 1 - done if backward else done)
        job, machine = np.uint32(steps[i, JOB]), np.uint32(steps[i, MACHINE])
        ends[i] = free[job] = free[machine] = max(free[job], free[machine]) + steps[i, DURATION]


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
