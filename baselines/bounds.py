"""What is known before any search: a bound on the cost, and the times at which each job may start.

Windows and precedences keep at least one optimal schedule, also when all are used together.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.dispatch import ratio_order
from bnb.flow_shop.problem import FlowShop
from bnb.job_shop.problem import JobShop
from bnb.parallel.problem import Parallel
from bnb.problem import Instance
from bnb.tardiness.problem import Tardiness

# Rules that compare all pairs of jobs are skipped on more jobs than this.
MAX_COMPARED_JOBS = 500


class Window(NamedTuple):
    """The first and the last time at which a job may start."""

    earliest: int
    latest: int


class Step(NamedTuple):
    """An operation of a shop, with the work that its job has before and after it."""

    job: int
    machine: int
    duration: int
    head: int
    tail: int

    def window(self, makespan: int) -> Window:
        return Window(self.head, makespan - self.tail - self.duration)


def simple_bound(instance: Instance) -> int:
    """No schedule costs less."""
    if isinstance(instance, Tardiness):
        jobs = zip(instance.release, instance.processing, instance.due, strict=True)
        return sum(max(0, release + time - due) for release, time, due in jobs)
    if isinstance(instance, Parallel):
        return _eastman_bound(instance)
    steps = shop_steps(instance)
    bound = max(step.head + step.duration + step.tail for step in steps)
    for group in by_machine(steps):
        durations, heads, tails = zip(*(steps[index][2:] for index in group), strict=True)
        bound = max(bound, min(heads) + sum(durations) + min(tails))
    return bound


def shop_steps(instance: Instance) -> list[Step]:
    """The operations of a flow shop or a job shop, job by job."""
    assert isinstance(instance, FlowShop | JobShop)
    routes = (
        instance.jobs if isinstance(instance, JobShop) else [[*enumerate(row)] for row in instance.processing]
    )
    steps = []
    for job, route in enumerate(routes):
        head, total = 0, sum(duration for _, duration in route)
        for machine, duration in route:
            steps.append(Step(job, machine, duration, head, total - head - duration))
            head += duration
    return steps


def by_machine(steps: Sequence[Step]) -> list[list[int]]:
    """The indices of the steps on each machine that has any."""
    groups = defaultdict(list)
    for index, step in enumerate(steps):
        groups[step.machine].append(index)
    return list(groups.values())


def tardiness_windows(instance: Tardiness, upper: int) -> list[Window]:
    """Without needless idle time all is done by the horizon, and no job is later than `upper` in all."""
    horizon = max(instance.release) + sum(instance.processing)
    jobs = zip(instance.release, instance.processing, instance.due, strict=True)
    return [Window(release, min(horizon, due + upper) - time) for release, time, due in jobs]


def tardiness_precedences(instance: Tardiness) -> list[tuple[int, int]]:
    """Two equally long jobs can swap slots, so one that is neither released nor due later goes first."""
    if instance.num_jobs > MAX_COMPARED_JOBS:
        return []
    jobs = np.lexsort((instance.due, instance.release))
    time, due = np.array(instance.processing)[jobs], np.array(instance.due)[jobs]
    before = np.triu((time[:, None] == time) & (due[:, None] <= due), 1)
    return [(int(jobs[i]), int(jobs[j])) for i, j in _direct_pairs(before)]


def parallel_windows(instance: Parallel, upper: int) -> list[Window]:
    """For jobs in ratio order, with times and weights above zero (van den Akker et al. 1999).

    Until a job starts, every machine is busy with jobs that need not wait for it. By then, all but
    `machines - 1` of the jobs that start no later have ended.
    """
    machines, times, total = instance.machines, np.array(instance.processing), sum(instance.processing)
    before = _starts_no_later(instance) if instance.num_jobs <= MAX_COMPARED_JOBS else None
    windows = []
    for job, (time, weight) in enumerate(zip(instance.processing, instance.weight, strict=True)):
        ended = later = 0
        if before is not None:
            ended = int(np.sort(times[before[:, job]])[::-1][machines - 1 :].sum())
            later = int(times[before[job]].sum())
        windows.append(
            Window(-(-ended // machines), min((total - time - later) // machines, upper // weight))
        )
    return windows


def parallel_precedences(instance: Parallel) -> list[tuple[int, int]]:
    """Pairs of which the first starts no later than the second, for jobs in ratio order."""
    return _direct_pairs(_starts_no_later(instance)) if instance.num_jobs <= MAX_COMPARED_JOBS else []


def prefix_loads(instance: Parallel) -> Iterator[tuple[int, int]]:
    """For the first 1, 2, ... jobs, the least sum of time x start, which an even split would reach."""
    total = squares = 0
    for count, time in enumerate(instance.processing, 1):
        total, squares = total + time, squares + time * time
        least = -((instance.machines * squares - total * total) // (2 * instance.machines))
        if least > 0:
            yield count, least


def _starts_no_later(instance: Parallel) -> NDArray[np.bool_]:
    """Elmaghraby and Park (1974): a job that is neither longer nor lighter than another starts no later."""
    time, weight = np.array(instance.processing), np.array(instance.weight)
    return np.triu((time[:, None] <= time) & (weight[:, None] >= weight), 1)


def _direct_pairs(before: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The pairs of a transitive relation that no two others imply."""
    direct = [row & ~before[row].any(axis=0) for row in before]
    return [(i, j) for i, j in np.argwhere(direct).tolist()]


def _eastman_bound(instance: Parallel) -> int:
    """Eastman, Even and Isaacs (1964), from the optimum on one machine."""
    now = waiting = own = 0
    for job in ratio_order(instance):
        waiting += instance.weight[job] * now
        own += instance.weight[job] * instance.processing[job]
        now += instance.processing[job]
    return max(0, -(((instance.machines - 1) * own - 2 * waiting) // (2 * instance.machines)))
