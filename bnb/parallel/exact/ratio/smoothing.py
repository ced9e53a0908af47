"""The smoothed ascent on the table."""

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.parallel.arrays import Jobs
from bnb.parallel.exact.dominance import Windows, root_windows
from bnb.parallel.exact.lbfgs import JOB_WORK, Flow, Lbfgs, Preconditioner, learn, propose, share_of_new
from bnb.parallel.exact.ratio.table import Table, count_cells, fill_table, start_range, table_value

# Rounded times get no finer than this, which would be slower and gain little.
ROUNDED_CELLS, LONGEST_ROUNDED_TIME = 2_000_000, 500


def ratio_preconditioner(jobs: Jobs) -> Preconditioner:
    time, weight = jobs.time.astype(float), jobs.weight.astype(float)
    return Preconditioner(np.arange(len(time)), time, weight, jobs.machines)


def with_rounded_times(jobs: Jobs, windows: Windows, memory: int) -> tuple[float, Jobs, Windows]:
    """A unit of time in which a table fits in `memory`, and the jobs and their windows in that unit."""
    # The duals must suit the value function, which knows no windows. So this table starts at load 0, and is
    # allowed four times the cells for that.
    cells = max(count_cells(windows), windows.most.sum(dtype=float) / 4)
    unit = max(1.0, cells / min(ROUNDED_CELLS, memory // 32), jobs.time.max() / LONGEST_ROUNDED_TIME)
    rounded = jobs._replace(time=np.rint(jobs.time / unit).astype(np.int64))
    wide = root_windows(rounded)
    wide.earliest[:], wide.latest[:], wide.least[:] = 0, wide.most[-1], 0
    return unit, rounded, wide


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
