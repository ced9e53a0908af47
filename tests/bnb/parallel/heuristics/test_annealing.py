import numpy as np
import pytest

from bnb.kernels.random import new_random
from bnb.parallel.arrays import list_schedule
from bnb.parallel.heuristics.annealing import anneal, new_annealing

pytestmark = pytest.mark.kernels


def test_annealing_reaches_tiny_optima_and_knows_their_cost(canonical):
    for case, (jobs, optimum, _) in enumerate(canonical):
        order = np.arange(len(jobs.time))[::-1].copy()
        annealing = new_annealing(jobs, list_schedule(jobs, order)[1], new_random(case))
        anneal(annealing, jobs, jobs.time.mean() * jobs.weight.mean() / 3, 20_000)
        assert annealing.least[0] == jobs.weight @ np.maximum(0, annealing.best - jobs.slack) == optimum
        assert list_schedule(jobs, np.argsort(annealing.best))[0] == optimum
