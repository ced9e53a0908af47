from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.support import optimum

pytestmark = pytest.mark.kernels


def test_local_search_solves_two_machines(tied, started):
    for instance in (replace(each, machines=2) for each in tied(60, 7)):
        heuristics = started(instance)
        list(heuristics.local_search(np.arange(7)[::-1].copy()))
        assert heuristics.reduced.search.objective == optimum(instance), instance


def test_with_slack_it_finds_the_best_split_of_an_order(dated, started):
    for instance in (replace(each, machines=2) for each in dated(40, 7)):
        heuristics = started(instance)
        reduced, jobs, count = heuristics.reduced, heuristics.jobs, len(heuristics.jobs.time)
        if not jobs.by_ratio and count > 2:
            list(heuristics.local_search(np.arange(count)))
            machine = np.array(list(product(range(2), repeat=count)))
            starts = np.tril(machine[:, :, None] == machine[:, None, :], -1) @ jobs.time
            # Larger differences of the loads are left out.
            level = np.abs(np.cumsum((2 * machine - 1) * jobs.time, axis=1)).max(axis=1) <= jobs.time.max()
            assert reduced.incumbent <= np.min(np.maximum(0, starts[level] - jobs.slack) @ jobs.weight)
