import pytest

import bnb
from bnb import Operation
from bnb.problem.orders import to_order
from experiments.verification.tiny import tiny_instance
from tests.support import run

SHOP = bnb.JobShop([[(0, 3), (1, 2)], [(1, 4), (0, 0)]])
VALID = [
    Operation(0, 0, 0, 0, 3),
    Operation(0, 1, 1, 4, 6),
    Operation(1, 0, 1, 0, 4),
    Operation(1, 1, 0, 4, 4),
]


def changed(index, **fields):
    return [step._replace(**fields) if i == index else step for i, step in enumerate(VALID)]


def test_the_four_objectives():
    two = [(0, 0, 0, 1, 4), (1, 0, 0, 4, 6)]
    assert bnb.check(bnb.Tardiness([3, 2], [1, 0], [9, -1]), two) == 7
    assert bnb.check(bnb.Parallel(2, [3, 2], [5, 7]), two) == 33
    assert bnb.check(bnb.FlowShop([[3], [2]]), two) == 6
    assert bnb.check(SHOP, [step._asdict() for step in VALID]) == 6


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        (VALID[1:], "operation 0 of job 0 is missing"),
        (VALID + VALID[:1], "scheduled twice"),
        (changed(0, job=-1), "no job -1"),
        (changed(0, machine=1), "needs machine 0"),
        (changed(0, end=2), "its duration is 3"),
        (changed(0, start=-1, end=2), "before its release at 0"),
        (changed(3, start=3, end=3), "before the job's previous operation ends at 4"),
        (changed(1, start=3, end=5), "overlap on machine 1"),
        (changed(0, start=float("nan")), "not a finite number"),
        (changed(0, job=0.5), "whole numbers"),
        (changed(0, start=True), "not a number"),
        ([{"job": 0}], "has no 'operation'"),
        (None, "a list of operations"),
    ],
)
def test_each_violation_is_named(schedule, message):
    with pytest.raises(bnb.ScheduleError, match=message):
        bnb.check(SHOP, schedule)


def test_an_operation_of_no_duration_waits_for_its_machine():
    instance = bnb.Parallel(1, [4, 0], [1, 1])
    assert [bnb.check(instance, [(0, 0, 0, 0, 4), (1, 0, 0, at, at)]) for at in (0, 4)] == [0, 4]
    with pytest.raises(bnb.ScheduleError, match="overlap"):
        bnb.check(instance, [(0, 0, 0, 0, 4), (1, 0, 0, 2, 2)])


def test_a_release_date_and_the_number_of_machines_bind():
    with pytest.raises(bnb.ScheduleError, match="before its release at 2"):
        bnb.check(bnb.Tardiness([1], [2], [0]), [(0, 0, 0, 1, 2)])
    with pytest.raises(bnb.ScheduleError, match="doesn't exist"):
        bnb.check(bnb.Parallel(2, [1], [1]), [(0, 0, 2, 0, 1)])


def test_a_flow_shop_has_no_overtaking_even_behind_a_tie():
    instance = bnb.FlowShop([[0, 1, 1], [0, 1, 1]])
    first = [(0, 0, 0, 0, 0), (1, 0, 0, 0, 0), (1, 1, 1, 0, 1), (0, 1, 1, 1, 2)]
    assert bnb.check(instance, [*first, (1, 2, 2, 1, 2), (0, 2, 2, 2, 3)]) == 3
    with pytest.raises(bnb.ScheduleError, match="job 0 overtakes job 1 on machine 2"):
        bnb.check(instance, [*first, (0, 2, 2, 2, 3), (1, 2, 2, 3, 4)])


def test_decimals_are_exact():
    instance = bnb.Tardiness([0.1, 0.2], [0, 0], [0, 0])
    assert bnb.check(instance, [(0, 0, 0, 0, 0.1), (1, 0, 0, 0.1, 0.3)]) == 0.4
    with pytest.raises(bnb.ScheduleError, match="duration"):
        bnb.check(instance, [(0, 0, 0, 0, 0.1), (1, 0, 0, 0.1, 0.1 + 0.2)])


@pytest.mark.parametrize("problem", bnb.problem.PROBLEMS)
def test_a_schedule_survives_the_way_through_an_order(problem):
    for case in range(2, 140, 7):  # those with zeros
        instance = tiny_instance(problem, case)
        best = run(instance, "enumeration")
        again = bnb.from_order(instance, to_order(instance, best.schedule[::-1]))
        assert bnb.check(instance, again.schedule) == again.objective == best.objective
