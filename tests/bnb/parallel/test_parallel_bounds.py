from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from bnb.parallel import beam
from bnb.parallel.bounds import eastman_bound, eastman_duals, precedes, propagate, root_windows
from bnb.parallel.jobs import Jobs, ratio_order
from bnb.parallel.relaxation import new_relaxation, price
from bnb.parallel.table import count_cells, narrow

pytestmark = pytest.mark.kernels


def some_duals(jobs, case):
    return eastman_duals(jobs) * np.random.default_rng(case).normal(1, 0.1 * (case % 3), len(jobs.time))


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


def test_ratios_that_are_equal_as_doubles_are_ordered_exactly():
    time, weight = np.array([999999999, 5, 1000000000, 0]), np.array([999999998, 0, 999999999, 0])
    assert time[0] / weight[0] == time[2] / weight[2]
    assert ratio_order(time, weight, time).tolist() == [3, 2, 0, 1]


def test_eastman_bound_by_hand():
    # One machine costs 118, and weight x time adds up to 113: 118 / 2 - 113 / 4 = 30.75.
    assert eastman_bound(Jobs(np.array([3, 5, 2, 6, 4]), np.array([9, 10, 2, 4, 2]), 2)) == 31


def test_eastman_duals_reach_eastman_bound(enumerated):
    for jobs, optimum, _ in enumerated:
        assert eastman_bound(jobs) - 1 < max(0, exact_bound(jobs, eastman_duals(jobs))) <= optimum


def test_windows_and_precedences_keep_one_optimum(enumerated):
    arcs = delayed = 0
    for jobs, _, starts in enumerated:
        windows = root_windows(jobs)
        assert propagate(jobs, windows)
        assert holds(windows, starts)
        delayed += windows.earliest.any()
        for first, second in combinations(range(len(starts)), 2):
            if precedes(jobs, first, second):
                arcs += 1
                assert starts[first] <= starts[second]
    assert arcs > 100
    assert delayed > 10


def test_the_table_gives_the_exact_bound(enumerated):
    for case, (jobs, optimum, _) in enumerate(enumerated):
        windows = root_windows(jobs)
        relaxation = new_relaxation(jobs, windows)
        bound, _ = price(relaxation, jobs, windows, some_duals(jobs, case))
        assert relaxation.margin == 0
        assert Fraction(bound) == exact_bound(jobs, relaxation.duals, windows) <= optimum


@pytest.mark.parametrize("dual", [np.nan, np.inf, -np.inf, 1e300])
def test_wild_duals_give_a_valid_bound(enumerated, dual):
    jobs, optimum, _ = enumerated[0]
    windows = root_windows(jobs)
    assert price(new_relaxation(jobs, windows), jobs, windows, np.full(len(jobs.time), dual))[0] <= optimum


@pytest.mark.parametrize("scale", [1, 10**12 + 1])
@pytest.mark.parametrize("corners", [2, 3, 256])
def test_the_envelope_never_exceeds_the_exact_bound(enumerated, corners, scale):
    weakened = 0
    for case, (small, _, _) in enumerate(enumerated):
        jobs = small._replace(time=small.time * scale)
        windows = root_windows(jobs)
        relaxation = new_relaxation(jobs, windows, corners)
        bound, _ = price(relaxation, jobs, windows, some_duals(jobs, case))
        loss = exact_bound(jobs, relaxation.duals) - Fraction(bound)
        assert loss >= -relaxation.margin
        weakened += loss > relaxation.margin
    assert bool(weakened) == (corners < 256)


def test_narrowing_keeps_the_optimum(enumerated):
    narrowed = 0
    for case, (jobs, optimum, starts) in enumerate(enumerated):
        windows = root_windows(jobs)
        relaxation, cells = new_relaxation(jobs, windows), count_cells(windows)
        bound, _ = price(relaxation, jobs, windows, some_duals(jobs, case))
        cheapest = (bound - relaxation.duals.sum()) / jobs.machines
        narrow(relaxation.table, jobs, windows, relaxation.duals, optimum - bound + cheapest)
        assert holds(windows, starts)
        assert price(relaxation, jobs, windows, relaxation.duals.copy())[0] <= optimum
        narrowed += count_cells(windows) < cells
    assert narrowed > 50


@pytest.mark.parametrize("corners", [0, 256])
@pytest.mark.parametrize("width", [1, 3, 1000])
def test_a_beam_finds_the_optimum_or_admits_that_it_dropped_it(enumerated, width, corners):
    dropped = 0
    for case, (jobs, optimum, _) in enumerate(enumerated):
        windows = root_windows(jobs)
        relaxation, states = new_relaxation(jobs, windows, corners), beam.new_beam(jobs, width)
        price(relaxation, jobs, windows, some_duals(jobs, case))
        while not beam.advance(states, relaxation, jobs, windows, relaxation.cutoff(2 * optimum + 1), 1):
            pass
        found = jobs.weight @ beam.best_starts(states) if states.size[0] else np.inf
        assert found == optimum or relaxation.proven(states.least_dropped[0]) <= optimum < found
        dropped += states.least_dropped[0] < np.inf
    assert bool(dropped) == (width < 1000)
