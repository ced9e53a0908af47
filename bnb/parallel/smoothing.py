"""Duals by quasi-Newton ascent on a smoothed Lagrangian bound.

Where taking and skipping a job cost nearly the same, a rounded minimum lets a share of the paths do each.
The bound then has a gradient: by how much each job is short of being covered once. As the rounding, here
called the temperature, goes to zero, the best duals tend to those of the master LP, and the shares to its
solution. Nothing here is trusted: it only suggests duals and a job to branch on.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.kernels.vectors import add_multiple, assign, inner
from bnb.parallel.bounds import Windows
from bnb.parallel.jobs import Jobs
from bnb.parallel.table import SLICE, Table, fill_table, start_range, table_value
from bnb.search import Search

# Steps that L-BFGS remembers: more need fewer passes over the table, and cost more in between.
MEMORY = 12
# A step that doesn't gain shrinks by this factor.
BACKTRACK = 0.3
# The weight of the temperature in the first guess at the inverse Hessian.
DIAGONAL = 3.0
# An ascent ends after so many passes, or when its next step promises less than this share of the temperature.
MOST_PASSES = 100
LEAST_PROMISE = 1e-3
# Each ascent is colder by this factor. Larger factors need fewer ascents, and stall more often.
COOLING = 3.0
MOST_ASCENTS = 12
# The work of one job in one pass, in cells of the table.
JOB_WORK = 200


class Flow(NamedTuple):
    """The machines' paths in shares, at some duals."""

    duals: np.ndarray  # (jobs,)
    uncovered: np.ndarray  # (jobs,) 1 less the shares that take the job: the gradient
    mean: np.ndarray  # (jobs,) of the job's starts
    spread: np.ndarray  # (jobs,) their standard deviation


class Climb(NamedTuple):
    """An ascent at one temperature."""

    temperature: float
    best: Flow
    trial: Flow
    value: np.ndarray  # (1,) the smoothed bound of `best`
    passes: np.ndarray  # (1,) left
    direction: np.ndarray  # (jobs,) from the best duals to the next trial
    steps: np.ndarray  # (MEMORY, jobs) a ring of past changes of the duals
    turns: np.ndarray  # (MEMORY, jobs) and of the negated gradient
    curvature: np.ndarray  # (MEMORY,) step x turn
    factors: np.ndarray  # (MEMORY,) scratch
    stored: np.ndarray  # (1,) steps so far
    scale: np.ndarray  # (1,) of the first guess at the inverse Hessian


def cool(
    search: Search,
    jobs: Jobs,
    table: Table,
    windows: Windows,
    duals: np.ndarray,
    temperature: float,
    cutoff: float,
) -> Iterator[tuple[Flow, int]]:
    """The flow and the work of each ascent at falling temperatures. The windows may shrink in between."""
    previous = None
    for _ in range(MOST_ASCENTS):
        climb, ended, work = new_climb(duals, temperature), False, 0
        while not ended:
            if search.stopped():
                return
            ended, spent = ascend(climb, table, jobs, windows, cutoff, SLICE)
            work += spent
        duals = best = climb.best.duals
        yield climb.best, work
        if previous is not None:
            duals = best + (best - previous) / COOLING  # the best duals are nearly linear in the temperature
        previous, temperature = best, temperature / COOLING


def new_climb(duals: np.ndarray, temperature: float) -> Climb:
    best, trial = (Flow(duals.copy(), *np.zeros((3, len(duals)))) for _ in range(2))
    return Climb(
        temperature,
        best,
        trial,
        value=np.array([-np.inf]),
        passes=np.array([MOST_PASSES]),
        direction=np.zeros(len(duals)),
        steps=np.empty((MEMORY, len(duals))),
        turns=np.empty((MEMORY, len(duals))),
        curvature=np.empty(MEMORY),
        factors=np.empty(MEMORY),
        stored=np.array([0]),
        scale=np.array([1.0]),
    )


@kernel
def ascend(
    climb: Climb, table: Table, jobs: Jobs, windows: Windows, cutoff: float, budget: int
) -> tuple[bool, int]:
    """Climb for about `budget`. Returns whether the ascent has ended, and the work."""
    best, trial, work = climb.best, climb.trial, 0
    while work < budget:
        assign(trial.duals, best.duals)
        add_multiple(trial.duals, climb.direction, 1.0)
        work += 2 * fill_table(table, jobs, windows, trial.duals, climb.temperature) + JOB_WORK * len(
            best.duals
        )
        value = trial.duals.sum() + jobs.machines * table_value(table, windows, 0, 0)
        climb.passes[0] -= 1
        if value > climb.value[0]:
            _follow_paths(trial, table, jobs, windows, climb.temperature)
            _accept(climb, jobs, value)
            _choose_direction(climb, jobs)
        else:
            add_multiple(climb.direction, climb.direction, BACKTRACK - 1)
        promise = inner(climb.direction, best.uncovered)
        if climb.value[0] > cutoff or not climb.passes[0] or not promise > LEAST_PROMISE * climb.temperature:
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
                take = (
                    jobs.weight[job] * load
                    - flow.duals[job]
                    + table.values[table.origin[job + 1] + load + time]
                )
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
def _accept(climb: Climb, jobs: Jobs, value: float) -> None:
    """Move to the trial, and remember what the step showed of the curvature."""
    best, trial = climb.best, climb.trial
    curvature = inner(climb.direction, best.uncovered) - inner(climb.direction, trial.uncovered)
    if curvature > 1e-6 * inner(climb.direction, best.uncovered):
        slot = climb.stored[0] % MEMORY
        turn = climb.turns[slot]
        assign(climb.steps[slot], climb.direction)
        assign(turn, best.uncovered)
        add_multiple(turn, trial.uncovered, -1.0)
        assign(climb.direction, turn)
        _precondition(climb.direction, jobs, DIAGONAL * climb.temperature, 1.0)
        climb.curvature[slot], climb.scale[0] = curvature, curvature / inner(turn, climb.direction)
        climb.stored[0] += 1
    elif climb.value[0] > -np.inf:
        climb.scale[0] /= BACKTRACK  # the bound is flat here
    climb.value[0] = value
    assign(best.duals, trial.duals)
    assign(best.uncovered, trial.uncovered)
    assign(best.mean, trial.mean)
    assign(best.spread, trial.spread)


@subroutine
def _choose_direction(climb: Climb, jobs: Jobs) -> None:
    """The two loops of L-BFGS (Nocedal 1980)."""
    direction, stored = climb.direction, climb.stored[0]
    oldest = max(0, stored - MEMORY)
    assign(direction, climb.best.uncovered)
    for age in range(stored - 1, oldest - 1, -1):
        slot = age % MEMORY
        climb.factors[slot] = inner(climb.steps[slot], direction) / climb.curvature[slot]
        add_multiple(direction, climb.turns[slot], -climb.factors[slot])
    _precondition(direction, jobs, DIAGONAL * climb.temperature, climb.scale[0])
    for age in range(oldest, stored):
        slot = age % MEMORY
        correction = inner(climb.turns[slot], direction) / climb.curvature[slot]
        add_multiple(direction, climb.steps[slot], climb.factors[slot] - correction)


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
