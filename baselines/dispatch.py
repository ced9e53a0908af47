"""A first schedule per problem, by a textbook rule. It gives the engine a start, and the model a horizon."""

import heapq
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from bnb.flow_shop.problem import FlowShop
from bnb.job_shop.problem import JobShop
from bnb.parallel.problem import Parallel
from bnb.problem import Instance
from bnb.tardiness.problem import Tardiness

# The quadratic rules place this many jobs at most, so that the engine is left some time.
MAX_PLACED_JOBS = 2000


def first_order(instance: Instance, stopped: Callable[[], bool]) -> list[int]:
    """An order of jobs. Once `stopped()`, a slow rule appends the remaining jobs as they come."""
    if isinstance(instance, Tardiness):
        return _prtt(instance, stopped)
    if isinstance(instance, Parallel):
        return ratio_order(instance)
    if isinstance(instance, FlowShop):
        return _neh(instance, stopped)
    assert isinstance(instance, JobShop)
    return _most_work_remaining(instance)


def ratio_order(instance: Parallel) -> list[int]:
    """Smith's order by time over weight, the shorter job first among equals. Jobs of no weight go last."""

    def priority(job: int) -> tuple[bool, Fraction, int]:
        time, weight = instance.processing[job], instance.weight[job]
        return weight == 0, Fraction(time, weight or 1), time

    return sorted(range(instance.num_jobs), key=priority)


def _prtt(instance: Tardiness, stopped: Callable[[], bool]) -> list[int]:
    """Chu's rule: next comes the job with the least sum of earliest start and modified due date."""
    processing, release = np.array(instance.processing), np.array(instance.release)
    due = np.array([max(0, date) for date in instance.due])
    waiting = np.argsort(np.maximum(release + processing, due), kind="stable")
    order: list[int] = []
    now = 0
    while waiting.size and len(order) < MAX_PLACED_JOBS and not stopped():
        start = np.maximum(now, release[waiting])
        end = start + processing[waiting]
        best = np.argmin(start + np.maximum(end, due[waiting]))
        order.append(int(waiting[best]))
        now, waiting = end[best], np.delete(waiting, best)
    return order + waiting.tolist()


def _neh(instance: FlowShop, stopped: Callable[[], bool]) -> list[int]:
    """Nawaz, Enscore and Ham: insert each job, the longest first, where it costs least."""
    times = np.array(instance.processing)
    jobs = np.argsort(-times.sum(axis=1), kind="stable").tolist()
    order = jobs[:1]
    while len(order) < min(len(jobs), MAX_PLACED_JOBS) and not stopped():
        job = jobs[len(order)]
        heads, tails = _finish_times(times[order]), _finish_times(times[order][::-1, ::-1])[::-1, ::-1]
        work = np.cumsum(times[job])
        ends = work + np.maximum.accumulate(heads - (work - times[job]), axis=1)
        order.insert(int(np.argmin((ends + tails).max(axis=1))), job)
    return order + jobs[len(order) :]


def _finish_times(times: NDArray[np.int64]) -> NDArray[np.int64]:
    """(jobs + 1, machines): when each machine has finished the first 0, 1, ... rows of `times`."""
    finish = np.zeros((len(times) + 1, times.shape[1]), np.int64)
    arrival = np.zeros(len(times), np.int64)
    for machine, column in enumerate(times.T):
        work = np.cumsum(column)
        arrival = finish[1:, machine] = work + np.maximum.accumulate(arrival - (work - column))
    return finish


def _most_work_remaining(instance: JobShop) -> list[int]:
    """Whenever a machine is free, it takes the waiting job that has the most work left."""
    left = [sum(duration for _, duration in route) for route in instance.jobs]
    placed = [0] * instance.num_jobs
    queues: dict[int, list[tuple[int, int]]] = defaultdict(list)
    busy: set[int] = set()
    events = [(0, job, -1) for job in range(instance.num_jobs)]  # when a job leaves a machine
    order = []
    while events:
        now, changed = events[0][0], []
        while events and events[0][0] == now:
            _, job, machine = heapq.heappop(events)
            busy.discard(machine)
            changed.append(machine)
            if placed[job] < len(instance.jobs[job]):
                changed.append(instance.jobs[job][placed[job]][0])
                heapq.heappush(queues[changed[-1]], (-left[job], job))
        for machine in changed:
            if machine not in busy and queues[machine]:
                _, job = heapq.heappop(queues[machine])
                duration = instance.jobs[job][placed[job]][1]
                busy.add(machine)
                order.append(job)
                placed[job] += 1
                left[job] -= duration
                heapq.heappush(events, (now + duration, job, machine))
    return order
