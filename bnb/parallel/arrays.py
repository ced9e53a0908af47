"""The jobs as the searches see them, and the way from their schedules back to the instance."""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.kernels.heap import pop, push
from bnb.parallel.parameters import DEFAULTS, Parameters
from bnb.parallel.problem import Parallel
from bnb.search import Search


class Jobs(NamedTuple):
    """Jobs by falling weight / time, the order in which each machine of an optimal schedule runs its own."""

    time: np.ndarray  # (jobs,)
    weight: np.ndarray  # (jobs,)
    machines: int  # no more than there are jobs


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


def list_schedule(jobs: Jobs, order: np.ndarray) -> tuple[int, np.ndarray]:
    """The cost, and each job's machine, when the jobs in turn take the machine that is free first."""
    machine_of = np.empty(len(order), np.int64)
    free, heap = np.zeros(jobs.machines, np.int64), np.arange(jobs.machines)
    return _dispatch(jobs, order, free, heap, machine_of), machine_of


@kernel
def _dispatch(
    jobs: Jobs, order: np.ndarray, free: np.ndarray, heap: np.ndarray, machine_of: np.ndarray
) -> int:
    cost = 0
    for job in order:
        machine = machine_of[job] = pop(heap, jobs.machines, free)
        cost += jobs.weight[job] * free[machine]
        free[machine] += jobs.time[job]
        push(heap, jobs.machines - 1, machine, free)
    return cost


class Reduced:
    """An instance less the jobs that cost nothing, in units of the common factors, tied to its search.

    A job of no time goes first and one of no weight last. Among equal ratios the longer job comes first,
    which leaves the short ones to balance the machines.
    """

    def __init__(self, instance: Parallel, search: Search, parameters: Parameters = DEFAULTS) -> None:
        time, weight = np.array(instance.processing, np.int64), np.array(instance.weight, np.int64)
        kept = np.flatnonzero((time > 0) & (weight > 0))
        self.search, self.parameters = search, parameters
        self.room = int(parameters.memory_share * search.memory)  # bytes for each part of the solver
        self._first, self._last = np.flatnonzero(time == 0), np.flatnonzero((time > 0) & (weight == 0))
        self._kept = kept = kept[ratio_order(time[kept], weight[kept], -time[kept])]
        time_unit, weight_unit = (max(1, int(np.gcd.reduce(row[kept]))) for row in (time, weight))
        self._unit = time_unit * weight_unit
        machines = max(1, min(instance.machines, len(kept)))
        self.jobs = Jobs(time[kept] // time_unit, weight[kept] // weight_unit, machines)

    @property
    def incumbent(self) -> int:
        """The cost to beat."""
        return -(-self.search.objective // self._unit)

    def offer(self, order: np.ndarray) -> np.ndarray:
        """Hand the list schedule of `order` to the search, and return each job's machine."""
        cost, machine_of = list_schedule(self.jobs, order)
        if cost < self.incumbent:
            whole = np.concatenate([self._first, self._kept[order], self._last])
            self.search.offer(cost * self._unit, whole.tolist())
        return machine_of

    def offer_starts(self, starts: np.ndarray) -> np.ndarray:
        """Offer the jobs by rising start. If the starts are those of a schedule, none gets later."""
        return self.offer(np.argsort(starts, kind="stable"))

    def raise_bound(self, bound: int) -> None:
        """Report that no schedule both beats the incumbent and costs less than `bound`."""
        self.search.raise_bound(min(bound * self._unit, self.search.objective))
