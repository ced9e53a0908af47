"""Parallel machines, with or without due dates, before an engine starts.

In some optimum no machine is idle while a job waits. The windows and precedences are for a reduced instance:
its times and weights are above zero, and if it has no due dates, its jobs are in ratio order.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from baselines.problems import urgency
from baselines.reduction import Precision, Reduction, choose_units, cost_of, divide_up
from baselines.windows import MAX_COMPARED_JOBS, Relation, Window, direct_pairs, no_greater
from bnb.parallel.problem import Parallel


def slacks_of(instance: Parallel) -> list[int]:
    """The last start at which each job costs nothing."""
    due = instance.due or instance.processing
    return [date - time for date, time in zip(due, instance.processing, strict=True)]


def first_order(instance: Parallel, stopped: Callable[[], bool]) -> list[int]:
    if max(slacks_of(instance)) <= 0:
        return ratio_order(instance)
    columns = (instance.processing, [0] * instance.num_jobs, instance.due, instance.weight)
    return urgency.good_order(instance.machines, columns, stopped)


def simple_bound(instance: Parallel) -> int:
    """The cost if every job started at once, or the bound on weighted waiting less the weighted slacks."""
    excused = sum(weight * slack for weight, slack in zip(instance.weight, slacks_of(instance), strict=True))
    return max(int(instance.objective(instance.processing)), _eastman_bound(instance) - excused)


def reduce(instance: Parallel, order: Sequence[int], precision: Precision) -> Reduction:
    """The offset is the cost if every job started at once. Jobs that may go first or last are left out."""
    offset, slacks = (
        int(instance.objective(instance.processing)),
        [max(0, each) for each in slacks_of(instance)],
    )
    costly, last = _split_off_costless(instance, slacks)
    times, weights = ([column[job] for job in costly] for column in (instance.processing, instance.weight))
    horizon = sum(times) // instance.machines + max(times)
    times += [slacks[job] for job in costly]
    units = choose_units(times, weights, horizon, cost_of(instance, order) - offset, precision)

    processing = [time // units.time for time in instance.processing]
    weight = [each // units.weight for each in instance.weight]
    jobs = [job for job in costly if processing[job] and weight[job]] or costly[:1]
    has_slack = any(slacks[job] for job in jobs)
    jobs.sort(key=lambda job: slacks[job] if has_slack else _ratio(processing[job], weight[job]))
    due = [processing[job] + divide_up(slacks[job], units.time) for job in jobs] if has_slack else None
    reduced = Parallel(
        min(instance.machines, len(jobs)),
        [processing[job] for job in jobs],
        [weight[job] for job in jobs],
        due=due,
    )
    # The others take no time, or have lost their time or their weight in the rounding.
    others = set(range(instance.num_jobs)).difference(jobs, last)
    first = {job for job in others if weight[job] or not instance.processing[job]}
    last = sorted(others - first) + last
    return Reduction(reduced, units.time * units.weight, units.rounded, offset, jobs, sorted(first), last)


def ratio_order(instance: Parallel) -> list[int]:
    return sorted(
        range(instance.num_jobs), key=lambda job: _ratio(instance.processing[job], instance.weight[job])
    )


def windows(instance: Parallel, upper: int) -> list[Window]:
    """No job costs more than `upper`; the rest is after van den Akker et al. (1999).

    Until a job starts, every machine is busy with jobs that need not wait for it. By then, all but
    `machines - 1` of the jobs that start no later have ended.
    """
    machines, times, total = instance.machines, np.array(instance.processing), sum(instance.processing)
    before = _starts_no_later(instance) if instance.num_jobs <= MAX_COMPARED_JOBS else None
    found = []
    for job, (time, slack) in enumerate(zip(instance.processing, slacks_of(instance), strict=True)):
        ended = later = 0
        if before is not None:
            ended = int(np.sort(times[before[:, job]])[::-1][machines - 1 :].sum())
            later = int(times[before[job]].sum())
        latest = min((total - time - later) // machines, slack + upper // instance.weight[job])
        found.append(Window(divide_up(ended, machines), latest))
    return found


def precedences(instance: Parallel) -> list[tuple[int, int]]:
    """Pairs of which the first starts no later than the second."""
    return direct_pairs(_starts_no_later(instance)) if instance.num_jobs <= MAX_COMPARED_JOBS else []


def prefix_loads(instance: Parallel) -> Iterator[tuple[int, int]]:
    """For the first 1, 2, ... jobs, the least sum of time x start, which an even split would reach."""
    total = squares = 0
    for count, time in enumerate(instance.processing, 1):
        total, squares = total + time, squares + time * time
        least = -((instance.machines * squares - total * total) // (2 * instance.machines))
        if least > 0:
            yield count, least


def _starts_no_later(instance: Parallel) -> Relation:
    """Elmaghraby and Park (1974): a job that is neither longer nor lighter than another starts no later.

    Their proof may delay the jobs after one of the two, which is only paid for if all costs are linear. With
    due dates the two must be equally long, so that they just swap slots, and the first be due no later.
    """
    times, lighter = np.array(instance.processing), [-weight for weight in instance.weight]
    before = no_greater(instance.processing, lighter, slacks_of(instance))
    return before if instance.due is None else before & (times[:, None] == times)


def _ratio(time: int, weight: int) -> tuple[bool, Fraction, int]:
    """Smith's order by time over weight, the shorter job first among equals. Jobs of no weight go last."""
    return weight == 0, Fraction(time, weight or 1), time


def _split_off_costless(instance: Parallel, slacks: Sequence[int]) -> tuple[list[int], list[int]]:
    """The jobs that matter, and in order those that may go last: they have no weight, or are on time there.

    The last job starts no later than the mean load of the others. Jobs of no time are in neither list.
    """
    machines, times, weights = instance.machines, instance.processing, instance.weight
    jobs = [job for job in range(instance.num_jobs) if times[job]] or [0]
    # By the total work up to which a job may go last.
    jobs.sort(key=lambda job: (not weights[job], (slacks[job] + 1) * machines + times[job]))
    work, last = sum(times), []
    while len(jobs) > 1 and (
        not weights[jobs[-1]] or (work - times[jobs[-1]]) // machines <= slacks[jobs[-1]]
    ):
        last.append(jobs.pop())
        work -= times[last[-1]]
    return sorted(jobs), last[::-1]


def _eastman_bound(instance: Parallel) -> int:
    """Eastman, Even and Isaacs (1964), from the optimum on one machine."""
    now = waiting = own = 0
    for job in ratio_order(instance):
        waiting += instance.weight[job] * now
        own += instance.weight[job] * instance.processing[job]
        now += instance.processing[job]
    return max(0, -(((instance.machines - 1) * own - 2 * waiting) // (2 * instance.machines)))
