"""Duals by quasi-Newton ascent on a smoothed Lagrangian bound.

Where two paths cost nearly the same, a smooth minimum lets a share of the machines take each. The bound then
has a gradient: by how much each job is short of being covered once. The temperature is the difference in cost
up to which paths share. As it goes to zero, the best duals tend to those of the LP over machine schedules,
and the shares to its solution. Nothing here is trusted: it only suggests duals and a job to branch on.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, subroutine
from bnb.kernels.vectors import add_multiple, assign, inner

COOLING = 3.0  # from one ascent to the next: more needs fewer ascents, and stalls more often
MOST_PASSES = 100  # evaluations of the bound in one ascent
LEAST_GAIN = 1e-3  # an ascent ends when a step promises less than this share of the temperature
BACKTRACK = 0.3  # a step that doesn't gain shrinks by this factor
FLAT = 1e-6  # a step over which the slope falls by less than this share shows no curvature
JOB_WORK = 200  # of one job in one step


class Flow(NamedTuple):
    """A fractional solution: the shares of the machines that take each path, summed up by job."""

    duals: np.ndarray  # (jobs,)
    uncovered: np.ndarray  # (jobs,) 1 less the shares that take the job: the gradient
    mean: np.ndarray  # (jobs,) of the job's starts
    deviation: np.ndarray  # (jobs,) their standard deviation; with slack, that of their cost
    late: np.ndarray  # (jobs,) the mean of max(0, start - slack)


class Preconditioner(NamedTuple):
    """The first guess at the inverse Hessian: that of jobs which could be spread evenly over the machines."""

    order: np.ndarray  # (jobs,) by falling weight / time
    time: np.ndarray  # (jobs,) of floats
    weight: np.ndarray  # (jobs,) of floats
    machines: int
    diagonal: float = 3.0  # this x the temperature is added on the diagonal
    history: int = 12  # steps that correct the guess: more need fewer passes, and cost more in between
    keep_history: bool = False  # from one ascent to the next


class Lbfgs(NamedTuple):
    """An ascent at one temperature."""

    temperature: float
    preconditioner: Preconditioner
    best: Flow
    trial: Flow
    value: np.ndarray  # (1,) the smoothed bound of `best`
    passes: np.ndarray  # (1,) left
    direction: np.ndarray  # (jobs,) from the best duals to the next trial
    steps: np.ndarray  # (history, jobs) a ring of past steps of the duals
    changes: np.ndarray  # (history, jobs) and of the changes that they made to the negated gradient
    curvature: np.ndarray  # (history,) step x change
    factors: np.ndarray  # (history,) scratch
    stored: np.ndarray  # (1,) steps so far
    scale: np.ndarray  # (1,) of the first guess at the inverse Hessian


def new_lbfgs(duals: np.ndarray, temperature: float, preconditioner: Preconditioner) -> Lbfgs:
    best, trial = (Flow(duals.copy(), *np.zeros((4, len(duals)))) for _ in range(2))
    return Lbfgs(
        temperature,
        preconditioner,
        best,
        trial,
        value=np.array([-np.inf]),
        passes=np.array([MOST_PASSES]),
        direction=np.zeros(len(duals)),
        steps=np.empty((preconditioner.history, len(duals))),
        changes=np.empty((preconditioner.history, len(duals))),
        curvature=np.empty(preconditioner.history),
        factors=np.empty(preconditioner.history),
        stored=np.array([0]),
        scale=np.array([1.0]),
    )


def cooling(start: np.ndarray, temperature: float, preconditioner: Preconditioner) -> Iterator[Lbfgs]:
    """Ascents at falling temperatures. The caller runs each, and the next starts from its result."""
    warmer = None
    while True:
        lbfgs = new_lbfgs(start, temperature, preconditioner)
        if warmer and preconditioner.keep_history:
            _inherit(lbfgs, warmer)
        yield lbfgs
        start = lbfgs.best.duals
        if warmer:  # the best duals are nearly linear in the temperature
            start = start + (start - warmer.best.duals) / COOLING
        warmer, temperature = lbfgs, temperature / COOLING


def _inherit(lbfgs: Lbfgs, warmer: Lbfgs) -> None:
    """Take over what a warmer ascent learned. The curvature grows as the temperature falls."""
    ratio, known = lbfgs.temperature / warmer.temperature, slice(warmer.stored[0])
    lbfgs.steps[known], lbfgs.changes[known] = ratio * warmer.steps[known], warmer.changes[known]
    lbfgs.curvature[known] = ratio * warmer.curvature[known]
    lbfgs.stored[:], lbfgs.scale[:] = warmer.stored, warmer.scale


@inlined
def smooth_min(old: float, new: float, temperature: float) -> float:
    """The lesser of two costs, and a little less where they differ by less than the temperature."""
    closeness = temperature - abs(new - old)
    dip = 0.25 / temperature * closeness * closeness if closeness > 0 else 0.0
    return (new if new < old else old) - dip


@inlined
def share_of_new(saving: float, temperature: float) -> float:
    """The slope of `smooth_min` in `new`, where that is cheaper than `old` by `saving` > -`temperature`."""
    return min(1.0, (1 + saving / temperature) / 2)


@inlined
def propose(lbfgs: Lbfgs) -> None:
    """Set the trial's duals."""
    assign(lbfgs.trial.duals, lbfgs.best.duals)
    add_multiple(lbfgs.trial.duals, lbfgs.direction, 1.0)


@subroutine
def learn(lbfgs: Lbfgs, value: float, cutoff: float) -> bool:
    """Take in the trial's smoothed bound, and its flow if it gains. Says whether the ascent has ended."""
    lbfgs.passes[0] -= 1
    if value > lbfgs.value[0]:
        _accept(lbfgs, value)
        _choose_direction(lbfgs)
    else:
        add_multiple(lbfgs.direction, lbfgs.direction, BACKTRACK - 1)
    promise = inner(lbfgs.direction, lbfgs.best.uncovered)
    return lbfgs.value[0] > cutoff or not lbfgs.passes[0] or not promise > LEAST_GAIN * lbfgs.temperature


@subroutine
def _accept(lbfgs: Lbfgs, value: float) -> None:
    """Move to the trial, and remember what the step showed of the curvature."""
    best, trial = lbfgs.best, lbfgs.trial
    curvature = inner(lbfgs.direction, best.uncovered) - inner(lbfgs.direction, trial.uncovered)
    if curvature > FLAT * inner(lbfgs.direction, best.uncovered):
        slot = lbfgs.stored[0] % len(lbfgs.steps)
        change = lbfgs.changes[slot]
        assign(lbfgs.steps[slot], lbfgs.direction)
        assign(change, best.uncovered)
        add_multiple(change, trial.uncovered, -1.0)
        assign(lbfgs.direction, change)
        _precondition(lbfgs, 1.0)
        lbfgs.curvature[slot], lbfgs.scale[0] = curvature, curvature / inner(change, lbfgs.direction)
        lbfgs.stored[0] += 1
    elif lbfgs.value[0] > -np.inf:
        lbfgs.scale[0] /= BACKTRACK  # the bound is flat here
    lbfgs.value[0] = value
    assign(best.duals, trial.duals)
    assign(best.uncovered, trial.uncovered)
    assign(best.mean, trial.mean)
    assign(best.deviation, trial.deviation)
    assign(best.late, trial.late)


@subroutine
def _choose_direction(lbfgs: Lbfgs) -> None:
    """The two loops of L-BFGS (Nocedal 1980)."""
    direction, stored, history = lbfgs.direction, lbfgs.stored[0], len(lbfgs.steps)
    oldest = max(0, stored - history)
    assign(direction, lbfgs.best.uncovered)
    for age in range(stored - 1, oldest - 1, -1):
        slot = age % history
        lbfgs.factors[slot] = inner(lbfgs.steps[slot], direction) / lbfgs.curvature[slot]
        add_multiple(direction, lbfgs.changes[slot], -lbfgs.factors[slot])
    _precondition(lbfgs, lbfgs.scale[0])
    for age in range(oldest, stored):
        slot = age % history
        correction = inner(lbfgs.changes[slot], direction) / lbfgs.curvature[slot]
        add_multiple(direction, lbfgs.steps[slot], lbfgs.factors[slot] - correction)


@subroutine
def _precondition(lbfgs: Lbfgs, scale: float) -> None:
    """Turn the direction from changes of cover into changes of duals."""
    vector, guess = lbfgs.direction, lbfgs.preconditioner
    earlier_time = later_weight = 0.0
    for job in guess.order:
        later_weight += guess.weight[job] * vector[job]
    for job in guess.order:
        earlier_time += guess.time[job] * vector[job]
        later_weight -= guess.weight[job] * vector[job]
        spread_evenly = (guess.weight[job] * earlier_time + guess.time[job] * later_weight) / guess.machines
        vector[job] = scale * (spread_evenly + guess.diagonal * lbfgs.temperature * vector[job])
