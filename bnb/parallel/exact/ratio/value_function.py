"""Pricing without a table over time, on a piecewise-linear value function.

Without windows, the cost to go is the least of one line in the load per set of remaining jobs. So it is
concave, and the polygon through any points on or below it lies below it. Each level keeps its corners, and
drops some where they are too many: that weakens the bound and never breaks it.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, subroutine
from bnb.parallel.arrays import Jobs

LOAD, VALUE = 0, 1


class ValueFunction(NamedTuple):
    corners: np.ndarray  # (jobs + 1, most corners, 2) by rising load
    size: np.ndarray  # (jobs + 1,) at least 2
    merged: np.ndarray  # (4 x most corners, 2) one level's corners before any is dropped


def new_value_function(jobs: int, corners: int) -> ValueFunction:
    levels = np.empty((jobs + 1, corners, 2))
    return ValueFunction(levels, size=np.empty(jobs + 1, np.int64), merged=np.empty((4 * corners, 2)))


@subroutine
def value_at(function: ValueFunction, level: int, load: int) -> float:
    corners = function.corners[level]
    low, high = 0, function.size[level] - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if corners[middle, LOAD] <= load:
            low = middle
        else:
            high = middle
    return _on_side(corners, low, float(load))


@subroutine
def fill_value_function(function: ValueFunction, jobs: Jobs, duals: np.ndarray) -> int:
    """Fill the levels from the last back, each up to the time of all jobs below it. Returns the corners."""
    end = jobs.time.sum()
    _put(function.corners[len(duals)], 0, 0.0, 0.0)
    total = function.size[len(duals)] = _put(function.corners[len(duals)], 1, float(end), 0.0)
    for job in range(len(duals) - 1, -1, -1):
        end -= jobs.time[job]
        after = function.corners[job + 1, : function.size[job + 1]]
        time, weight = float(jobs.time[job]), float(jobs.weight[job])
        found = _merge(after, time, weight, duals[job], float(end), function.merged)
        kept = function.size[job] = max(2, min(found, function.corners.shape[1]))
        for i in range(kept):
            source = i * (found - 1) // (kept - 1)
            _put(function.corners[job], i, function.merged[source, LOAD], function.merged[source, VALUE])
        total += found
    return total


@subroutine
def _merge(after: np.ndarray, time: float, weight: float, dual: float, end: float, merged: np.ndarray) -> int:
    """The corners, up to `end`, of the lesser of skipping and taking a job. Returns their number."""
    last_side = len(after) - 2
    skip_side = take_side = 0
    while take_side < last_side and after[take_side + 1, LOAD] <= time:
        take_side += 1
    load, skip, take = 0.0, after[0, VALUE], _on_side(after, take_side, time) - dual
    count = _put(merged, 0, load, min(skip, take))
    while load < end:
        skip_corner = after[skip_side + 1, LOAD] if skip_side < last_side else end
        take_corner = after[take_side + 1, LOAD] - time if take_side < last_side else end
        previous, previous_skip, previous_lead = load, skip, skip - take
        load = min(skip_corner, take_corner, end)
        skip = _on_side(after, skip_side, load)
        take = _on_side(after, take_side, load + time) + weight * load - dual
        if previous_lead * (skip - take) < 0:
            share = previous_lead / (previous_lead - (skip - take))
            crossing = min(load, previous + share * (load - previous))
            count = _put(merged, count, crossing, previous_skip + share * (skip - previous_skip))
        if load == end or skip == take or load == (skip_corner if skip < take else take_corner):
            count = _put(merged, count, load, min(skip, take))
        skip_side += load == skip_corner
        take_side += load == take_corner
    return count


@inlined
def _on_side(corners: np.ndarray, side: int, load: float) -> float:
    width = corners[side + 1, LOAD] - corners[side, LOAD]
    share = min(1.0, max(0.0, (load - corners[side, LOAD]) / width)) if width > 0 else 0.0
    return corners[side, VALUE] + share * (corners[side + 1, VALUE] - corners[side, VALUE])


@inlined
def _put(corners: np.ndarray, index: int, load: float, value: float) -> int:
    corners[index, LOAD], corners[index, VALUE] = load, value
    return index + 1
