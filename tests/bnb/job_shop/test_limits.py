"""Every method keeps its limits on shops of ten times the usual size, in each direction."""

from io import BytesIO

import numpy as np
import pytest

from bnb import JobShop
from bnb.certificate.stream import Writer
from bnb.job_shop import solver
from bnb.search import BYTES_PER_OPERATION, LEAST_MEMORY_MB
from bnb.search.running import warm_up
from tests.limits import longest_silence, peak_megabytes
from tests.support import run

METHODS = ["bnb", "tabu", "charlton-death", "florian", "lenstra-rinnooy-kan"]
SIZES = {"many-jobs": (1000, 20), "many-machines": (20, 1000), "largest-exact": (200, 20)}
# Several times what they take, in processor seconds: a step that grows out of hand takes far longer.
LONGEST_SILENCE = 1


def hard_shop(jobs, machines, longest=2**40):
    """In two stages, so that dispatching doesn't meet the bound."""
    random = np.random.default_rng(0)
    routes = np.argsort(random.random((jobs, machines)) + (np.arange(machines) >= machines // 2))
    times = random.integers(1, longest, routes.shape)
    return JobShop(np.stack([routes, times], axis=2).tolist())


def least_limit(instance):
    return LEAST_MEMORY_MB + (BYTES_PER_OPERATION * instance.num_operations >> 20)


@pytest.mark.parametrize("size", ["many-jobs", "many-machines"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_looks_at_the_clock(method, size):
    result, silence = longest_silence(hard_shop(*SIZES[size]), method, time_limit=0.4)
    assert result.schedule
    assert silence < LONGEST_SILENCE


def test_the_largest_exact_search_looks_at_the_clock_while_it_certifies():
    instance = hard_shop(*SIZES["largest-exact"])
    warm_up(solver.solve, instance, certifying=True)
    result, silence = longest_silence(instance, time_limit=1, heuristic=False, certificate=Writer(BytesIO()))
    assert result.nodes > 0
    assert silence < LONGEST_SILENCE


@pytest.mark.parametrize("method", METHODS)
def test_every_method_holds_time_back_to_build_a_large_schedule(method, monkeypatch):
    """The clock stands just short of the limit, so a method that holds nothing back never stops."""
    looks = iter(range(1000))
    instance = hard_shop(*SIZES["many-machines"])
    run(instance, method, time_limit=0)
    monkeypatch.setattr("bnb.search.Search.elapsed", property(lambda search: 9.95 + 0 * next(looks)))
    result = run(instance, method, time_limit=10)
    assert (result.status, result.nodes) == ("feasible", 0)


def test_a_large_shop_gets_no_more_threads_than_there_are_cores(monkeypatch):
    started, instance = [], hard_shop(*SIZES["many-machines"])
    warm_up(solver.solve, instance)
    monkeypatch.setattr(solver, "cores", lambda: 3)
    monkeypatch.setattr(solver, "parts", lambda prover, parameters: started.append(prover.thread) or [])
    run(instance, threads=20)
    assert sorted(started) == [0, 1, 2]


def test_many_threads_leave_room_for_the_exact_search():
    result, _ = longest_silence(
        hard_shop(15, 15), threads=20, memory_limit=500, heuristic=False, time_limit=0.5
    )
    assert result.details["conflicts"] > 0


@pytest.mark.parametrize(("method", "threads"), [("bnb", 20), ("lenstra-rinnooy-kan", 1)])
def test_the_least_memory_limit_is_kept(method, threads):
    instance = hard_shop(*SIZES["many-machines"])
    limit = least_limit(instance)
    status, peak = peak_megabytes(instance, method, time_limit=1, threads=threads, memory_limit=limit)
    assert (status, peak < limit) == ("feasible", True)
    assert run(instance, method, memory_limit=limit - 1).status == "unsupported"


@pytest.mark.slow
@pytest.mark.parametrize("spare", [0, 400])
@pytest.mark.parametrize("size", [*SIZES.values(), (20, 20), (2000, 200)], ids=str)
@pytest.mark.parametrize(("method", "threads"), [("bnb", 20), *((method, 1) for method in METHODS)])
def test_memory_limits_are_kept_at_length(method, threads, size, spare):
    instance = hard_shop(*size)
    limit = least_limit(instance) + spare
    seconds = 5 if method == "bnb" else 2
    status, peak = peak_megabytes(instance, method, time_limit=seconds, threads=threads, memory_limit=limit)
    assert status in ("feasible", "optimal")
    assert peak < limit
