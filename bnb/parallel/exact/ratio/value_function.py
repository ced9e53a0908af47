"""Pricing without a table over time, on a piecewise-linear value function.

Without windows, the cost to go is the least of one line in the load per set of remaining jobs. So it is
concave, and the polygon through any points on or below it lies below it. A level with too many breakpoints
drops some: that weakens the bound and never breaks it.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, subroutine
from bnb.parallel.arrays import Jobs

LOAD, VALUE = 0, 1


class ValueFunction(NamedTuple):
    points: np.ndarray  # (jobs + 1, most breakpoints, 2) by rising load
    size: np.ndarray  # (jobs + 1,) at least 2
    merged: np.ndarray  # (4 x most breakpoints, 2) one level's breakpoints before any is dropped


def new_value_function(jobs: int, breakpoints: int) -> ValueFunction:
    levels = np.empty((jobs + 1, breakpoints, 2))
    return ValueFunction(levels, size=np.empty(jobs + 1, np.int64), merged=np.empty((4 * breakpoints, 2)))


@subroutine
def value_at(function: ValueFunction, level: int, load: int) -> float:
    points = function.points[level]
    low, high = 0, function.size[level] - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if points[middle, LOAD] <= load:
            low = middle
        else:
            high = middle
    return _on_segment(points, low, float(load))


@subroutine
def fill_levels(function: ValueFunction, jobs: Jobs, duals: np.ndarray) -> int:
    """Fill the levels from the last back, each up to the time of the jobs below it. Counts the points."""
    end = jobs.time.sum()
    _put(function.points[len(duals)], 0, 0.0, 0.0)
    total = function.size[len(duals)] = _put(function.points[len(duals)], 1, float(end), 0.0)
    for job in range(len(duals) - 1, -1, -1):
        end -= jobs.time[job]
        after = function.points[job + 1, : function.size[job + 1]]
        time, weight = float(jobs.time[job]), float(jobs.weight[job])
        found = _merge(after, time, weight, duals[job], float(end), function.merged)
        kept = function.size[job] = max(2, min(found, function.points.shape[1]))
        for i in range(kept):
            source = i * (found - 1) // (kept - 1)
            _put(function.points[job], i, function.merged[source, LOAD], function.merged[source, VALUE])
        total += found
    return total


@subroutine
def _merge(after: np.ndarray, time: float, weight: float, dual: float, end: float, merged: np.ndarray) -> int:
    """The breakpoints, up to `end`, of the lesser of skipping and taking a job. Returns their number."""
    last_segment = len(after) - 2
    skip_segment = take_segment = 0
    while take_segment < last_segment and after[take_segment + 1, LOAD] <= time:
        take_segment += 1
    load, skip, take = 0.0, after[0, VALUE], _on_segment(after, take_segment, time) - dual
    count = _put(merged, 0, load, min(skip, take))
    while load < end:
        skip_next = after[skip_segment + 1, LOAD] if skip_segment < last_segment else end
        take_next = after[take_segment + 1, LOAD] - time if take_segment < last_segment else end
        previous, previous_skip, previous_saving = load, skip, skip - take
        load = min(skip_next, take_next, end)
        skip = _on_segment(after, skip_segment, load)
        take = _on_segment(after, take_segment, load + time) + weight * load - dual
        if previous_saving * (skip - take) < 0:
            share = previous_saving / (previous_saving - (skip - take))
            crossing = min(load, previous + share * (load - previous))
            count = _put(merged, count, crossing, previous_skip + share * (skip - previous_skip))
        if load == end or skip == take or load == (skip_next if skip < take else take_next):
            count = _put(merged, count, load, min(skip, take))
        skip_segment += load == skip_next
        take_segment += load == take_next
    return count


@inlined
def _on_segment(points: np.ndarray, segment: int, load: float) -> float:
    width = points[segment + 1, LOAD] - points[segment, LOAD]
    share = min(1.0, max(0.0, (load - points[segment, LOAD]) / width)) if width > 0 else 0.0
    return points[segment, VALUE] + share * (points[segment + 1, VALUE] - points[segment, VALUE])


@inlined
def _put(points: np.ndarray, index: int, load: float, value: float) -> int:
    points[index, LOAD], points[index, VALUE] = load, value
    return index + 1
