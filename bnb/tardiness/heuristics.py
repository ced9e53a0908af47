"""Simulated annealing over insertions and swaps."""

from collections.abc import Iterator
from math import log
from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.kernels.random import random_below, random_fraction
from bnb.tardiness.jobs import Jobs, end_of, tardiness, timed
from bnb.tardiness.moves import MOVES, job_after_move

# Temperatures, in mean processing times. A hotter start leaves deeper valleys, and needs longer to cool.
HOT, WARM, COLD = 0.5, 0.1, 0.02
LEAST_STAGES = 8
STAGE_WORK = 2_000_000  # jobs timed between two looks at the clock
REACH_BITS = 8  # a move spans at most 2^8 positions; longer ones cost more and seldom pay
SHORT_RUN = 100  # work per pair of jobs within reach: enough to polish an order, too little to rebuild it


class Walk(NamedTuple):
    """Every array but `random` has shape (jobs,)."""

    order: np.ndarray
    ends: np.ndarray
    moved: np.ndarray  # scratch
    random: np.ndarray


def short_run(jobs: Jobs) -> int:
    return SHORT_RUN * len(jobs.due) * min(len(jobs.due), 2**REACH_BITS)


def anneal(
    jobs: Jobs, order: np.ndarray, work: int, heat: float, random: np.ndarray
) -> Iterator[tuple[int, np.ndarray]]:
    """Cool once from `order`, timing about `work` jobs. Yields the cost and the live order by stages."""
    cost, ends = timed(jobs, order)
    walk = Walk(order.copy(), ends, np.empty_like(order), random)
    stages = max(LEAST_STAGES, work // STAGE_WORK)
    hottest = heat * float(jobs.processing.mean())
    for stage in range(stages):
        cost = _wander(jobs, walk, cost, hottest * (COLD / heat) ** (stage / (stages - 1)), work // stages)
        yield cost, walk.order


@kernel
def _wander(jobs: Jobs, walk: Walk, cost: int, temperature: float, work: int) -> int:
    size = len(walk.order)
    while work > 0 and cost > 0 and size > 1:
        reach = min(size - 1, 2 << random_below(walk.random, REACH_BITS))
        span = 1 + random_below(walk.random, reach)
        first = random_below(walk.random, size - span)
        move = random_below(walk.random, MOVES)
        allowed = -temperature * log(1.0 - random_fraction(walk.random))
        change, stop = _try_move(jobs, walk, move, first, first + span, allowed)
        work -= stop - first + 8
        if change <= allowed:
            _make_move(jobs, walk, move, first, first + span, stop)
            cost += change
    return cost


@inlined
def _try_move(jobs: Jobs, walk: Walk, move: int, first: int, last: int, allowed: float) -> tuple[int, int]:
    """The change in cost, exact if at most `allowed`, and the position from which no end changes."""
    order, ends = walk.order, walk.ends
    end = ends[first - 1] if first else 0
    change = 0
    for i in range(first, last + 1):
        job = job_after_move(order, move, first, last, i)
        end = end_of(jobs, job, end)
        change += tardiness(jobs, job, end) - tardiness(jobs, order[i], ends[i])
    i = last + 1
    while i < len(order) and (end < ends[i - 1] or (end > ends[i - 1] and change <= allowed)):
        end = end_of(jobs, order[i], end)
        change += tardiness(jobs, order[i], end) - tardiness(jobs, order[i], ends[i])
        i += 1
    return change, i


@inlined
def _make_move(jobs: Jobs, walk: Walk, move: int, first: int, last: int, stop: int) -> None:
    for i in range(first, last + 1):
        walk.moved[i] = job_after_move(walk.order, move, first, last, i)
    for i in range(first, last + 1):
        walk.order[i] = walk.moved[i]
    end = walk.ends[first - 1] if first else 0
    for i in range(first, stop):
        end = walk.ends[i] = end_of(jobs, walk.order[i], end)
