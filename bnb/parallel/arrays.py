"""The jobs as the searches see them, and the way from their schedules back to the instance."""

import math
from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.kernels.heap import pop, push
from bnb.parallel.parameters import DEFAULTS, Parameters
from bnb.parallel.problem import Parallel
from bnb.problem.limits import MAX_COST
from bnb.search import Search


class Jobs(NamedTuple):
    """A job costs weight x max(0, start - slack)."""

    time: np.ndarray  # (jobs,)
    weight: np.ndarray  # (jobs,)
    slack: np.ndarray  # (jobs,) the latest start that is on time; never negative
    machines: int  # no more than there are jobs
    # Without slack, jobs are numbered by falling weight / time, the order in which each machine of an optimal
    # schedule runs its own. With slack they are numbered by due date, and the heavier first.
    by_ratio: bool


def without_slack(time: np.ndarray, weight: np.ndarray, machines: int) -> Jobs:
    return Jobs(time, weight, np.zeros_like(time), machines, by_ratio=True)


def renumbered(jobs: Jobs, order: np.ndarray) -> Jobs:
    return jobs._replace(time=jobs.time[order], weight=jobs.weight[order], slack=jobs.slack[order])


@inlined
def job_cost(jobs: Jobs, job: int, start: int) -> int:
    return jobs.weight[job] * max(0, start - jobs.slack[job])


def ratio_order(time: np.ndarray, weight: np.ndarray, ties: np.ndarray) -> np.ndarray:
    """The indices by rising time / weight, then by rising `ties`. Jobs of no time come first."""
    weight = np.where(time == 0, 1, weight)
    with np.errstate(divide="ignore"):
        order = np.lexsort((ties, time / weight))
    first, second = order[:-1], order[1:]
    lead = time[second] * weight[first] - time[first] * weight[second]
    if np.all((lead > 0) | ((lead == 0) & (ties[first] <= ties[second]))):
        return order
    # Doubles can't tell these ratios apart. Two that differ do so by more than 2^-124.
    keys = [
        (not rate, (duration << 124) // rate if rate else 0, tie)
        for duration, rate, tie in zip(time.tolist(), weight.tolist(), ties.tolist(), strict=True)
    ]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__))


@inlined
def argmin(values: np.ndarray) -> int:
    first = 0
    for i in range(1, len(values)):
        if values[i] < values[first]:
            first = i
    return first


class Schedule(NamedTuple):
    order: np.ndarray  # (jobs,) by rising start
    machine_of: np.ndarray  # (jobs,)
    starts: np.ndarray  # (jobs,)


def list_schedule(jobs: Jobs, order: np.ndarray) -> tuple[int, Schedule]:
    """The cost and the schedule when the jobs in turn take the machine that is free first."""
    schedule = Schedule(order, np.empty_like(order), np.empty_like(order))
    return _dispatch(jobs, schedule, np.zeros(jobs.machines, np.int64), np.arange(jobs.machines)), schedule


@kernel
def _dispatch(jobs: Jobs, schedule: Schedule, free: np.ndarray, heap: np.ndarray) -> int:
    cost = 0
    for job in schedule.order:
        machine = schedule.machine_of[job] = pop(heap, jobs.machines, free)
        schedule.starts[job] = free[machine]
        cost += job_cost(jobs, job, free[machine])
        free[machine] += jobs.time[job]
        push(heap, jobs.machines - 1, machine, free)
    return cost


def proven(bound: float, margin: float) -> int:
    """The whole number that a computed bound proves, if it may exceed the true one by `margin`."""
    return math.ceil(min(max(bound - margin, 0), MAX_COST))


def never_late(time: np.ndarray, slack: np.ndarray, machines: int) -> np.ndarray:
    """Jobs that are on time even if they follow all others, in this order.

    A job starts no later than the mean load of those before it. Each that goes may let another go.
    """
    last_first = np.argsort(-(slack + time / machines), kind="stable")
    on_time = (time.sum() - np.cumsum(time[last_first])) // machines <= slack[last_first]
    return last_first[np.logical_and.accumulate(on_time)][::-1]


class Reduced:
    """An instance less the jobs and costs that leave no choice, in common units, tied to its search.

    A job of no time goes first. One of no weight goes last, after those that are never late. Among equal
    ratios the longer job comes first, which leaves the short ones to balance the machines.
    """

    def __init__(self, instance: Parallel, search: Search, parameters: Parameters = DEFAULTS) -> None:
        time, weight = np.array(instance.processing, np.int64), np.array(instance.weight, np.int64)
        slack = np.array(instance.due or instance.processing, np.int64) - time
        self._fixed_cost, slack = int(weight @ np.maximum(0, -slack)), np.maximum(0, slack)
        kept = np.flatnonzero((time > 0) & (weight > 0))
        self.search, self.parameters = search, parameters
        self.room = int(parameters.memory_share * search.memory)  # bytes for each part of the solver
        self._first, self._last = np.flatnonzero(time == 0), np.flatnonzero((time > 0) & (weight == 0))
        if slack[kept].any():
            spared = never_late(time[kept], slack[kept], instance.machines)
            kept, self._last = np.delete(kept, spared), np.concatenate([kept[spared], self._last])
        if by_ratio := not slack[kept].any():
            self._kept = kept = kept[ratio_order(time[kept], weight[kept], -time[kept])]
        else:
            self._kept = kept = kept[np.lexsort((-weight[kept], slack[kept] + time[kept]))]
        time, weight, slack = time[kept], weight[kept], slack[kept]
        time_unit, weight_unit = (max(1, int(np.gcd.reduce(row))) for row in (np.gcd(time, slack), weight))
        self._unit = time_unit * weight_unit
        machines = max(1, min(instance.machines, len(kept)))
        self.jobs = Jobs(time // time_unit, weight // weight_unit, slack // time_unit, machines, by_ratio)

    @property
    def incumbent(self) -> int:
        """The cost to beat."""
        return -((self._fixed_cost - self.search.objective) // self._unit)

    def cutoff(self, margin: float) -> float:
        """A bound above this, computed with that margin of error, proves that nothing beats the incumbent."""
        return self.incumbent - 1 + margin

    def cap_weights(self) -> bool:
        """Lower huge weights, which drown the prices of the others, and say whether there were any.

        A job that weighs as much as the incumbent costs is on time in every better schedule, capped or not.
        """
        if self.jobs.weight.max() <= 2 * self.incumbent:
            return False
        np.minimum(self.jobs.weight, self.incumbent, out=self.jobs.weight)
        return True

    def offer(self, order: np.ndarray) -> Schedule:
        """Hand the list schedule of `order` to the search, and return it."""
        cost, schedule = list_schedule(self.jobs, order)
        if cost < self.incumbent:
            whole = np.concatenate([self._first, self._kept[order], self._last])
            self.search.offer(self._fixed_cost + cost * self._unit, whole.tolist())
        return schedule

    def offer_starts(self, starts: np.ndarray) -> Schedule:
        """Offer the jobs by rising start. If the starts are those of a schedule, none gets later."""
        return self.offer(np.argsort(starts, kind="stable"))

    def best_order(self) -> np.ndarray:
        """The jobs in the order of the incumbent."""
        return np.argsort(np.argsort(self.search.order or [])[self._kept])

    def raise_bound(self, bound: int) -> None:
        """Report that no schedule both beats the incumbent and costs less than `bound`."""
        self.search.raise_bound(min(self._fixed_cost + bound * self._unit, self.search.objective))
