"""The smoothed ascent on the table."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.parallel.arrays import Jobs, Reduced
from bnb.parallel.exact.dominance import Windows, root_windows
from bnb.parallel.exact.lbfgs import Flow, Lbfgs, cool, fluid_by_ratio, learn, propose, share_of_new
from bnb.parallel.exact.ratio.bounds import eastman_duals
from bnb.parallel.exact.ratio.table import Table, count_cells, fill_table, new_table, start_range, table_value


def coarse_duals(reduced: Reduced, windows: Windows, heat: float) -> Iterator[tuple[np.ndarray, int]]:
    """For times too large for a table: the duals and the work of each ascent on a copy with rounded times."""
    jobs, parameters = reduced.jobs, reduced.parameters
    cells = min(parameters.most_rounded_cells, reduced.room // 32)
    # The copy's table is wider, since it starts at load 0. It gets four times as many cells at most.
    wanted = max(count_cells(windows), windows.most.sum(dtype=float) / 4)
    unit = max(1.0, wanted / cells, jobs.time.max() / parameters.most_rounded_time)
    copy = jobs._replace(time=np.rint(jobs.time / unit).astype(np.int64))
    wide = root_windows(copy)  # the duals must suit the value function, which knows no windows
    wide.earliest[:], wide.latest[:], wide.least[:] = 0, wide.most[-1], 0
    true_start, start = eastman_duals(jobs), eastman_duals(copy)
    on_copy = partial(ascend, new_table(wide), copy, wide, np.inf)
    ascents = cool(reduced, on_copy, fluid_by_ratio(copy), start, heat / unit, parameters)
    for flow, work in islice(ascents, parameters.rounded_ascents):
        # Only the change is carried over, which cancels most of the rounding.
        yield true_start + unit * (flow.duals - start), work


@kernel
def ascend(
    table: Table, jobs: Jobs, windows: Windows, cutoff: float, lbfgs: Lbfgs, budget: int
) -> tuple[bool, int]:
    """Ascend for about `budget`. Returns whether the ascent has ended, and the work."""
    duals, work = lbfgs.trial.duals, 0
    while work < budget:
        propose(lbfgs)
        work += 2 * fill_table(table, jobs, windows, duals, lbfgs.temperature) + lbfgs.step_work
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
                lead = table_value(table, windows, job + 1, load) - take
                if lead > -temperature:
                    share = shares[load] * share_of_new(lead, temperature)
                    shares[load] -= share
                    shares[load + time] += share
                    high, wait = max(high, load + time), load - first
                    taken, delay, square = taken + share, delay + share * wait, square + share * wait * wait
        while low < high and shares[low] <= 0:
            low += 1
        mean = delay / taken if taken else 0.0
        flow.uncovered[job], flow.mean[job] = 1 - taken, first + mean
        flow.late[job] = flow.mean[job]
        flow.spread[job] = np.sqrt(max(0.0, square - mean * delay))
