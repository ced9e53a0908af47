"""Every method keeps its limits at ten times the usual size, in each direction."""

import tracemalloc
from random import Random

import pytest

from bnb import Parallel
from bnb.parallel.arrays import Reduced
from bnb.parallel.exact.ratio.grid import finer_grids
from bnb.search import Search
from tests.limits import longest_silence, peak_megabytes

# Processor seconds. A slice takes about a tenth of this.
LONGEST_SILENCE = 0.5
MEMORY_LIMIT = 256


def drawn(jobs, machines, longest=100, heaviest=100, *, dated=False):
    random = Random(jobs + machines)
    time, weight = ([random.randint(1, most) for _ in range(jobs)] for most in (longest, heaviest))
    load = sum(time) // machines
    due = [random.randint(load // 10, 7 * load // 10) for _ in time]
    return Parallel(machines, time, weight, due=due if dated else None)


def long_jobs_first():
    """The loads of a level lie in a narrow range far from 0."""
    long, short = drawn(201, 3, 10**6, 10**6), drawn(3799, 3, 100, 1)
    time = [9 * 10**6 + each for each in long.processing] + [100 + each for each in short.processing]
    return Parallel(3, time, [*(10**6 + each for each in long.weight), *short.weight])


LARGE = {
    "table": lambda: drawn(1500, 120),
    "value function": lambda: drawn(4000, 150, 10**9),
    "heavy jobs": lambda: drawn(1500, 12, 100, 10**9),
    "many machines": lambda: drawn(1500, 700, 10**9),
    "long jobs first": long_jobs_first,
    "local search": lambda: drawn(20_000, 500),
    "due dates, network": lambda: drawn(400, 40, dated=True),
    "due dates, too many arcs": lambda: drawn(1000, 40, dated=True),
    "due dates, long jobs": lambda: drawn(1000, 4, 10**9, dated=True),
    "due dates, many jobs": lambda: drawn(20_000, 2, dated=True),
    "due dates, many machines": lambda: drawn(20_000, 5000, dated=True),
}
QUICK = [("bnb", "long jobs first"), ("bnb", "due dates, many jobs"), ("park", "local search")]
CASES = [("bnb", name) for name in LARGE]
CASES += [
    (method, name) for method in ("park", "natural-order") for name in ("many machines", "local search")
]
each_case = pytest.mark.parametrize(
    ("method", "name"),
    [pytest.param(*case, marks=() if case in QUICK else pytest.mark.slow) for case in CASES],
)


@each_case
def test_the_clock_is_watched(method, name):
    result, silence = longest_silence(LARGE[name](), method, time_limit=1 if (method, name) in QUICK else 4)
    assert result.schedule
    assert silence < LONGEST_SILENCE


@each_case
def test_the_memory_limit_is_kept(method, name):
    instance = LARGE[name]()
    limit = MEMORY_LIMIT + instance.num_jobs // 1000  # the schedule itself takes some
    seconds = 1 if (method, name) in QUICK else 4
    status, peak = peak_megabytes(instance, method, time_limit=seconds, memory_limit=limit)
    assert status in ("feasible", "optimal")
    assert peak < limit


def test_the_grids_stay_within_their_share():
    instance, memory = drawn(100, 5, 10**9), 2**23
    jobs = Reduced(instance, Search(instance)).jobs
    tracemalloc.start()
    points = [len(grid.loads) for grid in finer_grids(jobs, 10**10, 5, memory)]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(points) > 2
    assert memory / 2 < peak < memory
