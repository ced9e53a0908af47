"""Column generation: raise the Lagrangian bound towards the value of the master LP.

The LP's duals stay in a box around the best duals so far, and pricing looks at a point between the two
(Wentges 1997). Both damp the swings that make plain column generation slow.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.kernels.vectors import assign
from bnb.parallel.exact.dominance import Windows
from bnb.parallel.exact.ratio.master import Master, add_column, optimise, set_box, uses_artificials
from bnb.parallel.exact.ratio.relaxation import Relaxation, cheapest_path, cost_to_go, price

# Reduced costs within this share of the cutoff, plus this much, are rounding errors.
RELATIVE_NOISE, ABSOLUTE_NOISE = 1e-11, 1e-7
PRICING_STEPS = 5  # from the best duals to the LP's, until pricing finds a column that the LP lacks
TOLERANCE = 0.02  # the LP counts as solved when the bound is this share of the gap below it
BOX_GROWTH = 3.0  # of a box that holds the duals back
LEAST_PIVOTS = 20  # between two refreshes of the duals, however small the slice
ROW_WORK = 50  # of one row in a pivot, beside its part of the inverse


class Box(NamedTuple):
    """The range of the LP's duals."""

    centre: np.ndarray  # (jobs + 1,) the best duals, and the cost of their cheapest path
    bound: np.ndarray  # (1,) their bound
    radius: np.ndarray  # (1,)
    trial: np.ndarray  # (jobs,) scratch
    path: np.ndarray  # (jobs + 1,) scratch


def new_box(duals: np.ndarray, radius: float) -> Box:
    return Box(
        centre=np.append(duals, 0.0),
        bound=np.array([-np.inf]),
        radius=np.array([radius]),
        trial=duals.copy(),
        path=np.empty(len(duals) + 1, np.uint16),
    )


@kernel
def generate_columns(
    box: Box, master: Master, relaxation: Relaxation, windows: Windows, cutoff: float, budget: int
) -> tuple[bool, int]:
    """Work for about `budget`. Returns whether the LP is solved or the bound above `cutoff`, and the work."""
    rows, work = len(master.demand), 0
    pivot_work, noise = rows * (rows + ROW_WORK), RELATIVE_NOISE * cutoff + ABSOLUTE_NOISE
    if box.bound[0] == -np.inf:
        work += _try_duals(box, relaxation, windows)
    while work < budget:
        if box.bound[0] > cutoff:
            return True, work
        for row in range(rows):
            set_box(master, row, box.centre[row], box.radius[0] * (1 if row < rows - 1 else rows))
        most_pivots = budget // pivot_work + LEAST_PIVOTS
        pivots = optimise(master, noise, most_pivots)
        work += (pivots + 2) * pivot_work
        if pivots == most_pivots:
            continue
        value = master.duals[:-1].sum() + relaxation.jobs.machines * master.duals[-1]
        if value - box.bound[0] > TOLERANCE * (cutoff - box.bound[0]):
            found, spent = _find_column(box, master, relaxation, windows, 2 * noise)
            work += spent
            if found:
                continue
        if not uses_artificials(master) or box.radius[0] > cutoff:
            return True, work
        box.radius[0] *= BOX_GROWTH
    return False, work


@subroutine
def _find_column(
    box: Box, master: Master, relaxation: Relaxation, windows: Windows, tolerance: float
) -> tuple[bool, int]:
    """Add a column of negative reduced cost. Returns whether there was one, and the work."""
    work = 0
    for step in range(1, PRICING_STEPS + 1):
        share = step / PRICING_STEPS
        for job in range(len(box.trial)):
            box.trial[job] = box.centre[job] + share * (master.duals[job] - box.centre[job])
        work += _try_duals(box, relaxation, windows)
        size, cost = cheapest_path(relaxation, windows, box.path)
        box.path[size] = len(box.trial)
        rows, reduced = box.path[: size + 1], float(cost)
        for row in rows:
            reduced -= master.duals[row]
        if reduced < -tolerance:
            add_column(master, rows, float(cost))
            return True, work
    return False, work


@subroutine
def _try_duals(box: Box, relaxation: Relaxation, windows: Windows) -> int:
    """Price the trial duals, make them the centre if they are the best so far, and return the work."""
    bound, work = price(relaxation, windows, box.trial)
    if bound > box.bound[0]:
        box.bound[0] = bound
        assign(box.centre[:-1], relaxation.duals)
        box.centre[-1] = cost_to_go(relaxation, windows, 0, 0)
    return work
