"""The Lagrangian bound: each machine picks its jobs alone, and is paid a dual for each.

For any duals, their sum plus machines x the cheapest path is a lower bound. With the table, duals are rounded
to a power of two so coarse that every sum is exact in doubles. With the value function, or where costs are
too large for that, a margin covers the rounding errors.
"""

import math
from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.parallel.arrays import Jobs
from bnb.parallel.exact.dominance import Windows
from bnb.parallel.exact.ratio.table import Table, fill_table, new_table, table_value
from bnb.parallel.exact.ratio.value_function import ValueFunction, fill_levels, new_value_function, value_at

# No job takes more roundings than this on the way to a path's cost, nor a machine on the way to a bound.
ROUNDINGS = 32
BREAKPOINT_WORK, SEARCH_WORK = 30, 200  # of making one breakpoint, and of two searches among them


class Relaxation(NamedTuple):
    jobs: Jobs
    has_table: bool  # which of the next two is in use
    table: Table
    function: ValueFunction
    duals: np.ndarray  # (jobs,) as last priced
    later_duals: np.ndarray  # (jobs + 1,) their sum from each level on
    largest_duals: np.ndarray  # (jobs,) in absolute value
    quantum: float  # each dual is a multiple of it
    margin: float  # by how much a computed bound may exceed the true one


def new_relaxation(jobs: Jobs, windows: Windows, breakpoints: int = 0) -> Relaxation:
    """With a value function of so many breakpoints a level, or with the table if `breakpoints` is 0."""
    count, time, weight = len(jobs.time), float(jobs.time.sum()), float(jobs.weight.sum())
    # A path costs at most time x weight and earns at most twice that; a bound adds up machines + 2 such sums.
    magnitude = 3 * time * weight * (jobs.machines + 2)
    quantum = 2.0 ** (math.frexp(magnitude)[1] - 52)
    exact = not breakpoints and quantum <= 1
    return Relaxation(
        jobs=jobs,
        has_table=not breakpoints,
        table=new_table(None if breakpoints else windows),
        function=new_value_function(count, breakpoints),
        duals=np.empty(count),
        later_duals=np.zeros(count + 1),
        largest_duals=jobs.weight * time + jobs.time * weight,
        quantum=quantum,
        margin=0.0 if exact else ROUNDINGS * (count + jobs.machines) * magnitude * 2.0**-53,
    )


@inlined
def cost_to_go(relaxation: Relaxation, windows: Windows, level: int, load: int) -> float:
    if relaxation.has_table:
        return table_value(relaxation.table, windows, level, load)
    return value_at(relaxation.function, level, load)


@kernel
def price(relaxation: Relaxation, windows: Windows, duals: np.ndarray) -> tuple[float, int]:
    """The bound of `duals`, which is infinite if the windows leave no path, and the work that it took."""
    jobs = relaxation.jobs
    for job in range(len(duals) - 1, -1, -1):
        largest = relaxation.largest_duals[job]
        dual = min(duals[job], largest) if duals[job] > -largest else -largest
        relaxation.duals[job] = np.rint(dual / relaxation.quantum) * relaxation.quantum
        relaxation.later_duals[job] = relaxation.later_duals[job + 1] + relaxation.duals[job]
    if relaxation.has_table:
        work = fill_table(relaxation.table, jobs, windows, relaxation.duals, 0.0)
    else:
        work = BREAKPOINT_WORK * fill_levels(relaxation.function, jobs, relaxation.duals)
    return relaxation.later_duals[0] + jobs.machines * cost_to_go(relaxation, windows, 0, 0), work


@inlined
def bound_children(
    relaxation: Relaxation, windows: Windows, job: int, loads: np.ndarray, cost: int, bounds: np.ndarray
) -> None:
    """The bound for giving `job` to each machine, when the jobs below it cost `cost` and leave `loads`.

    The loads rise. Of machines with equal loads, all but the last get an infinite bound.
    """
    jobs, total, stuck = relaxation.jobs, cost + relaxation.later_duals[job + 1], 0
    for machine in range(jobs.machines):
        bounds[machine] = cost_to_go(relaxation, windows, job + 1, loads[machine])
        if bounds[machine] < np.inf:
            total += bounds[machine]
        else:
            stuck += 1  # this machine has no path unless it takes the job
    for machine in range(jobs.machines):
        load, skip = loads[machine], bounds[machine]
        bounds[machine] = np.inf
        repeated = machine + 1 < jobs.machines and loads[machine + 1] == load
        allowed = windows.earliest[job] <= load <= windows.latest[job]
        if allowed and not repeated and stuck == (skip == np.inf):
            take = jobs.weight[job] * load + cost_to_go(relaxation, windows, job + 1, load + jobs.time[job])
            bounds[machine] = (total if stuck else total - skip) + take


@inlined
def add_load(loads: np.ndarray, machine: int, time: int, result: np.ndarray) -> None:
    """Write the rising `loads`, with `time` added to one of them, in rising order."""
    for other in range(len(loads)):
        result[other] = loads[other]
    load = loads[machine] + time
    while machine + 1 < len(loads) and loads[machine + 1] < load:
        result[machine] = loads[machine + 1]
        machine += 1
    result[machine] = load
