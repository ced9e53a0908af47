"""Simulated annealing over insertions and swaps."""

from collections.abc import Iterator
from math import log
from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.kernels.random import random_below, random_fraction
from bnb.tardiness.arrays import Jobs, cost_of, end_of, timed, typical_cost

REACH_BITS = 8  # a move spans at most 2^this positions; longer ones cost more and seldom pay
MOVE_WORK = 8  # to draw a move, besides the jobs that it times
LEAST_STAGES = 8  # of one temperature each
STAGE_WORK = 2_000_000  # jobs timed between two looks at the clock

# Three ways to rearrange the positions `first` to `last` of an order.
ADVANCE = 0  # the last job goes first
SWAP = 1  # the first and the last change places
POSTPONE = 2  # the first job goes last
MOVES = 3


class Annealing(NamedTuple):
    """Every array but `random` has shape (jobs,)."""

    order: np.ndarray
    ends: np.ndarray
    moved: np.ndarray  # scratch
    random: np.ndarray


def anneal(
    jobs: Jobs, order: np.ndarray, work: int, temperatures: tuple[float, float], random: np.ndarray
) -> Iterator[tuple[int, np.ndarray]]:
    """Cool once from `order`, timing about `work` jobs. Yields each stage's work, and the current order."""
    cost, ends = timed(jobs, order)
    state = Annealing(order.copy(), ends, np.empty_like(order), random)
    (first, last), unit = temperatures, typical_cost(jobs)
    stages = max(LEAST_STAGES, work // STAGE_WORK)
    for stage in range(stages):
        temperature = first * unit * (last / first) ** (stage / (stages - 1))
        cost = _metropolis(jobs, state, cost, temperature, work // stages)
        yield work // stages, state.order


@kernel
def _metropolis(jobs: Jobs, state: Annealing, cost: int, temperature: float, work: int) -> int:
    size = len(state.order)
    while work > 0 and cost > 0 and size > 1:
        reach = min(size - 1, 2 << random_below(state.random, REACH_BITS))
        span = 1 + random_below(state.random, reach)
        first = random_below(state.random, size - span)
        move = random_below(state.random, MOVES)
        allowed = -temperature * log(1.0 - random_fraction(state.random))
        change, stop = _try_move(jobs, state, move, first, first + span, allowed)
        work -= stop - first + MOVE_WORK
        if change <= allowed:
            _make_move(jobs, state, move, first, first + span, stop)
            cost += change
    return cost


@inlined
def _try_move(
    jobs: Jobs, state: Annealing, move: int, first: int, last: int, allowed: float
) -> tuple[int, int]:
    """The change in cost, exact if at most `allowed`, and the position from which no end changes."""
    order, ends = state.order, state.ends
    end = ends[first - 1] if first else 0
    change = 0
    for i in range(first, last + 1):
        job = job_after_move(order, move, first, last, i)
        end = end_of(jobs, job, end)
        change += cost_of(jobs, job, end) - cost_of(jobs, order[i], ends[i])
    i = last + 1
    while i < len(order) and (end < ends[i - 1] or (end > ends[i - 1] and change <= allowed)):
        end = end_of(jobs, order[i], end)
        change += cost_of(jobs, order[i], end) - cost_of(jobs, order[i], ends[i])
        i += 1
    return change, i


@inlined
def _make_move(jobs: Jobs, state: Annealing, move: int, first: int, last: int, stop: int) -> None:
    for i in range(first, last + 1):
        state.moved[i] = job_after_move(state.order, move, first, last, i)
    for i in range(first, last + 1):
        state.order[i] = state.moved[i]
    end = state.ends[first - 1] if first else 0
    for i in range(first, stop):
        end = state.ends[i] = end_of(jobs, state.order[i], end)


@inlined
def job_after_move(order: np.ndarray, move: int, first: int, last: int, position: int) -> int:
    """The job that the move puts at `position`."""
    if position == first and move != POSTPONE:
        return order[last]
    if position == last and move != ADVANCE:
        return order[first]
    return order[position + move - SWAP]
