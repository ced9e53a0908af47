"""Pricing by a table over jobs and time, for times that are small enough.

A path takes or skips each job in turn, and is one machine's schedule. A job that starts at t costs
weight x t less its dual. The table holds the least cost to go from each level and load.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.kernels.vectors import assign
from bnb.parallel.arrays import Jobs
from bnb.parallel.exact.dominance import Windows
from bnb.parallel.exact.lbfgs import JOB_WORK, Flow, Lbfgs, learn, propose, share_of_new, smooth_min


class Table(NamedTuple):
    values: np.ndarray  # (cells,) a row per level, over the loads of its window
    origin: np.ndarray  # (jobs + 1,) where load 0 of each level would lie in `values`
    reached: np.ndarray  # (2, loads) scratch: the least cost so far at two levels, or the machines' shares


def count_cells(windows: Windows) -> float:
    return float(np.sum(windows.most - windows.least + 1.0))


def new_table(windows: Windows | None) -> Table:
    """Large enough for `windows` and any narrower ones; without windows, empty."""
    if windows is None:
        return Table(np.empty(0), np.empty(0, np.int64), np.empty((2, 0)))
    cells, loads = int(count_cells(windows)), windows.most[-1] + 1
    return Table(np.empty(cells), np.empty_like(windows.most), np.empty((2, loads)))


@inlined
def table_value(table: Table, windows: Windows, level: int, load: int) -> float:
    inside = windows.least[level] <= load <= windows.most[level]
    return table.values[table.origin[level] + load] if inside else np.inf


@subroutine
def fill_table(table: Table, jobs: Jobs, windows: Windows, duals: np.ndarray, temperature: float) -> int:
    """Fill the table from the last level back, and count its cells. It is exact at temperature 0."""
    values, origin, least, most = table.values, table.origin, windows.least, windows.most
    cells = 0
    for level in range(len(duals), -1, -1):
        origin[level] = cells - least[level]
        row = values[cells : cells + max(0, most[level] - least[level] + 1)]
        cells += len(row)
        for i in range(len(row)):
            row[i] = 0.0 if level == len(duals) else np.inf
        if level < len(duals):
            here, after = origin[level], origin[level + 1]
            low, high = max(least[level], least[level + 1]), min(most[level], most[level + 1])
            if low <= high:
                assign(values[here + low : here + high + 1], values[after + low :])
            low, high = start_range(jobs, windows, level)
            if low <= high:
                skip, take = values[here + low : here + high + 1], values[after + low + jobs.time[level] :]
                weight = float(jobs.weight[level])
                _relax(skip, take, weight * low - duals[level], weight, temperature)
    return cells


@kernel
def narrow(table: Table, jobs: Jobs, windows: Windows, duals: np.ndarray, gap: float) -> None:
    """Reduced-cost fixing: keep the paths within `gap` of the cheapest. The table must be refilled after."""
    least, most, allowance = windows.least, windows.most, table.values[table.origin[0]] + gap
    table.reached[0, 0] = 0.0
    for job in range(len(duals)):
        here, after = table.reached[job & 1], table.reached[1 - (job & 1)]
        time, weight, to_go = jobs.time[job], float(jobs.weight[job]), table.origin[job + 1]
        for load in range(least[job + 1], most[job + 1] + 1):
            after[load] = here[load] if least[job] <= load <= most[job] else np.inf
        low, high = start_range(jobs, windows, job)
        if low <= high:
            _relax(after[low + time : high + time + 1], here[low:], weight * low - duals[job], weight, 0.0)
        starts = _trim(here, table.values, to_go + time, low, high, weight, allowance + duals[job])
        loads = _trim(after, table.values, to_go, least[job + 1], most[job + 1], 0.0, allowance)
        (windows.earliest[job], windows.latest[job]), (least[job + 1], most[job + 1]) = starts, loads


@inlined
def start_range(jobs: Jobs, windows: Windows, job: int) -> tuple[int, int]:
    """The starts of `job` that all windows allow."""
    time = jobs.time[job]
    low = max(windows.earliest[job], windows.least[job], windows.least[job + 1] - time)
    return low, min(windows.latest[job], windows.most[job], windows.most[job + 1] - time)


@subroutine
def _relax(target: np.ndarray, source: np.ndarray, cost: float, slope: float, temperature: float) -> None:
    """Lower `target` to `source` plus a cost that grows by `slope`, and further where the two are close."""
    for i in range(len(target)):
        target[i] = smooth_min(target[i], source[i] + (cost + slope * i), temperature)


@subroutine
def _trim(
    reached: np.ndarray, values: np.ndarray, origin: int, low: int, high: int, slope: float, limit: float
) -> tuple[int, int]:
    """The loads from `low` to `high`, less those at either end whose best path costs more than `limit`."""
    while low <= high and reached[low] + slope * low + values[origin + low] > limit:
        low += 1
    while low <= high and reached[high] + slope * high + values[origin + high] > limit:
        high -= 1
    return low, high


@kernel
def ascend(
    table: Table, jobs: Jobs, windows: Windows, cutoff: float, lbfgs: Lbfgs, budget: int
) -> tuple[bool, int]:
    """Ascend for about `budget`. Returns whether the ascent has ended, and the work."""
    duals, work = lbfgs.trial.duals, 0
    while work < budget:
        propose(lbfgs)
        work += 2 * fill_table(table, jobs, windows, duals, lbfgs.temperature) + JOB_WORK * len(duals)
        value = duals.sum() + jobs.machines * table_value(table, windows, 0, 0)
        if value > lbfgs.value[0]:
            _follow_paths(lbfgs.trial, table, jobs, windows, lbfgs.temperature)
        if learn(lbfgs, value, cutoff):
            return True, work
    return False, work


@subroutine
def _follow_paths(flow: Flow, table: Table, jobs: Jobs, windows: Windows, temperature: float) -> None:
    """Send the machines through the smoothed table, and note which shares take each job, and when."""
    shares = table.reached[0]
    shares[0] = jobs.machines
    low = high = 0  # the loads that have a share
    for job in range(len(flow.duals)):
        time, (first, last) = jobs.time[job], start_range(jobs, windows, job)
        first, last = max(first, low), min(last, high)
        for load in range(high + 1, last + time + 1 if first <= last else 0):
            shares[load] = 0.0
        taken = delay = square = 0.0
        for load in range(last, first - 1, -1):
            if shares[load] > 0:
                to_go = table.values[table.origin[job + 1] + load + time]
                take = jobs.weight[job] * load - flow.duals[job] + to_go
                saving = table_value(table, windows, job + 1, load) - take
                if saving > -temperature:
                    share = shares[load] * share_of_new(saving, temperature)
                    shares[load] -= share
                    shares[load + time] += share
                    high, wait = max(high, load + time), load - first
                    taken, delay, square = taken + share, delay + share * wait, square + share * wait * wait
        while low < high and shares[low] <= 0:
            low += 1
        mean = delay / taken if taken else 0.0
        flow.uncovered[job], flow.mean[job] = 1 - taken, first + mean
        flow.late[job] = flow.mean[job]
        flow.deviation[job] = np.sqrt(max(0.0, square - mean * delay))
