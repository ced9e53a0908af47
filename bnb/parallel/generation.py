"""Column generation: raise the Lagrangian bound towards the value of the master LP.

The LP's duals stay in a box around the best duals so far, and pricing looks at a point between the two
(Wentges 1997). Both damp the swings that make plain column generation slow.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.parallel.bounds import Windows
from bnb.parallel.jobs import Jobs
from bnb.parallel.master import Master, add_column, optimise, set_box, uses_artificials
from bnb.parallel.relaxation import Relaxation, cheapest_path, cost_to_go, price

# Pricing moves from the best duals to the LP's in so many steps, until it finds a column that the LP lacks.
PRICING_STEPS = 5
# The LP counts as solved when the bound is this share of the remaining gap below it.
GAP_SHARE = 0.02
# A box that holds the duals back grows by this factor.
WIDENING = 3.0


class Ascent(NamedTuple):
    centre: np.ndarray  # (jobs + 1,) the best duals, and the cost of their cheapest path
    bound: np.ndarray  # (1,) their bound
    radius: np.ndarray  # (1,) of the box
    trial: np.ndarray  # (jobs,) scratch
    path: np.ndarray  # (jobs + 1,) scratch


def new_ascent(duals: np.ndarray, radius: float) -> Ascent:
    count = len(duals)
    return Ascent(
        np.append(duals, 0.0),
        np.array([-np.inf]),
        np.array([radius]),
        duals.copy(),
        np.empty(count + 1, np.uint16),
    )


@kernel
def generate_columns(
    ascent: Ascent,
    master: Master,
    relaxation: Relaxation,
    jobs: Jobs,
    windows: Windows,
    cutoff: float,
    budget: int,
) -> tuple[bool, int]:
    """Work for about `budget`. Returns whether the LP is solved or the bound above `cutoff`, and the work."""
    rows = len(master.demand)
    pivot_work, noise = rows * (rows + 50), 1e-11 * cutoff + 1e-7
    work = 0
    if ascent.bound[0] == -np.inf:
        work += _try_duals(ascent, relaxation, jobs, windows)
    while work < budget:
        if ascent.bound[0] > cutoff:
            return True, work
        for row in range(rows):
            set_box(master, row, ascent.centre[row], ascent.radius[0] * (1 if row < rows - 1 else rows))
        most_pivots = budget // pivot_work + 20
        pivots = optimise(master, noise, most_pivots)
        work += (pivots + 2) * pivot_work
        if pivots == most_pivots:
            continue
        value = master.duals[:-1].sum() + jobs.machines * master.duals[-1]
        if value - ascent.bound[0] > GAP_SHARE * (cutoff - ascent.bound[0]):
            found, spent = _find_column(ascent, master, relaxation, jobs, windows, 2 * noise)
            work += spent
            if found:
                continue
        if not uses_artificials(master) or ascent.radius[0] > cutoff:
            return True, work
        ascent.radius[0] *= WIDENING
    return False, work


@subroutine
def _find_column(
    ascent: Ascent, master: Master, relaxation: Relaxation, jobs: Jobs, windows: Windows, tolerance: float
) -> tuple[bool, int]:
    """Add a column of negative reduced cost. Returns whether there was one, and the work."""
    work = 0
    for step in range(1, PRICING_STEPS + 1):
        share = step / PRICING_STEPS
        for job in range(len(ascent.trial)):
            ascent.trial[job] = ascent.centre[job] + share * (master.duals[job] - ascent.centre[job])
        work += _try_duals(ascent, relaxation, jobs, windows)
        size, cost = cheapest_path(relaxation, jobs, windows, ascent.path)
        ascent.path[size] = len(ascent.trial)
        rows, reduced = ascent.path[: size + 1], float(cost)
        for row in rows:
            reduced -= master.duals[row]
        if reduced < -tolerance:
            add_column(master, rows, float(cost))
            return True, work
    return False, work


@subroutine
def _try_duals(ascent: Ascent, relaxation: Relaxation, jobs: Jobs, windows: Windows) -> int:
    """Price the trial duals, make them the centre if they are the best so far, and return the work."""
    bound, work = price(relaxation, jobs, windows, ascent.trial)
    if bound > ascent.bound[0]:
        ascent.bound[0] = bound
        for job in range(len(ascent.trial)):
            ascent.centre[job] = relaxation.duals[job]
        ascent.centre[-1] = cost_to_go(relaxation, windows, 0, 0)
    return work
