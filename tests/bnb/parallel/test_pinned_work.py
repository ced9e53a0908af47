"""The work that each search takes. A lost rule changes it, where the optimum would stay the same.

A change that is meant to alter a search writes its new counts here.
"""

from random import Random

import pytest

from bnb import Parallel, generate
from tests.support import run


def long_jobs(jobs, machines, longest, noise):
    """The less noise, the closer the ratios."""
    random = Random(jobs)
    time = [random.randint(1, longest) for _ in range(jobs)]
    return Parallel(machines, time, [100 * each // longest + random.randint(1, noise) for each in time])


@pytest.mark.parametrize(
    ("kind", "jobs", "machines", "heuristic", "objective", "nodes"),
    [
        (1, 150, 20, False, 82851, 6),
        (2, 100, 12, True, 517888, 1),
        (2, 150, 30, True, 294760, 13),
        (3, 80, 12, True, 42936, 1),
        (3, 80, 12, False, 42936, 21),
        (4, 100, 16, False, 2300040, 104),
        (5, 80, 25, False, 775698, 15),
        (6, 80, 20, True, 363225, 7),
        (6, 80, 20, False, 363225, 46),
        (6, 100, 16, True, 714788, 8),
    ],
)
def test_branch_and_price(kind, jobs, machines, heuristic, objective, nodes):
    result = run(generate.parallel(jobs=jobs, machines=machines, kind=kind), heuristic=heuristic)
    assert (result.status, result.objective, result.nodes) == ("optimal", objective, nodes)
    assert result.details["pricing"] == "table"


@pytest.mark.parametrize(
    ("shape", "heuristic", "objective", "nodes", "pricing"),
    [
        ((40, 8, 10**9, 5), True, 1776151201517, 24008, "envelope"),
        ((28, 6, 10**9, 2), False, 607627317492, 1697, "envelope"),
        ((70, 10, 10**9, 100), True, 7412193794960, 22231, "envelope"),
        ((64, 5, 10**9, 100), False, 12780021132799, 18532, "envelope"),
        # The table would fit, and takes over where the depth-first search drags.
        ((40, 8, 30000, 2), True, 54466184, 15106, "envelope"),
        ((24, 4, 5000, 1), False, 5325213, 6546, "table"),
    ],
)
def test_long_jobs(shape, heuristic, objective, nodes, pricing):
    result = run(long_jobs(*shape), heuristic=heuristic)
    assert (result.status, result.objective, result.nodes) == ("optimal", objective, nodes)
    assert result.details["pricing"] == pricing


def test_times_of_five_magnitudes():
    """The first grid is too coarse for the short jobs."""
    random = Random(40)
    time = [int(10 ** random.uniform(2, 7)) for _ in range(40)]
    result = run(Parallel(5, time, [random.randint(1, 100) for _ in time]))
    assert (result.status, result.objective, result.nodes) == ("optimal", 659331209, 157657)


@pytest.mark.parametrize(
    ("kind", "jobs", "machines", "objective", "nodes", "first_value", "sequences"),
    [
        (1, 20, 2, 11614, 302115, 11619, 4),
        (1, 13, 3, 3447, 1660, 3471, 5),
        (4, 16, 4, 210756, 141231, 210775, 4),
        (6, 13, 2, 113034, 1522649, 113038, 2),
    ],
)
def test_park(kind, jobs, machines, objective, nodes, first_value, sequences):
    result = run(generate.parallel(jobs=jobs, machines=machines, kind=kind), "park")
    assert (result.status, result.objective, result.nodes) == ("optimal", objective, nodes)
    assert (result.details["first_value"], result.details["sequences"]) == (first_value, sequences)
