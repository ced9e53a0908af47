"""Time and memory at ten times the usual size: a baseline keeps its limits, or refuses."""

import tracemalloc

import pytest

from baselines.task import Stopped, Task
from bnb import Tardiness, generate
from tests.limits import longest_silence, peak_megabytes
from tests.support import run

METHODS = pytest.mark.parametrize("method", ["cpsat", "mip"])
LARGE = {
    "tardiness": lambda: generate.chu(jobs=1000, max_time=100, max_weight=10),
    "parallel": lambda: generate.parallel(jobs=1500, machines=12, kind=6),
    "parallel tardiness": lambda: generate.parallel_tardiness(jobs=500, machines=4),
    "flow-shop": lambda: generate.flow_shop(jobs=200, machines=10),
    "job-shop": lambda: generate.job_shop(jobs=150, machines=15),
}


@METHODS
@pytest.mark.parametrize("name", LARGE)
def test_the_clock_is_watched_until_the_engine_starts(name, method, monkeypatch):
    def never_started(task, *_):
        raise Stopped

    monkeypatch.setattr(Task, "supervise", never_started)
    result, silence = longest_silence(LARGE[name](), method, time_limit=0.5)
    assert result.status in ("feasible", "unsupported")
    assert silence < 1.5


@pytest.mark.slow
@METHODS
@pytest.mark.parametrize("name", LARGE)
def test_a_memory_limit_is_kept_or_refused(name, method):
    status, peak = peak_megabytes(LARGE[name](), method, time_limit=3, memory_limit=400)
    assert status in ("feasible", "unsupported")
    assert peak < 400


def test_a_time_index_of_few_arcs_takes_no_memory_for_its_long_horizon():
    processing = [10**8 - less for less in (6, 6, 0, 4, 8, 7)]
    instance = Tardiness(processing, due=[317397353, 262839771, 355871040, 292226289, 217275539, 370951687])
    run(generate.chu(jobs=3), "cpsat")  # imports it
    tracemalloc.start()
    try:
        assert run(instance, "cpsat").details["model"] == "time-indexed"
        assert tracemalloc.get_traced_memory()[1] < 10 << 20
    finally:
        tracemalloc.stop()
