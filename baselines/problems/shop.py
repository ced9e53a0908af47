"""What the flow shop and the job shop share."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from baselines.reduction import Precision, Reduction, cost_of, divide_up, unit_of
from baselines.windows import Window
from bnb.problem import Instance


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
    """The longest job, or a machine's work between the shortest head and the shortest tail."""
    steps = shop_steps(instance)
    bound = max(step.head + step.duration + step.tail for step in steps)
    for group in by_machine(steps):
        durations, heads, tails = zip(*(steps[index][2:] for index in group), strict=True)
        bound = max(bound, min(heads) + sum(durations) + min(tails))
    return bound


def reduce(instance: Instance, order: Sequence[int], precision: Precision) -> Reduction:
    times = list(map(int, instance.times()))
    unit, rounded = unit_of(times, divide_up(cost_of(instance, order), precision.time))
    return Reduction(instance.with_numbers((time // unit for time in times), ()), unit, rounded)


def shop_steps(instance: Instance) -> list[Step]:
    """The operations, job by job."""
    routes: Sequence[Sequence[Any]] = instance.routes()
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
