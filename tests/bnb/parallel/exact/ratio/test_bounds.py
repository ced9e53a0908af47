from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from bnb.parallel.arrays import without_slack
from bnb.parallel.exact.dominance import precedes, propagate, root_windows
from bnb.parallel.exact.ratio.bounds import eastman_bound, eastman_duals
from bnb.parallel.exact.ratio.relaxation import new_relaxation, price
from bnb.parallel.exact.ratio.table import count_cells, narrow

pytestmark = pytest.mark.kernels


def exact_bound(jobs, duals, windows=None):
    """The Lagrangian bound in fractions, from every set of jobs."""
    duals, paths = [Fraction(dual) for dual in duals], []
    for size in range(len(duals) + 1):
        for path in combinations(range(len(duals)), size):
            load, cost, fits = 0, 0, True
            for job in path:
                fits &= windows is None or windows.earliest[job] <= load <= windows.latest[job]
                load, cost = load + int(jobs.time[job]), cost + int(jobs.weight[job]) * load - duals[job]
            if fits and (windows is None or windows.least[-1] <= load <= windows.most[-1]):
                paths.append(cost)
    return sum(duals) + jobs.machines * min(paths)


def holds(windows, starts):
    return np.all((windows.earliest <= starts) & (starts <= windows.latest))


def test_eastman_bound_by_hand():
    # One machine costs 118, and weight x time adds up to 113: 118 / 2 - 113 / 4 = 30.75.
    assert eastman_bound(without_slack(np.array([3, 5, 2, 6, 4]), np.array([9, 10, 2, 4, 2]), 2)) == 31


def test_eastman_duals_reach_eastman_bound(enumerated):
    for jobs, optimum, _ in enumerated:
        assert eastman_bound(jobs) - 1 < max(0, exact_bound(jobs, eastman_duals(jobs))) <= optimum


def test_windows_and_precedences_keep_one_optimum(enumerated):
    arcs = hastened = 0
    for jobs, _, starts in enumerated:
        windows = root_windows(jobs)
        latest = windows.latest.copy()
        assert propagate(jobs, windows)
        assert holds(windows, starts)
        hastened += np.any(windows.latest < latest)
        for first, second in combinations(range(len(starts)), 2):
            if precedes(jobs, first, second):
                arcs += 1
                assert starts[first] <= starts[second]
    assert arcs > 100
    assert hastened > 10


def test_the_table_gives_the_exact_bound(enumerated, some_duals):
    for case, (jobs, optimum, _) in enumerate(enumerated):
        windows = root_windows(jobs)
        relaxation = new_relaxation(jobs, windows)
        bound, _ = price(relaxation, windows, some_duals(jobs, case))
        assert relaxation.margin == 0
        assert Fraction(bound) == exact_bound(jobs, relaxation.duals, windows) <= optimum


@pytest.mark.parametrize("dual", [np.nan, np.inf, -np.inf, 1e300])
def test_wild_duals_give_a_valid_bound(enumerated, dual):
    jobs, optimum, _ = enumerated[0]
    windows = root_windows(jobs)
    assert price(new_relaxation(jobs, windows), windows, np.full(len(jobs.time), dual))[0] <= optimum


@pytest.mark.parametrize("scale", [1, 10**12 + 1])
@pytest.mark.parametrize("breakpoints", [2, 3, 256])
def test_the_value_function_never_exceeds_the_exact_bound(enumerated, some_duals, breakpoints, scale):
    weakened = 0
    for case, (small, _, _) in enumerate(enumerated):
        jobs = small._replace(time=small.time * scale)
        windows = root_windows(jobs)
        relaxation = new_relaxation(jobs, windows, breakpoints)
        bound, _ = price(relaxation, windows, some_duals(jobs, case))
        loss = exact_bound(jobs, relaxation.duals) - Fraction(bound)
        assert loss >= -relaxation.margin
        weakened += loss > relaxation.margin
    assert bool(weakened) == (breakpoints < 256)


def test_narrowing_keeps_the_optimum(enumerated, some_duals):
    narrowed = 0
    for case, (jobs, optimum, starts) in enumerate(enumerated):
        windows = root_windows(jobs)
        relaxation, cells = new_relaxation(jobs, windows), count_cells(windows)
        bound, _ = price(relaxation, windows, some_duals(jobs, case))
        narrow(relaxation.table, jobs, windows, relaxation.duals, optimum - bound)
        assert holds(windows, starts)
        assert price(relaxation, windows, relaxation.duals.copy())[0] <= optimum
        narrowed += count_cells(windows) < cells
    assert narrowed > 50
