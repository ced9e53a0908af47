"""The master LP: choose machine schedules that cover each job once, by a dense revised simplex.

There is a row per job, and a last one that counts machines. Each row has two artificial columns whose costs
keep its dual inside a box. They make the LP feasible and the duals steady. Nothing here is trusted: the LP
only suggests duals.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.kernels.vectors import add_multiple, assign, inner
from bnb.parallel.arrays import Jobs
from bnb.parallel.exact.dominance import Windows

# The right-hand sides differ by up to this much, so that no pivot is degenerate.
PERTURBATION = 1e-7
SMALLEST_PIVOT, NEGLIGIBLE = 1e-7, 1e-14
# A ratio test may overshoot by this much for the sake of a larger pivot.
OVERSHOOT = 1e-11
# The artificial columns count as used from this total on.
USED = 1e-4
COLUMNS_PER_ROW = 3  # schedules kept: more save rounds of pricing, and slow every pivot


class Columns(NamedTuple):
    """Column i is the unit vector of row i, column rows + i its negative, and the rest are schedules."""

    filled: np.ndarray  # (1,) the number of columns
    rows: np.ndarray  # (capacity, rows) the rows in which a column has an entry, rising
    size: np.ndarray  # (capacity,) how many
    cost: np.ndarray  # (capacity,)
    reduced: np.ndarray  # (capacity,)
    norm: np.ndarray  # (capacity,) the Devex weight
    basic: np.ndarray  # (capacity,)


class Master(NamedTuple):
    columns: Columns
    demand: np.ndarray  # (rows,) the right-hand side
    basis: np.ndarray  # (rows,) columns
    values: np.ndarray  # (rows,) of those columns
    duals: np.ndarray  # (rows,)
    inverse: np.ndarray  # (rows, rows) the inverse of the basis, transposed
    direction: np.ndarray  # (rows,) scratch, by place in the basis
    pivot_row: np.ndarray  # (rows,) scratch, by row


def master_bytes(jobs: int) -> int:
    return (jobs + 1) ** 2 * (8 + 2 * (2 + COLUMNS_PER_ROW))


def new_master(jobs: Jobs, seed: int) -> Master:
    rows = len(jobs.time) + 1
    capacity = (2 + COLUMNS_PER_ROW) * rows
    columns = Columns(
        filled=np.array([2 * rows]),
        rows=np.empty((capacity, rows), np.uint16),
        size=np.ones(capacity, np.int64),
        cost=np.zeros(capacity),
        reduced=np.zeros(capacity),
        norm=np.ones(capacity),
        basic=np.zeros(capacity, np.bool_),
    )
    columns.rows[: 2 * rows, 0] = np.arange(2 * rows) % rows
    demand = 1 + PERTURBATION * np.random.default_rng(seed).random(rows)
    demand[-1] = jobs.machines
    values, duals, direction, pivot_row = np.zeros((4, rows))
    basis, inverse = np.arange(rows), np.empty((rows, rows))
    return Master(columns, demand, basis, values, duals, inverse, direction, pivot_row)


@kernel
def restart(master: Master, jobs: Jobs, windows: Windows) -> None:
    """Drop the schedules that leave the windows, and go back to the artificial basis."""
    columns, rows = master.columns, len(master.demand)
    kept = 2 * rows
    for column in range(2 * rows, columns.filled[0]):
        if _fits(jobs, windows, columns.rows[column, : columns.size[column] - 1]):
            _store(columns, kept, columns.rows[column, : columns.size[column]], columns.cost[column])
            kept += 1
    columns.filled[0] = kept
    for column in range(len(columns.basic)):
        columns.basic[column], columns.norm[column] = column < rows, 1.0
    for row in range(rows):
        master.basis[row], master.values[row], master.duals[row] = row, master.demand[row], 0.0
        for place in range(rows):
            master.inverse[row, place] = row == place


@subroutine
def add_column(master: Master, rows: np.ndarray, cost: float) -> None:
    """Add a schedule, in place of the least promising one if there is no room."""
    columns = master.columns
    slot = columns.filled[0]
    if slot < len(columns.cost):
        columns.filled[0] += 1
    else:
        worst = -np.inf
        for column in range(2 * len(master.demand), len(columns.cost)):
            if not columns.basic[column] and not columns.reduced[column] <= worst:
                slot, worst = column, columns.reduced[column]
    _store(columns, slot, rows, cost)
    columns.norm[slot] = 1.0


@inlined
def set_box(master: Master, row: int, centre: float, radius: float) -> None:
    master.columns.cost[row] = centre + radius
    master.columns.cost[len(master.demand) + row] = radius - centre


@subroutine
def uses_artificials(master: Master) -> bool:
    total = 0.0
    for place in range(len(master.basis)):
        if master.basis[place] < 2 * len(master.basis):
            total += master.values[place]
    return total > USED


@subroutine
def optimise(master: Master, tolerance: float, most_pivots: int) -> int:
    """Pivot until no reduced cost lies below -`tolerance`, and return the number of pivots."""
    columns = master.columns
    _refresh(master)
    for pivots in range(most_pivots):
        entering, steepest = -1, 0.0
        for column in range(columns.filled[0]):
            reduced = columns.reduced[column]
            if reduced < -tolerance and reduced * reduced > steepest * columns.norm[column]:
                entering, steepest = column, reduced * reduced / columns.norm[column]
        place = _ratio_test(master, entering) if entering >= 0 else -1
        if place < 0:
            return pivots
        _pivot(master, entering, place)
    return most_pivots


@subroutine
def _refresh(master: Master) -> None:
    """Correct the duals for changed costs and for rounding errors, and price every column."""
    columns, errors = master.columns, master.direction
    for place in range(len(errors)):
        errors[place] = columns.cost[master.basis[place]] - _dot(columns, master.basis[place], master.duals)
    for row in range(len(errors)):
        master.duals[row] += inner(master.inverse[row], errors)
    for column in range(columns.filled[0]):
        basic = columns.basic[column]
        columns.reduced[column] = 0.0 if basic else columns.cost[column] - _dot(columns, column, master.duals)
        columns.norm[column] = 1.0


@subroutine
def _ratio_test(master: Master, entering: int) -> int:
    """Set the direction of `entering`, and return the place that it takes in the basis (Harris 1973)."""
    columns, direction, rows = master.columns, master.direction, len(master.basis)
    for place in range(rows):
        direction[place] = 0.0
    for row in columns.rows[entering, : columns.size[entering]]:
        add_multiple(direction, master.inverse[row], -1.0 if rows <= entering < 2 * rows else 1.0)
    longest_step = np.inf
    for place in range(rows):
        if direction[place] > SMALLEST_PIVOT:
            longest_step = min(longest_step, (master.values[place] + OVERSHOOT) / direction[place])
    leaving, largest = -1, SMALLEST_PIVOT
    for place in range(rows):
        if direction[place] > largest and master.values[place] <= longest_step * direction[place]:
            leaving, largest = place, direction[place]
    return leaving


@subroutine
def _pivot(master: Master, entering: int, place: int) -> None:
    columns, direction, pivot_row = master.columns, master.direction, master.pivot_row
    pivot, gain, norm = direction[place], columns.reduced[entering], columns.norm[entering]
    step = master.values[place] / pivot
    for row in range(len(direction)):
        master.values[row] = max(0.0, master.values[row] - step * direction[row])
        factor = pivot_row[row] = master.inverse[row, place] / pivot
        if abs(factor) > NEGLIGIBLE:
            add_multiple(master.inverse[row], direction, -factor)
        master.inverse[row, place] = factor
        master.duals[row] += gain * factor
    columns.basic[master.basis[place]], columns.basic[entering] = False, True
    master.basis[place], master.values[place], columns.reduced[entering] = entering, step, 0.0
    for column in range(columns.filled[0]):
        if not columns.basic[column]:
            entry = _dot(columns, column, pivot_row)
            columns.reduced[column] -= gain * entry
            columns.norm[column] = max(columns.norm[column], entry * entry * norm)


@inlined
def _dot(columns: Columns, column: int, vector: np.ndarray) -> float:
    total = 0.0
    for i in range(columns.size[column]):
        total += vector[columns.rows[column, i]]
    return -total if len(vector) <= column < 2 * len(vector) else total


@inlined
def _store(columns: Columns, slot: int, rows: np.ndarray, cost: float) -> None:
    assign(columns.rows[slot, : len(rows)], rows)
    columns.size[slot], columns.cost[slot] = len(rows), cost


@inlined
def _fits(jobs: Jobs, windows: Windows, path: np.ndarray) -> bool:
    load = 0
    for job in path:
        if not windows.earliest[job] <= load <= windows.latest[job]:
            return False
        load += jobs.time[job]
    return True
