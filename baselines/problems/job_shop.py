"""The job shop, before an engine starts."""

import heapq
from collections import defaultdict
from collections.abc import Callable

from baselines.problems.shop import reduce, simple_bound
from bnb.job_shop.problem import JobShop

__all__ = ["first_order", "reduce", "simple_bound"]


def first_order(instance: JobShop, stopped: Callable[[], bool]) -> list[int]:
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
