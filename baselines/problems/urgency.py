"""A start for weighted tardiness, on one machine or several: a dispatch rule, then a descent."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.problems import MAX_PLACED_JOBS

# How far the dispatch rule looks ahead, in mean processing times. Each is tried.
LOOK_AHEADS = (0.5, 2, 5)
# A round of the descent takes cubic time; beyond this many jobs, no engine would make up for it.
MAX_DESCENT_JOBS = 150


class Jobs(NamedTuple):
    """In floating point, which only guides: the task works out the cost of the order anew."""

    machines: int
    processing: NDArray[np.float64]
    release: NDArray[np.float64]
    due: NDArray[np.float64]
    weight: NDArray[np.float64]


def good_order(machines: int, columns: Sequence[Sequence[int]], stopped: Callable[[], bool]) -> list[int]:
    """`columns` are those of `Jobs`."""
    jobs = Jobs(min(machines, len(columns[0])), *np.array(columns, float))
    # A due date that can't be met adds the same to every order.
    jobs = jobs._replace(due=np.maximum(jobs.due, jobs.release + jobs.processing))
    orders = np.array([_most_urgent_first(jobs, look_ahead, stopped) for look_ahead in LOOK_AHEADS])
    if len(jobs.due) > MAX_PLACED_JOBS:
        return orders[len(orders) // 2].tolist()
    order = orders[np.argmin(_costs(jobs, orders))]
    return (_descend(jobs, order, stopped) if len(order) <= MAX_DESCENT_JOBS else order).tolist()


def _most_urgent_first(jobs: Jobs, look_ahead: float, stopped: Callable[[], bool]) -> list[int]:
    """Apparent tardiness cost (Vepsalainen and Morton 1987): weight per time, discounted by the slack.

    The time that the machine would wait for a job counts as the job's own.
    """
    waiting, free = np.argsort(jobs.due, kind="stable"), np.zeros(jobs.machines)
    reach = look_ahead * max(1, jobs.processing.mean())
    order: list[int] = []
    while waiting.size and len(order) < MAX_PLACED_JOBS and not stopped():
        now = max(free.min(), jobs.release[waiting].min())
        end = np.maximum(now, jobs.release[waiting]) + jobs.processing[waiting]
        slack = np.maximum(0, jobs.due[waiting] - end) + end - jobs.processing[waiting] - now
        with np.errstate(divide="ignore"):  # a job of no weight has no urgency
            best = np.argmax(np.log(jobs.weight[waiting] / np.maximum(end - now, 0.5)) - slack / reach)
        order.append(int(waiting[best]))
        free[free.argmin()], waiting = end[best], np.delete(waiting, best)
    return order + waiting.tolist()


def _descend(jobs: Jobs, order: NDArray[np.intp], stopped: Callable[[], bool]) -> NDArray[np.intp]:
    """Give each position in turn its best move, until none has one that lowers the cost."""
    cost, position, failures = _costs(jobs, order[None])[0], 0, 0
    while cost > 0 and failures < len(order) and not stopped():
        neighbours = order[_moves(len(order), position)]
        costs = _costs(jobs, neighbours)
        failures += 1
        if costs.min() < cost:
            order, cost, failures = neighbours[costs.argmin()], costs.min(), 0
        position = (position + 1) % len(order)
    return order


def _moves(size: int, origin: int) -> NDArray[np.intp]:
    """(2 size, size): the permutations that insert the job of `origin` at each position, or swap it there."""
    at, target = np.arange(size), np.arange(size)[:, None]
    inserted = at + ((origin <= at) & (at < target)) - ((target < at) & (at <= origin))
    swapped = np.where(at == origin, target, at)
    return np.vstack([np.where(at == target, origin, moved) for moved in (inserted, swapped)])


def _costs(jobs: Jobs, orders: NDArray[np.intp]) -> NDArray[np.float64]:
    """Of each row of `orders`."""
    free, costs, rows = np.zeros((len(orders), jobs.machines)), np.zeros(len(orders)), np.arange(len(orders))
    for job in orders.T:
        machine = free.argmin(axis=1)
        end = free[rows, machine] = np.maximum(free[rows, machine], jobs.release[job]) + jobs.processing[job]
        costs += jobs.weight[job] * np.maximum(0, end - jobs.due[job])
    return costs
