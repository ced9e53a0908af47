"""The search is exact with any switch off and any number at the end of its range, and no switch is dead."""

import subprocess
import sys
from dataclasses import fields, replace
from random import Random

import pytest

from bnb import Parallel, generate
from bnb.parallel.arrays import SLICE
from bnb.parallel.solver import DEFAULTS
from bnb.search.parameters import Group
from bnb.search.scheduler import Scheduler
from tests.support import optimum, run

pytestmark = pytest.mark.kernels

SWITCHES = [option.name for option in DEFAULTS.options() if option.kind is bool]
# Each leads to another of the four searches.
PATHS = [{"depth_first_trial": False}, {"table_cells": 0, "network_arcs": 0}]


def range_ends(group):
    for each in fields(group):
        if isinstance(value := getattr(group, each.name), Group):
            yield from range_ends(value)
        else:
            yield from ({each.name: end} for end in each.metadata.get("range", ()))


@pytest.fixture(scope="module")
def tiny(tied, dated):
    return tied(15, 7, 0) + tied(15, 7) + dated(15, 7, 0) + dated(15, 7)


@pytest.mark.parametrize("name", SWITCHES)
def test_exact_with_a_switch_off(name, tiny, proven):
    """Also with no other source of schedules than the exact search, or than that and the beams."""
    others = [{}, {"heuristic": False}, {"local_search": False, "annealing": False}]
    for case, instance in enumerate(tiny):
        for path in PATHS:
            options = path | others[case % 3] | {name: False}
            assert proven(instance, **options) == optimum(instance), (instance, options)


@pytest.mark.parametrize("path", PATHS)
def test_exact_with_all_switches_off(path, tied, dated, proven):
    """But for the ascent: with no bound either, the tree would try nearly every start of every job."""
    options = path | {name: name == "smoothed_ascent" for name in SWITCHES}
    for instance in tied(10, 5) + dated(10, 5, 0) + dated(10, 5):
        assert proven(instance, **options) == optimum(instance), instance


@pytest.mark.parametrize("number", list(range_ends(DEFAULTS)), ids=str)
def test_exact_at_both_ends_of_each_range(number, tiny, proven):
    for instance in tiny[::5]:
        for path in PATHS:
            assert proven(instance, **path | number) == optimum(instance), instance


def long_jobs(jobs, machines, longest):
    random = Random(jobs)
    return Parallel(machines, *([random.randint(1, most) for _ in range(jobs)] for most in (longest, 100)))


PLAIN = generate.parallel(jobs=40, machines=6, kind=6)
BRANCHING = generate.parallel(jobs=100, machines=12, kind=2)
DATED = generate.parallel_tardiness(jobs=16, machines=3, max_time=20, seed=1)
# An instance on which the switch matters, and the options that bring it into play.
WHERE_IT_MATTERS = {
    "common_factors": (replace(PLAIN, processing=[10 * time for time in PLAIN.processing]), {}),
    "on_time_jobs": (replace(DATED, due=[10**6, *DATED.due[1:]]), {}),
    "weight_cap": (replace(DATED, weight=[10**5, *DATED.weight[1:]]), {}),
    "ratio_order": (generate.parallel(jobs=16, machines=3), {}),
    "job_dominance": (generate.parallel(jobs=40, machines=6, kind=3), {"heuristic": False}),
    "root_beam": (BRANCHING, {}),
    "finer_grids": (long_jobs(30, 5, 10**9), {"grid_points": 1, "heuristic": False}),
    "depth_first_trial": (long_jobs(15, 3, 10**4), {}),
    "refined_prices": (generate.parallel_tardiness(jobs=31, machines=4), {"network_arcs": 0, "periods": 2}),
    **dict.fromkeys(["adjacent_dominance", "annealing", "time_price_bound"], (DATED, {})),
}


@pytest.fixture
def course(monkeypatch):
    """`course(instance, **options)` gives the result, and the work and the bound of each slice."""

    def briefly(scheduler, search):
        for work in scheduler:
            slices.append((work, search.bound))
            if search.proven or len(slices) == 500 or sum(work for work, _ in slices) > 10 * SLICE:
                return

    def course(instance, **options):
        run(instance, time_limit=0)  # the samples need the whole scheduler
        slices.clear()
        with monkeypatch.context() as patch:
            patch.setattr(Scheduler, "run", briefly)
            return run(instance, **options), list(slices)

    slices = []
    return course


@pytest.mark.parametrize("name", SWITCHES)
def test_each_switch_changes_the_work_and_not_the_optimum(name, course, proven):
    instance, options = WHERE_IT_MATTERS.get(name, (PLAIN, {}))
    (on, with_it), (off, without) = (course(instance, **options, **{name: value}) for value in (True, False))
    assert with_it != without
    assert max(on.bound, off.bound) <= proven(instance) <= min(on.objective, off.objective)


_UNUSED_KERNELS = """
import gc, sys
from numba.core.dispatcher import Dispatcher
from bnb.parallel import solver
from bnb.search import running

running.warm_up(solver.solve, solver.KINDS[int(sys.argv[1])])
for each in gc.get_objects():
    if isinstance(each, Dispatcher) and each.__module__.startswith("bnb.parallel") and not each.signatures:
        print(f"{each.__module__}.{each.__name__}")
"""


@pytest.mark.parametrize(
    ("kind", "others"), [(0, ("due_dates", "network_beam", "annealing")), (1, ("ratio", ".beam"))]
)
def test_the_samples_call_every_kernel_of_their_kind(kind, others):
    command = [sys.executable, "-c", _UNUSED_KERNELS, str(kind)]
    unused = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.split()
    assert unused
    assert [name for name in unused if not any(word in name for word in others)] == []
