"""Duals by quasi-Newton ascent on a smoothed Lagrangian bound.

Where taking and skipping a job cost nearly the same, a rounded minimum lets a share of the paths do each.
The bound then has a gradient: by how much each job is short of being covered once. As the rounding, here
called the temperature, goes to zero, the best duals tend to those of the master LP, and the shares to its
solution. Nothing here is trusted: it only suggests duals and a job to branch on.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, subroutine
from bnb.kernels.vectors import add_multiple, assign, inner
from bnb.parallel.arrays import Jobs, Reduced
from bnb.parallel.parameters import Parameters

# A step over which the slope falls by less than this share shows no curvature.
FLAT = 1e-6


class Flow(NamedTuple):
    """The machines' paths in shares, at some duals."""

    duals: np.ndarray  # (jobs,)
    uncovered: np.ndarray  # (jobs,) 1 less the shares that take the job: the gradient
    mean: np.ndarray  # (jobs,) of the job's starts
    spread: np.ndarray  # (jobs,) their standard deviation; with slack, that of their cost
    late: np.ndarray  # (jobs,) the mean of max(0, start - slack)


class Fluid(NamedTuple):
    """Jobs that could be spread evenly over the machines: the first guess at the bound's curvature."""

    order: np.ndarray  # (jobs,) by falling weight / time
    time: np.ndarray  # (jobs,) of floats
    weight: np.ndarray  # (jobs,) of floats
    machines: int


def fluid_by_ratio(jobs: Jobs) -> Fluid:
    return Fluid(np.arange(len(jobs.time)), jobs.time.astype(float), jobs.weight.astype(float), jobs.machines)


class Lbfgs(NamedTuple):
    """An ascent at one temperature. The scalars at the end come from `Parameters`."""

    temperature: float
    fluid: Fluid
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


def new_lbfgs(duals: np.ndarray, temperature: float, fluid: Fluid, parameters: Parameters) -> Lbfgs:
    best, trial = (Flow(duals.copy(), *np.zeros((4, len(duals)))) for _ in range(2))
    return Lbfgs(
        temperature,
        fluid,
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
    reduced: Reduced,
    ascend: Callable[[Lbfgs, int], tuple[bool, int]],
    fluid: Fluid,
    start: np.ndarray,
    heat: float,
    parameters: Parameters,
) -> Iterator[tuple[Flow, int]]:
    """The flow and the work of each ascent, from temperature `heat` down. Windows may shrink in between."""
    previous = warmer = None
    for _ in range(parameters.most_ascents):
        lbfgs, ended, work = new_lbfgs(start, heat, fluid, parameters), False, 0
        if warmer and parameters.keep_history:
            _inherit(lbfgs, warmer)
        while not ended:
            if reduced.search.stopped():
                return
            ended, spent = ascend(lbfgs, parameters.slice_work)
            work += spent
        start = best = lbfgs.best.duals
        yield lbfgs.best, work
        if previous is not None:  # the best duals are nearly linear in the temperature
            start = best + (best - previous) / parameters.cooling
        previous, warmer, heat = best, lbfgs, heat / parameters.cooling


def _inherit(lbfgs: Lbfgs, warmer: Lbfgs) -> None:
    """Take over what a warmer ascent learned. The curvature grows as the temperature falls."""
    ratio, known = lbfgs.temperature / warmer.temperature, slice(warmer.stored[0])
    lbfgs.steps[known], lbfgs.turns[known] = ratio * warmer.steps[known], warmer.turns[known]
    lbfgs.curvature[known] = ratio * warmer.curvature[known]
    lbfgs.stored[:], lbfgs.scale[:] = warmer.stored, warmer.scale


@inlined
def rounded_min(old: float, new: float, temperature: float, depth: float) -> float:
    """The lesser of two costs, and less where they are close. `depth` is `rounding_depth(temperature)`."""
    closeness = temperature - abs(new - old)
    return (new if new < old else old) - (depth * closeness * closeness if closeness > 0 else 0.0)


@inlined
def rounding_depth(temperature: float) -> float:
    return 0.25 / temperature if temperature else 0.0


@inlined
def share_of_new(lead: float, temperature: float) -> float:
    """The slope of `rounded_min` in `new`, where that is cheaper than `old` by `lead` > -`temperature`."""
    return min(1.0, (1 + lead / temperature) / 2)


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
        add_multiple(lbfgs.direction, lbfgs.direction, lbfgs.backtrack - 1)
    promise = inner(lbfgs.direction, lbfgs.best.uncovered)
    return lbfgs.value[0] > cutoff or not lbfgs.passes[0] or not promise > lbfgs.least_promise


@subroutine
def _accept(lbfgs: Lbfgs, value: float) -> None:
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
        _precondition(lbfgs.direction, lbfgs.fluid, lbfgs.diagonal, 1.0)
        lbfgs.curvature[slot], lbfgs.scale[0] = curvature, curvature / inner(turn, lbfgs.direction)
        lbfgs.stored[0] += 1
    elif lbfgs.value[0] > -np.inf:
        lbfgs.scale[0] /= lbfgs.backtrack  # the bound is flat here
    lbfgs.value[0] = value
    assign(best.duals, trial.duals)
    assign(best.uncovered, trial.uncovered)
    assign(best.mean, trial.mean)
    assign(best.spread, trial.spread)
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
        add_multiple(direction, lbfgs.turns[slot], -lbfgs.factors[slot])
    _precondition(direction, lbfgs.fluid, lbfgs.diagonal, lbfgs.scale[0])
    for age in range(oldest, stored):
        slot = age % history
        correction = inner(lbfgs.turns[slot], direction) / lbfgs.curvature[slot]
        add_multiple(direction, lbfgs.steps[slot], lbfgs.factors[slot] - correction)


@subroutine
def _precondition(vector: np.ndarray, fluid: Fluid, diagonal: float, scale: float) -> None:
    """Turn changes of cover into changes of duals, as they would be if jobs could be spread evenly."""
    earlier_time = later_weight = 0.0
    for job in fluid.order:
        later_weight += fluid.weight[job] * vector[job]
    for job in fluid.order:
        earlier_time += fluid.time[job] * vector[job]
        later_weight -= fluid.weight[job] * vector[job]
        spread_evenly = (fluid.weight[job] * earlier_time + fluid.time[job] * later_weight) / fluid.machines
        vector[job] = scale * (spread_evenly + diagonal * vector[job])
