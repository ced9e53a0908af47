"""Lomnicki's (1965, section 4) evaluation of a schedule that has an order of its own on each machine."""

from collections.abc import Iterable
from numbers import Integral

from bnb.errors import ScheduleError
from bnb.flow_shop.problem import FlowShop
from bnb.problem.orders import in_units_of
from bnb.result import Operation, Result


def evaluate(instance: FlowShop, orders: Iterable[Iterable[int]]) -> Result:
    """The earliest schedule in which machine k takes the jobs in the order `orders[k]`, and its makespan.

    The schedule lists the operations by job, then by machine. Where the orders differ, jobs overtake each
    other: that is a schedule of the job shop with the same times, and not of the permutation flow shop.
    """
    if not isinstance(instance, FlowShop):
        raise TypeError(f"expected a flow shop, not {instance!r:.40}")
    times = instance.whole().processing
    ready = [0] * instance.num_jobs
    schedule = []
    for machine, order in enumerate(_checked(instance, orders)):
        free = 0
        for job in order:
            start = max(free, ready[job])
            free = ready[job] = start + times[job][machine]
            schedule.append(Operation(job, machine, machine, start, free))
    return in_units_of(instance, Result("feasible", max(ready), schedule=sorted(schedule)))


def _checked(instance: FlowShop, orders: Iterable[Iterable[int]]) -> list[list[int]]:
    lists = [list(order) if isinstance(order, Iterable) else [] for order in orders]
    if len(lists) != instance.num_machines:
        raise ScheduleError(
            f"expected an order for each of {instance.num_machines} machines, not {len(lists)}"
        )
    jobs = list(range(instance.num_jobs))
    for machine, order in enumerate(lists):
        if not all(isinstance(job, Integral) for job in order) or sorted(order) != jobs:
            raise ScheduleError(
                f"the order of machine {machine} must list each job from 0 to {jobs[-1]} once"
            )
    return [[int(job) for job in order] for order in lists]
