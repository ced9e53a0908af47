"""Raises the Lagrangian bound with Shor's r-algorithm.

It takes subgradient steps in a space that is stretched along each change of the subgradient. Floating point
only proposes prices; the bound that they give is computed in integers.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.kernels.vectors import add_multiple, assign, inner
from bnb.tardiness.arrays import Jobs, divide_up, typical_cost
from bnb.tardiness.exact.arcs import follow_arcs, path_by_arcs
from bnb.tardiness.exact.network import BLOCKED, SCALE, Network, most_price
from bnb.tardiness.exact.unlinked import follow_unlinked, path_unlinked

FIRST_STEP = 0.02  # in typical costs; the first prices come from another bound, and are near the best
STEP_GROWTH = 2.0  # with each step past the second along a direction; more overshoots further
COMMON_MOVE = 100.0  # the first metric's weight on all prices moving together
LEAST_LENGTH = 1e-100  # squared, of a subgradient in the metric; a shorter one gives no direction
# The work of a pass: per node with and without arcs, per arc, and per entry of the metric.
LINKED_WORK, UNLINKED_WORK, ARC_WORK, METRIC_WORK = 2, 0.5, 0.5, 0.25

_PROGRESS = np.dtype([("best", np.int64), ("step", np.float64), ("steps_taken", np.int64)])


class Subgradient(NamedTuple):
    """Arrays have shape (jobs,) unless noted."""

    point: np.ndarray  # the prices to try next
    direction: np.ndarray
    slope: np.ndarray  # the subgradient at `point`: 1 less the number of times that the path runs the job
    old_slope: np.ndarray  # the subgradient that gave `direction`
    stretched: np.ndarray  # scratch
    metric: np.ndarray  # (jobs, jobs)
    best_price: np.ndarray  # scaled
    progress: np.ndarray  # one record: the best scaled bound, the step's length, the steps along `direction`
    dilation: float


def new_subgradient(jobs: Jobs, prices: np.ndarray, dilation: float) -> Subgradient:
    """Prices tend to move together, in proportion to the lengths, so the space starts stretched that way."""
    length = jobs.processing / jobs.processing.mean()
    metric = np.outer(COMMON_MOVE * length, length)
    metric[np.diag_indices_from(metric)] += 1
    progress = np.array([(-BLOCKED, FIRST_STEP * typical_cost(jobs), 0)], dtype=_PROGRESS)
    direction, slope, old_slope, stretched = np.zeros((4, len(prices)))
    arrays = prices.copy(), direction, slope, old_slope, stretched, metric
    return Subgradient(*arrays, np.zeros_like(jobs.due), progress, dilation)


def pass_work(network: Network) -> int:
    """Of one shortest path and one update of the metric."""
    nodes, metric = network.first[-1], METRIC_WORK * len(network.price) ** 2
    if network.linked:
        return int(LINKED_WORK * nodes + ARC_WORK * network.arcs.first[nodes] + metric)
    return int(UNLINKED_WORK * nodes + metric)


@kernel
def optimize_prices(network: Network, state: Subgradient, passes: int, cutoff: int) -> int:
    """Try up to `passes` prices. Returns the best bound so far, and leaves its prices in the network."""
    progress, size = state.progress[0], len(state.point)
    most = most_price(len(network.from_time), size)
    for _ in range(passes):
        for job in range(size):
            price = state.point[job] * SCALE
            network.price[job] = int(price) if abs(price) < most else 0
        bound = network.price.sum() + (path_by_arcs(network) if network.linked else path_unlinked(network))
        if bound > progress["best"]:
            progress["best"] = bound
            assign(state.best_price, network.price)
        if progress["best"] > (cutoff - 1) * SCALE:
            break
        state.slope.fill(1)
        if network.linked:
            follow_arcs(network, state.slope)
        else:
            follow_unlinked(network, state.slope)
        if inner(state.slope, state.direction) > 0:
            progress["step"] *= STEP_GROWTH if progress["steps_taken"] > 1 else 1.0
        elif not _turn(state):
            break
        progress["steps_taken"] += 1
        add_multiple(state.point, state.direction, progress["step"])
    assign(network.price[:size], state.best_price)
    return min(cutoff, divide_up(progress["best"], SCALE))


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
    if not length > LEAST_LENGTH:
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
