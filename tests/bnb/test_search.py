import pytest

import bnb
from bnb.search import MAX_TRACE_POINTS, Limits, Search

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


def test_progress_is_in_the_users_units(capsys, monkeypatch):
    monkeypatch.setattr("bnb.search.PROGRESS_SECONDS", 0)
    search = Search(INSTANCE, progress=1)
    search.offer(9, [0, 1])
    search.stopped()
    assert "best 0.9  bound 0" in capsys.readouterr().err
