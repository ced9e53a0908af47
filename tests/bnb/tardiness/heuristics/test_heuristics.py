import numpy as np
import pytest

from bnb.kernels.random import new_random
from bnb.tardiness.arrays import timed
from bnb.tardiness.heuristics.annealing import Annealing, _metropolis, anneal
from bnb.tardiness.heuristics.construction import ndprtt
from tests.bnb.tardiness.cases import solved, with_and_without_weights

pytestmark = pytest.mark.kernels


def test_ndprtt_follows_its_definition():
    for jobs, *_ in solved(600, reduce=False):
        left, time = set(range(len(jobs.due))), 0

        def priority(job, time, jobs=jobs):
            start = max(time, jobs.release[job])
            return start, start + max(start + jobs.processing[job], jobs.due[job]), jobs.processing[job]

        for job in ndprtt(jobs):
            assert priority(job, time) == min(priority(other, time) for other in left)
            left.remove(job)
            time = max(time, jobs.release[job]) + jobs.processing[job]


@with_and_without_weights
def test_annealing_mostly_ends_at_the_optimum(weights):
    optimal = 0
    for jobs, _, least, _ in solved(200, weights=weights):
        for _, order in anneal(jobs, jobs.by_release, 20_000, (0.5, 0.02), new_random(0)):
            assert sorted(order) == list(range(len(order)))
        optimal += timed(jobs, order)[0] == least
    assert optimal > 180


@with_and_without_weights
def test_annealing_keeps_count_of_the_cost(weights):
    for jobs, *_ in solved(200, weights=weights):
        cost, ends = timed(jobs, jobs.by_release)
        state = Annealing(jobs.by_release.copy(), ends, np.empty_like(ends), new_random(0))
        assert _metropolis(jobs, state, cost, 2.0, 5000) == timed(jobs, state.order)[0]
