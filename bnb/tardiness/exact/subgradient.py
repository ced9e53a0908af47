"""Raises the Lagrangian bound with Shor's r-algorithm.

It takes subgradient steps in a space that is stretched along each change of the subgradient. Floating point
only proposes prices; the bound that they give is computed in integers.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.kernels.vectors import add_multiple, assign, inner
from bnb.tardiness.arrays import Jobs, horizon, timed, typical_cost
from bnb.tardiness.exact.network import BLOCKED, SCALE, Network, most_price
from bnb.tardiness.exact.relaxation import count_shortfall, shortest_path
from bnb.tardiness.parameters import Parameters

_PROGRESS = np.dtype([("best", np.int64), ("step", np.float64), ("steps_taken", np.int64)])


class Subgradient(NamedTuple):
    """Arrays have shape (jobs,) unless noted."""

    point: np.ndarray  # the prices to try next
    direction: np.ndarray
    slope: np.ndarray  # the subgradient at `point`
    old_slope: np.ndarray  # the subgradient that gave `direction`
    stretched: np.ndarray  # scratch
    metric: np.ndarray  # (jobs, jobs)
    best_price: np.ndarray  # scaled
    progress: np.ndarray  # one record: the best scaled bound, the step's length, the steps along `direction`
    dilation: float
    step_growth: float


def new_subgradient(
    jobs: Jobs, prices: np.ndarray, metric: np.ndarray, step: float, parameters: Parameters
) -> Subgradient:
    """Start from `prices`, with a `step` in typical costs."""
    progress = np.array([(-BLOCKED, step * typical_cost(jobs), 0)], dtype=_PROGRESS)
    direction, slope, old_slope, stretched = np.zeros((4, len(prices)))
    arrays = (prices.copy(), direction, slope, old_slope, stretched, metric.copy(), np.zeros_like(jobs.due))
    return Subgradient(*arrays, progress, parameters.dilation, parameters.step_growth)


def root_subgradient(jobs: Jobs, order: np.ndarray, parameters: Parameters) -> Subgradient:
    """Start from the prices that a good `order` suggests."""
    metric = first_metric(jobs, order, parameters)
    return new_subgradient(jobs, _first_prices(jobs, order), metric, parameters.root_step, parameters)


def first_metric(jobs: Jobs, order: np.ndarray, parameters: Parameters) -> np.ndarray:
    """Prices tend to move together, in proportion to length, and the more so the nearer their jobs run."""
    place, length = np.argsort(order) / len(order), jobs.processing / jobs.processing.mean()
    nearness = np.exp(-np.abs(place[:, None] - place) / parameters.common_reach)
    return np.eye(len(order)) + parameters.common_moves * np.outer(length, length) * nearness


def _first_prices(jobs: Jobs, order: np.ndarray) -> np.ndarray:
    """Each job's cost at its best start, if a unit of time cost the weight of the late jobs behind it."""
    ends = timed(jobs, order)[1]
    starts = ends - jobs.processing[order]
    late = np.zeros((len(order) + 1, 2))  # the late jobs that a delay reaches from each start, and each end
    for i in reversed(range(len(order))):
        late[i, 1] = late[i + 1, 0] if i + 1 < len(order) and starts[i + 1] == ends[i] else 0
        late[i, 0] = late[i, 1] + jobs.weight[order[i]] * (ends[i] > jobs.due[order[i]])
    times = np.arange(horizon(jobs) + 1)
    rate = np.interp(times + 0.5, np.column_stack([starts, ends]).ravel(), late[:-1].ravel())
    rent = np.append(0, np.cumsum(rate))
    prices = np.empty(len(order))
    for job, (length, release, due, weight) in enumerate(zip(*jobs[:4], strict=True)):
        rented = rent[release + length : -1] - rent[release : -1 - length]
        prices[job] = (rented + weight * np.maximum(times[release + length :] - due, 0)).min()
    return prices


@kernel
def optimize_prices(network: Network, state: Subgradient, passes: int, cutoff: int) -> int:
    """Try up to `passes` prices. Returns the best bound so far, and leaves its prices in the network."""
    progress, size = state.progress[0], len(state.point)
    most = most_price(len(network.from_time), size)
    for _ in range(passes):
        for job in range(size):
            price = state.point[job] * SCALE
            network.price[job] = int(price) if abs(price) < most else 0
        bound = shortest_path(network)
        if bound > progress["best"]:
            progress["best"] = bound
            assign(state.best_price, network.price)
        if progress["best"] > (cutoff - 1) * SCALE:
            break
        count_shortfall(network, state.slope)
        if inner(state.slope, state.direction) > 0:
            progress["step"] *= state.step_growth if progress["steps_taken"] > 1 else 1.0
        elif not _turn(state):
            break
        progress["steps_taken"] += 1
        add_multiple(state.point, state.direction, progress["step"])
    assign(network.price[:size], state.best_price)
    return min(cutoff, -(-progress["best"] // SCALE))


@subroutine
def _turn(state: Subgradient) -> bool:
    """Stretch the space and take a new direction. False if there is none."""
    progress, change, stretched = state.progress[0], state.old_slope, state.stretched
    if progress["steps_taken"]:
        add_multiple(change, state.slope, -1.0)
        length = _apply(state.metric, change, stretched)
        if length > 0:
            for i in range(len(change)):
                add_multiple(state.metric[i], stretched, (state.dilation**-2 - 1) * stretched[i] / length)
    progress["steps_taken"] = 0
    length = _apply(state.metric, state.slope, stretched)
    if not length > 1e-100:
        return False
    for i in range(len(change)):
        state.direction[i], state.old_slope[i] = stretched[i] / sqrt(length), state.slope[i]
    return True


@subroutine
def _apply(metric: np.ndarray, vector: np.ndarray, out: np.ndarray) -> float:
    """Write metric x vector, and return the vector's squared length in the metric."""
    out.fill(0.0)
    for i in range(len(out)):
        if vector[i]:
            add_multiple(out, metric[i], vector[i])
    return inner(vector, out)
