import os

import pytest

import bnb
from bnb.search import MAX_TRACE_POINTS, Limits, Search, cores, enumeration, running
from bnb.search.progress import Progress, listening

INSTANCE = bnb.Tardiness([10, 1], [0, 1], [20, 2])  # 9 in this order, 0 in the other


def test_optimal_only_where_bound_and_schedule_meet():
    search = Search(INSTANCE)
    assert search.result().status == "unknown"
    assert search.offer(9, [0, 1])
    assert not search.offer(9, [0, 1])
    assert (search.result().status, search.running()) == ("feasible", True)
    search.offer(0, [1, 0])
    assert (search.result().status, search.running()) == ("optimal", False)


@pytest.mark.parametrize(("objective", "order", "bound"), [(5, [0, 1], 5), (9, [1, 0], 9)])
def test_a_solver_that_contradicts_itself_proves_nothing(objective, order, bound):
    search = Search(INSTANCE)
    search.offer(objective, order)
    search.raise_bound(bound)
    with pytest.raises(RuntimeError):
        search.result()


def test_the_trace_stays_short_and_keeps_its_ends():
    search = Search(INSTANCE)
    for bound in range(1, 5000):
        search.raise_bound(bound)
    trace = search.result().trace
    assert len(trace) <= MAX_TRACE_POINTS
    assert (trace[0][2], trace[-1][2]) == (1, 4999)


def test_a_thread_that_fails_stops_the_others():
    search = Search(INSTANCE, Limits(time_limit=600, threads=2))

    def work(index):
        if index == 1:
            raise ZeroDivisionError
        while search.running():
            pass

    with pytest.raises(ZeroDivisionError):
        search.in_threads(work)


DECIMAL = bnb.Tardiness([1, 0.1, 0.3], [0, 0.1, 0], [2, 0.1, 0.2])


def test_progress_is_in_the_users_units(capsys, monkeypatch):
    def method(instance, *, search: Search):
        search.offer(22, [0, 1, 2])
        search.stopped()
        return search.result()

    monkeypatch.setattr("bnb.search.PROGRESS_SECONDS", 0)
    running.run(method, DECIMAL, Limits(), progress=True)
    assert "best 2.2  bound 0" in capsys.readouterr().err
    calls = []
    running.run(method, DECIMAL, Limits(), progress=calls.append)
    assert [(now.objective, now.bound) for now in calls] == [(2.2, 0)] * 2
    assert capsys.readouterr().err == ""


def test_a_progress_function_hears_the_end_of_the_shortest_search():
    calls = []
    result = bnb.solve(DECIMAL, progress=calls.append)
    assert calls[-1][1:] == (result.objective, result.bound, result.nodes, None)


def test_progress_of_another_kind_is_refused():
    with pytest.raises(bnb.InputError, match="progress must be"):
        bnb.solve(INSTANCE, progress="log.txt")


def test_the_progress_line_fits_the_terminal(capfd, monkeypatch):
    monkeypatch.setattr(os, "get_terminal_size", lambda _: os.terminal_size((60, 24)))
    with listening(True, digits=0) as draw:
        draw(Progress(1e6, 3850, 3740, 10**15, 2e-7))
    line = capfd.readouterr().err.split("\r\x1b[K")[1]
    assert (len(line), "about 2e-05% done" in line) == (59, True)


@pytest.mark.parametrize(
    ("instance", "limit", "needed"),
    [(bnb.read("ta051"), 100, 256), (bnb.FlowShop([[1] * 2000] * 200), 300, 523)],
)
def test_a_memory_limit_that_cant_be_kept_is_refused(instance, limit, needed):
    result = running.run(enumeration.solve, instance, Limits(memory_limit=limit))
    assert result.status == "unsupported"
    assert f"at least {needed} MB" in result.message


def test_the_limit_that_a_refusal_names_is_enough():
    with pytest.raises(bnb.Unsupported, match="at least 351 MB"):
        Search(INSTANCE, Limits(memory_limit=350)).require_memory(100 * 2**20 + 1)
    Search(INSTANCE, Limits(memory_limit=351)).require_memory(100 * 2**20 + 1)


def test_cores_keep_to_a_containers_quota(monkeypatch):
    monkeypatch.setattr("loky.backend.context._cpu_count_cgroup", lambda *_: 1)
    assert cores() == 1
