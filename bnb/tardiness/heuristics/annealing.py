"""Simulated annealing over insertions and swaps."""

from collections.abc import Iterator
from math import log
from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.kernels.random import random_below, random_fraction
from bnb.tardiness.arrays import MOVES, Jobs, cost_of, end_of, job_after_move, timed, typical_cost
from bnb.tardiness.parameters import Parameters


class Annealing(NamedTuple):
    """Every array but `random` has shape (jobs,)."""

    order: np.ndarray
    ends: np.ndarray
    moved: np.ndarray  # scratch
    random: np.ndarray
    reach_bits: int
    move_work: int


def short_run(jobs: Jobs, parameters: Parameters) -> int:
    return parameters.short_run * len(jobs.due) * min(len(jobs.due), 2**parameters.reach_bits)


def anneal(
    jobs: Jobs, order: np.ndarray, work: int, heat: float, random: np.ndarray, parameters: Parameters
) -> Iterator[tuple[int, np.ndarray]]:
    """Cool once from `order`, timing about `work` jobs. Yields the cost and the live order by stages."""
    cost, ends = timed(jobs, order)
    state = Annealing(
        order.copy(), ends, np.empty_like(order), random, parameters.reach_bits, parameters.move_work
    )
    stages = max(parameters.least_stages, work // parameters.stage_work)
    hottest, cooling = heat * typical_cost(jobs), parameters.cold / heat
    for stage in range(stages):
        cost = _metropolis(jobs, state, cost, hottest * cooling ** (stage / (stages - 1)), work // stages)
        yield cost, state.order


@kernel
def _metropolis(jobs: Jobs, state: Annealing, cost: int, temperature: float, work: int) -> int:
    size = len(state.order)
    while work > 0 and cost > 0 and size > 1:
        reach = min(size - 1, 2 << random_below(state.random, state.reach_bits))
        span = 1 + random_below(state.random, reach)
        first = random_below(state.random, size - span)
        move = random_below(state.random, MOVES)
        allowed = -temperature * log(1.0 - random_fraction(state.random))
        change, stop = _try_move(jobs, state, move, first, first + span, allowed)
        work -= stop - first + state.move_work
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
