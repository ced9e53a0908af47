"""Raises the Lagrangian bound with Shor's r-algorithm.

It takes subgradient steps in a space that is stretched along each change of the subgradient. Floating point
only proposes prices; the bound that they give is computed in integers.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.kernels.vectors import add_multiple, assign, inner
from bnb.tardiness.jobs import Jobs, timed
from bnb.tardiness.network import BLOCKED, MAX_PRICE, SCALE, Network, count_shortfall, shortest_path

DILATION = 5.0  # more adapts faster to a ridge, and stalls sooner
FIRST_STEP, BRANCH_STEP = 0.2, 0.02  # in mean processing times; steps grow, and only the metric shrinks them
GROW = 2.0  # of the step, with each one past the second along a direction
# Prices tend to move together, in proportion to length, and the more so the nearer their jobs run. These
# are the weight of such moves in the first metric, and the share of the order over which they fade.
COMMON_MOVES, COMMON_REACH = 100.0, 0.3

_PROGRESS = np.dtype([("best", np.int64), ("step", np.float64), ("steps_taken", np.int64)])


class Ascent(NamedTuple):
    """Arrays have shape (jobs,) unless noted."""

    point: np.ndarray  # the prices to try next
    direction: np.ndarray
    slope: np.ndarray  # the subgradient at `point`
    old_slope: np.ndarray  # the subgradient that gave `direction`
    stretched: np.ndarray  # scratch
    metric: np.ndarray  # (jobs, jobs)
    best_price: np.ndarray  # scaled
    progress: np.ndarray  # one record: the best scaled bound, the step's length, the steps along `direction`


def first_ascent(jobs: Jobs, order: np.ndarray) -> Ascent:
    """Start from the prices that a good `order` suggests."""
    return _ascent(jobs, _first_prices(jobs, order), _first_metric(jobs, order), FIRST_STEP)


def branch_ascent(jobs: Jobs, prices: np.ndarray, metric: np.ndarray) -> Ascent:
    """Start from the prices of a network that differed little."""
    return _ascent(jobs, prices, metric, BRANCH_STEP)


def _ascent(jobs: Jobs, prices: np.ndarray, metric: np.ndarray, step: float) -> Ascent:
    size = len(prices)
    progress = np.array([(-BLOCKED, step * jobs.processing.mean(), 0)], dtype=_PROGRESS)
    direction, slope, old_slope, stretched = np.zeros((4, size))
    point, best_price = prices.copy(), np.zeros(size, np.int64)
    return Ascent(point, direction, slope, old_slope, stretched, metric.copy(), best_price, progress)


def _first_metric(jobs: Jobs, order: np.ndarray) -> np.ndarray:
    place, length = np.argsort(order) / len(order), jobs.processing / jobs.processing.mean()
    nearness = np.exp(-np.abs(place[:, None] - place) / COMMON_REACH)
    return np.eye(len(order)) + COMMON_MOVES * np.outer(length, length) * nearness


def _first_prices(jobs: Jobs, order: np.ndarray) -> np.ndarray:
    """Each job's cost at its best start, if a unit of time cost 1 per late job of `order` that it delays."""
    ends = timed(jobs, order)[1]
    starts = ends - jobs.processing[order]
    late = np.zeros(
        (len(order) + 1, 2)
    )  # how many late jobs a delay reaches from each start, and from each end
    for i in reversed(range(len(order))):
        late[i, 1] = late[i + 1, 0] if i + 1 < len(order) and starts[i + 1] == ends[i] else 0
        late[i, 0] = late[i, 1] + (ends[i] > jobs.due[order[i]])
    times = np.arange(jobs.release.max() + jobs.processing.sum() + 1)
    rate = np.interp(times + 0.5, np.column_stack([starts, ends]).ravel(), late[:-1].ravel())
    rent = np.append(0, np.cumsum(rate))
    prices = np.empty(len(order))
    for job, (length, release, due) in enumerate(zip(jobs.processing, jobs.release, jobs.due, strict=True)):
        rented = rent[release + length : -1] - rent[release : -1 - length]
        prices[job] = (rented + np.maximum(times[release + length :] - due, 0)).min()
    return prices


@kernel
def ascend(network: Network, ascent: Ascent, passes: int, cutoff: int) -> int:
    """Try up to `passes` prices. Returns the best bound so far, and leaves its prices in the network."""
    progress, size = ascent.progress[0], len(ascent.point)
    for _ in range(passes):
        for job in range(size):
            price = ascent.point[job] * SCALE
            network.price[job] = int(price) if abs(price) < MAX_PRICE else 0
        bound = shortest_path(network)
        if bound > progress["best"]:
            progress["best"] = bound
            assign(ascent.best_price, network.price)
        if progress["best"] > (cutoff - 1) * SCALE:
            break
        count_shortfall(network, ascent.slope)
        if inner(ascent.slope, ascent.direction) > 0:
            progress["step"] *= GROW if progress["steps_taken"] > 1 else 1.0
        elif not _turn(ascent):
            break
        progress["steps_taken"] += 1
        add_multiple(ascent.point, ascent.direction, progress["step"])
    assign(network.price[:size], ascent.best_price)
    return min(cutoff, -(-progress["best"] // SCALE))


@subroutine
def _turn(ascent: Ascent) -> bool:
    """Stretch the space and take a new direction. False if there is none."""
    progress, change, stretched = ascent.progress[0], ascent.old_slope, ascent.stretched
    if progress["steps_taken"]:
        add_multiple(change, ascent.slope, -1.0)
        length = _apply(ascent.metric, change, stretched)
        if length > 0:
            for i in range(len(change)):
                add_multiple(ascent.metric[i], stretched, (DILATION**-2 - 1) * stretched[i] / length)
    progress["steps_taken"] = 0
    length = _apply(ascent.metric, ascent.slope, stretched)
    if not length > 1e-100:
        return False
    for i in range(len(change)):
        ascent.direction[i], ascent.old_slope[i] = stretched[i] / sqrt(length), ascent.slope[i]
    return True


@subroutine
def _apply(metric: np.ndarray, vector: np.ndarray, out: np.ndarray) -> float:
    """Write metric x vector, and return the vector's squared length in the metric."""
    for i in range(len(out)):
        out[i] = 0.0
    for i in range(len(out)):
        if vector[i]:
            add_multiple(out, metric[i], vector[i])
    return inner(vector, out)
