"""Instances that are full of ties, and small enough to enumerate."""

from dataclasses import replace
from itertools import combinations_with_replacement, permutations, product
from random import Random

import numpy as np
import pytest

from bnb import Parallel
from bnb.parallel.arrays import Reduced
from bnb.parallel.exact.dominance import end_range
from bnb.parallel.exact.due_dates.time_prices import new_time_prices, price_time
from bnb.parallel.exact.ratio.bounds import eastman_duals
from bnb.parallel.heuristics.driver import BeamParameters, Heuristics, LocalSearchParameters
from bnb.search import Search
from tests.support import run


def draw_instance(random, jobs, least=1):
    most = random.choice([2, 3, 6, 12, 40])
    time = [random.randint(least, most) for _ in range(jobs)]
    weight = random.choice(
        [
            time,
            [each * random.randint(1, 2) for each in time],
            [max(least, each + random.randint(-1, 1)) for each in time],
            [random.randint(least, most) for _ in time],
        ]
    )
    return Parallel(random.randint(2, 4), time, weight)


@pytest.fixture(scope="session")
def tied():
    """`tied(count, jobs)` gives seeded instances; `least=0` allows zeros."""

    def instances(count, jobs, least=1):
        return [draw_instance(Random(f"{jobs} {case}"), jobs, least) for case in range(count)]

    return instances


def draw_due_dates(random, instance):
    """Few distinct ones, some of them negative or beyond reach, and sometimes the same for all."""
    load = sum(instance.processing) // instance.machines
    least, most = random.choice([(0, 1), (0.2, 0.6), (0.5, 0.5), (-0.3, 0.8), (0.5, 1.1)])
    dates = [random.randint(int(least * load), int(most * load)) for _ in range(random.choice([2, 4, 30]))]
    return replace(instance, due=[random.choice(dates) for _ in instance.processing])


@pytest.fixture(scope="session")
def dated(tied):
    """As `tied`, with due dates."""

    def instances(count, jobs, least=1):
        return [draw_due_dates(Random(case), each) for case, each in enumerate(tied(count, jobs, least))]

    return instances


@pytest.fixture(scope="session")
def enumerated(tied):
    """For tiny instances: the reduced jobs, their optimum, and the starts that every rule must keep."""
    cases = []
    for instance in tied(120, 6):
        jobs = Reduced(instance, Search(instance)).jobs
        machine = np.array(list(product(range(jobs.machines), repeat=len(jobs.time))))
        starts = np.tril(machine[:, :, None] == machine[:, None, :], -1) @ jobs.time
        costs = starts @ jobs.weight
        first = min(starts[costs == costs.min()], key=lambda row: np.argsort(row, kind="stable").tolist())
        cases.append((jobs, int(costs.min()), first))
    return cases


def all_schedules(jobs):
    """The starts and the loads of every way to put the jobs on the machines without idle time."""
    count = len(jobs.time)
    orders = np.array(list(permutations(range(count))))
    ends = np.hstack([np.zeros((len(orders), 1), int), np.cumsum(jobs.time[orders], axis=1)])
    starts, loads = [], []
    for cuts in combinations_with_replacement(range(count + 1), jobs.machines - 1):
        edges = np.array([0, *cuts, count])
        by_place = ends[:, :-1] - ends[:, np.repeat(edges[:-1], np.diff(edges))]
        starts.append(np.take_along_axis(by_place, np.argsort(orders, axis=1), axis=1))
        loads.append(np.diff(ends[:, edges], axis=1))
    return np.vstack(starts), np.vstack(loads)


@pytest.fixture(scope="session")
def canonical(dated):
    """For tiny instances with slack: the reduced jobs, their optimum, and the starts that all rules keep."""
    cases = []
    for instance in dated(150, 6):
        jobs = Reduced(instance, Search(instance)).jobs
        if not jobs.by_ratio:
            starts, loads = all_schedules(jobs)
            costs = np.maximum(0, starts - jobs.slack) @ jobs.weight
            ties = starts @ (jobs.time * np.arange(len(jobs.time), 0, -1))
            best = np.lexsort((ties, np.sum(loads**2, axis=1), costs))[0]
            cases.append((jobs, int(costs[best]), starts[best]))
    assert len(cases) > 60
    return cases


@pytest.fixture(scope="session")
def priced():
    """`priced(jobs, case)` gives seeded prices of time, and their bound. Many are absurd."""

    def prices(jobs, case):
        shift = (end_range(jobs)[1] // (2 + case % 9)).bit_length()
        random, found = np.random.default_rng(case), new_time_prices(jobs, shift)
        level = jobs.weight.sum() / jobs.machines * 2**found.shift
        falling = np.linspace(level / 2, 0, found.periods)
        return found, price_time(
            found, jobs, falling + random.normal(0, level * (case % 3) / 9, len(falling)), 0.0
        )

    return prices


@pytest.fixture(scope="session")
def some_duals():
    """`some_duals(jobs, case)` gives good duals, or seeded worse ones."""

    def duals(jobs, case):
        return eastman_duals(jobs) * np.random.default_rng(case).normal(1, 0.1 * (case % 3), len(jobs.time))

    return duals


@pytest.fixture(scope="session")
def started():
    """`started(instance)` gives the heuristics of a search that has the list schedule."""

    def heuristics(instance, *, on=True):
        reduced = Reduced(instance, Search(instance))
        reduced.offer(np.arange(len(reduced.jobs.time)))
        return Heuristics(reduced, LocalSearchParameters(local_search=on), BeamParameters(beam=on))

    return heuristics


@pytest.fixture(scope="session")
def proven():
    """`proven(instance, method, **options)` gives the optimum, which the method must prove."""

    def objective(instance, method="bnb", **options):
        result = run(instance, method, **options)
        assert result.status == "optimal", (instance, result)
        return result.objective

    return objective


@pytest.fixture
def options(engine, monkeypatch):
    """The options among an engine's settings. The others are constants, and are patched."""
    for name, value in engine.items():
        if "." in name:
            monkeypatch.setattr(f"bnb.parallel.exact.{name}", value)
    return {name: value for name, value in engine.items() if "." not in name}
