"""Tardiness on one machine, with or without weights, before an engine starts."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from baselines.problems import MAX_PLACED_JOBS, urgency
from baselines.reduction import Precision, Reduction, choose_units, cost_of, divide_up
from baselines.windows import MAX_COMPARED_JOBS, Relation, Window, direct_pairs, no_greater
from bnb.tardiness.problem import Tardiness


def weights_of(instance: Tardiness) -> Sequence[int]:
    return instance.weight or [1] * instance.num_jobs


def horizon_of(instance: Tardiness) -> int:
    """Without needless idle time, all is done by then."""
    return max(instance.release) + sum(instance.processing)


def first_order(instance: Tardiness, stopped: Callable[[], bool]) -> list[int]:
    if instance.weight is None:
        return _prtt(instance, stopped)
    columns = (instance.processing, instance.release, instance.due, instance.weight)
    return urgency.good_order(1, columns, stopped)


def simple_bound(instance: Tardiness) -> int:
    """Each job starts at its release date."""
    return int(instance.objective(map(sum, zip(instance.release, instance.processing, strict=True))))


def reduce(instance: Tardiness, order: Sequence[int], precision: Precision) -> Reduction:
    """Time starts at the first release, and due dates move into the span in which their jobs can end."""
    jobs, last = _split_off_costless(instance)
    origin = min(instance.release[job] for job in jobs)
    shifted = Tardiness(
        [instance.processing[job] for job in jobs],
        [instance.release[job] - origin for job in jobs],
        [instance.due[job] - origin for job in jobs],
        weight=instance.weight and [instance.weight[job] for job in jobs],
    )
    tight, offset = _with_tight_due_dates(shifted)
    exact = Reduction(tight, 1, False, offset, jobs, last=last)
    times, upper = [*tight.processing, *tight.release, *tight.due], cost_of(tight, exact.reduced_order(order))
    units = choose_units(times, weights_of(tight), horizon_of(tight), upper, precision)
    coarse = Tardiness(
        [time // units.time for time in tight.processing],
        [date // units.time for date in tight.release],
        [divide_up(date, units.time) for date in tight.due],
        weight=tight.weight and [weight // units.weight for weight in tight.weight],
    )
    return replace(exact, instance=coarse, unit=units.time * units.weight, rounded=units.rounded)


def windows(instance: Tardiness, upper: int) -> list[Window]:
    """No job costs more than `upper`, and each leaves room for the jobs before and after it."""
    horizon, times = horizon_of(instance), np.array(instance.processing)
    tails = (_goes_before(instance) @ times).tolist() if _is_static(instance) else [0] * instance.num_jobs
    found = []
    for job, (end, weight) in enumerate(zip(_earliest_ends(instance), weights_of(instance), strict=True)):
        deadline = min(horizon - tails[job], instance.due[job] + (upper // weight if weight else horizon))
        found.append(Window(end - instance.processing[job], deadline - instance.processing[job]))
    return found


def precedences(instance: Tardiness) -> list[tuple[int, int]]:
    return direct_pairs(_goes_before(instance)) if instance.num_jobs <= MAX_COMPARED_JOBS else []


def _goes_before(instance: Tardiness) -> Relation:
    """A job that is no longer, no lighter, and neither released nor due later than another goes first.

    If it doesn't, swap the two (Rinnooy Kan, Lageweg and Lenstra 1975): it gains at least what the other
    loses. The jobs between them move up by the difference in length. Release dates could forbid that, so with
    them the two must be equally long. Each swap undoes inversions of one order, so all pairs hold at once.
    """
    times, lighter = np.array(instance.processing), [-weight for weight in weights_of(instance)]
    before = no_greater(instance.processing, instance.release, instance.due, lighter)
    return before & (times[:, None] == times) if any(instance.release) else before


def _is_static(instance: Tardiness) -> bool:
    """Whether the machine never waits, and the jobs are few enough to compare."""
    return not any(instance.release) and instance.num_jobs <= MAX_COMPARED_JOBS


def _earliest_ends(instance: Tardiness) -> list[int]:
    times = np.array(instance.processing)
    return (times + (times @ _goes_before(instance) if _is_static(instance) else instance.release)).tolist()


def _split_off_costless(instance: Tardiness) -> tuple[list[int], list[int]]:
    """The jobs that matter, and in order those that may go last: they weigh nothing, or are on time."""
    weights = weights_of(instance)
    jobs = sorted(range(instance.num_jobs), key=lambda job: (not weights[job], instance.due[job]))
    latest_release, work, last = max(instance.release), sum(instance.processing), []
    while len(jobs) > 1 and (not weights[jobs[-1]] or instance.due[jobs[-1]] >= latest_release + work):
        last.append(jobs.pop())
        work -= instance.processing[last[-1]]
    return sorted(jobs), last[::-1]


def _with_tight_due_dates(instance: Tardiness) -> tuple[Tardiness, int]:
    """An instance with the same optimal cost, less an offset, whose optimal orders are optimal here too.

    If a job ends no sooner than E in some optimum, raise its due date to E and pay the difference up front.
    No order gets cheaper, and that optimum no dearer. Later due dates may give more precedences, so repeat.
    """
    offset, horizon = 0, horizon_of(instance)
    for _ in range(instance.num_jobs):
        ends = _earliest_ends(instance)
        due = tuple(min(max(date, end), horizon) for date, end in zip(instance.due, ends, strict=True))
        if due == instance.due:
            break
        offset += int(instance.objective(ends))
        instance = replace(instance, due=due)
    return instance, offset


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
