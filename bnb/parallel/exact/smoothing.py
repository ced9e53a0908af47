"""Duals by quasi-Newton ascent on a smoothed Lagrangian bound.

Where taking and skipping a job cost nearly the same, a rounded minimum lets a share of the paths do each.
The bound then has a gradient: by how much each job is short of being covered once. As the rounding, here
called the temperature, goes to zero, the best duals tend to those of the master LP, and the shares to its
solution. Nothing here is trusted: it only suggests duals and a job to branch on.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.kernels.vectors import add_multiple, assign, inner
from bnb.parallel.arrays import Jobs, Reduced
from bnb.parallel.exact.bounds import eastman_duals
from bnb.parallel.exact.dominance import Windows, root_windows
from bnb.parallel.exact.table import Table, count_cells, fill_table, new_table, start_range, table_value
from bnb.parallel.parameters import Parameters

# A step over which the slope falls by less than this share shows no curvature.
FLAT = 1e-6


class Flow(NamedTuple):
    """The machines' paths in shares, at some duals."""

    duals: np.ndarray  # (jobs,)
    uncovered: np.ndarray  # (jobs,) 1 less the shares that take the job: the gradient
    mean: np.ndarray  # (jobs,) of the job's starts
    spread: np.ndarray  # (jobs,) their standard deviation


class Lbfgs(NamedTuple):
    """An ascent at one temperature. The scalars at the end come from `Parameters`."""

    temperature: float
    best: Flow
    trial: Flow
    value: np.ndarray  # (1,) the smoothed bound of `best`
    passes: np.ndarray  # (1,) left
    direction: np.ndarray  # (jobs,) from the best duals to the next trial
    steps: np.ndarray  # (history, jobs) a ring of past changes of the duals
    turns: np.ndarray  # (history, jobs) and of the negated gradient
    curvature: np.ndarray  # (history,) step x turn
    factors: np.ndarray  # (history,) scratch
    stored: np.ndarray  # (1,) steps so far
    scale: np.ndarray  # (1,) of the first guess at the inverse Hessian
    diagonal: float
    least_promise: float
    backtrack: float
    step_work: int


def new_lbfgs(duals: np.ndarray, temperature: float, parameters: Parameters) -> Lbfgs:
    best, trial = (Flow(duals.copy(), *np.zeros((3, len(duals)))) for _ in range(2))
    return Lbfgs(
        temperature,
        best,
        trial,
        value=np.array([-np.inf]),
        passes=np.array([parameters.most_passes]),
        direction=np.zeros(len(duals)),
        steps=np.empty((parameters.history, len(duals))),
        turns=np.empty((parameters.history, len(duals))),
        curvature=np.empty(parameters.history),
        factors=np.empty(parameters.history),
        stored=np.array([0]),
        scale=np.array([1.0]),
        diagonal=parameters.diagonal * temperature,
        least_promise=parameters.least_promise * temperature,
        backtrack=parameters.backtrack,
        step_work=parameters.job_work * len(duals),
    )


def cool(
    reduced: Reduced, table: Table, jobs: Jobs, windows: Windows, start: np.ndarray, heat: float, limit: float
) -> Iterator[tuple[Flow, int]]:
    """The flow and the work of each ascent, from temperature `heat` down. Windows may shrink in between."""
    parameters, previous = reduced.parameters, None
    for _ in range(parameters.most_ascents):
        lbfgs, ended, work = new_lbfgs(start, heat, parameters), False, 0
        while not ended:
            if reduced.search.stopped():
                return
            ended, spent = ascend(lbfgs, table, jobs, windows, limit, parameters.slice_work)
            work += spent
        start = best = lbfgs.best.duals
        yield lbfgs.best, work
        if previous is not None:  # the best duals are nearly linear in the temperature
            start = best + (best - previous) / parameters.cooling
        previous, heat = best, heat / parameters.cooling


def coarse_duals(reduced: Reduced, windows: Windows, heat: float) -> Iterator[tuple[np.ndarray, int]]:
    """For times too large for a table: the duals and the work of each ascent on a copy with rounded times."""
    jobs, parameters = reduced.jobs, reduced.parameters
    cells = min(parameters.most_rounded_cells, reduced.room // 32)
    unit = max(1.0, count_cells(windows) / cells, jobs.time.max() / parameters.most_rounded_time)
    copy = jobs._replace(time=np.rint(jobs.time / unit).astype(np.int64))
    wide = root_windows(copy)  # the duals must suit the value function, which knows no windows
    wide.earliest[:], wide.latest[:], wide.least[:] = 0, wide.most[-1], 0
    true_start, start = eastman_duals(jobs), eastman_duals(copy)
    ascents = cool(reduced, new_table(wide), copy, wide, start, heat / unit, limit=np.inf)
    for flow, work in islice(ascents, parameters.rounded_ascents):
        # Only the change is carried over, which cancels most of the rounding.
        yield true_start + unit * (flow.duals - start), work


@kernel
def ascend(
    lbfgs: Lbfgs, table: Table, jobs: Jobs, windows: Windows, cutoff: float, budget: int
) -> tuple[bool, int]:
    """Ascend for about `budget`. Returns whether the ascent has ended, and the work."""
    best, trial, work = lbfgs.best, lbfgs.trial, 0
    while work < budget:
        assign(trial.duals, best.duals)
        add_multiple(trial.duals, lbfgs.direction, 1.0)
        work += 2 * fill_table(table, jobs, windows, trial.duals, lbfgs.temperature) + lbfgs.step_work
        value = trial.duals.sum() + jobs.machines * table_value(table, windows, 0, 0)
        lbfgs.passes[0] -= 1
        if value > lbfgs.value[0]:
            _follow_paths(trial, table, jobs, windows, lbfgs.temperature)
            _accept(lbfgs, jobs, value)
            _choose_direction(lbfgs, jobs)
        else:
            add_multiple(lbfgs.direction, lbfgs.direction, lbfgs.backtrack - 1)
        promise = inner(lbfgs.direction, best.uncovered)
        if lbfgs.value[0] > cutoff or not lbfgs.passes[0] or not promise > lbfgs.least_promise:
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
                lead = (table_value(table, windows, job + 1, load) - take) / temperature
                if lead > -1:
                    share = shares[load] * min(1.0, (1 + lead) / 2)
                    shares[load] -= share
                    shares[load + time] += share
                    high, wait = max(high, load + time), load - first
                    taken, delay, square = taken + share, delay + share * wait, square + share * wait * wait
        while low < high and shares[low] <= 0:
            low += 1
        mean = delay / taken if taken else 0.0
        flow.uncovered[job], flow.mean[job] = 1 - taken, first + mean
        flow.spread[job] = np.sqrt(max(0.0, square - mean * delay))


@subroutine
def _accept(lbfgs: Lbfgs, jobs: Jobs, value: float) -> None:
    """Move to the trial, and remember what the step showed of the curvature."""
    best, trial = lbfgs.best, lbfgs.trial
    curvature = inner(lbfgs.direction, best.uncovered) - inner(lbfgs.direction, trial.uncovered)
    if curvature > FLAT * inner(lbfgs.direction, best.uncovered):
        slot = lbfgs.stored[0] % len(lbfgs.steps)
        turn = lbfgs.turns[slot]
        assign(lbfgs.steps[slot], lbfgs.direction)
        assign(turn, best.uncovered)
        add_multiple(turn, trial.uncovered, -1.0)
        assign(lbfgs.direction, turn)
        _precondition(lbfgs.direction, jobs, lbfgs.diagonal, 1.0)
        lbfgs.curvature[slot], lbfgs.scale[0] = curvature, curvature / inner(turn, lbfgs.direction)
        lbfgs.stored[0] += 1
    elif lbfgs.value[0] > -np.inf:
        lbfgs.scale[0] /= lbfgs.backtrack  # the bound is flat here
    lbfgs.value[0] = value
    assign(best.duals, trial.duals)
    assign(best.uncovered, trial.uncovered)
    assign(best.mean, trial.mean)
    assign(best.spread, trial.spread)


@subroutine
def _choose_direction(lbfgs: Lbfgs, jobs: Jobs) -> None:
    """The two loops of L-BFGS (Nocedal 1980)."""
    direction, stored, history = lbfgs.direction, lbfgs.stored[0], len(lbfgs.steps)
    oldest = max(0, stored - history)
    assign(direction, lbfgs.best.uncovered)
    for age in range(stored - 1, oldest - 1, -1):
        slot = age % history
        lbfgs.factors[slot] = inner(lbfgs.steps[slot], direction) / lbfgs.curvature[slot]
        add_multiple(direction, lbfgs.turns[slot], -lbfgs.factors[slot])
    _precondition(direction, jobs, lbfgs.diagonal, lbfgs.scale[0])
    for age in range(oldest, stored):
        slot = age % history
        correction = inner(lbfgs.turns[slot], direction) / lbfgs.curvature[slot]
        add_multiple(direction, lbfgs.steps[slot], lbfgs.factors[slot] - correction)


@subroutine
def _precondition(vector: np.ndarray, jobs: Jobs, diagonal: float, scale: float) -> None:
    """Turn changes of cover into changes of duals, as they would be if jobs could be spread evenly."""
    earlier_time = later_weight = 0.0
    for job in range(len(vector)):
        later_weight += jobs.weight[job] * vector[job]
    for job in range(len(vector)):
        earlier_time += jobs.time[job] * vector[job]
        later_weight -= jobs.weight[job] * vector[job]
        spread_evenly = (jobs.weight[job] * earlier_time + jobs.time[job] * later_weight) / jobs.machines
        vector[job] = scale * (spread_evenly + diagonal * vector[job])
