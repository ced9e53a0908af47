"""The dispatch rules, the reduction, and the windows and precedences."""

from itertools import permutations

import pytest

from baselines import bounds
from baselines.dispatch import first_order
from baselines.reduction import Precision, reduce
from baselines.task import by_midpoint
from bnb import FlowShop, JobShop, Parallel, Tardiness, from_order, generate
from bnb.problem import PROBLEMS
from experiments.verification.tiny import tiny_instance
from tests.support import optimum

EXACT = Precision(2**62, 2**62)


def first_cost(instance):
    return from_order(instance, first_order(instance, lambda: False)).objective


@pytest.mark.parametrize(
    ("instance", "order"),
    [
        (Tardiness([10, 1], [0, 1], [20, 2]), [1, 0]),
        (Parallel(2, [4, 2, 0, 1, 3], [2, 1, 5, 0, 9]), [2, 4, 1, 0, 3]),
        (Parallel(1, [10**9, 10**9 - 1], [10**9 - 1, 10**9 - 2]), [0, 1]),
        (JobShop([[(0, 1), (1, 1)], [(0, 2), (1, 2)]]), [1, 0, 1, 0]),
    ],
)
def test_dispatch_rules(instance, order):
    assert first_order(instance, lambda: False) == order


def test_neh_matches_its_definition():
    instance = generate.flow_shop(jobs=9, machines=4)

    def makespan(jobs):
        return from_order(FlowShop([instance.processing[job] for job in jobs]), range(len(jobs))).objective

    order = []
    for job in sorted(range(9), key=lambda job: -sum(instance.processing[job])):
        order = min(([*order[:at], job, *order[at:]] for at in range(len(order) + 1)), key=makespan)
    assert first_order(instance, lambda: False) == order


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_reduction_keeps_the_optimum_or_bounds_it(problem):
    rounded = 0
    for case in range(42):
        instance = tiny_instance(problem, case)
        assert bounds.simple_bound(instance) <= optimum(instance)
        for precision in (EXACT, Precision(time=30, cost=200)):
            reduction = reduce(instance, first_cost(instance), precision)
            bound = reduction.offset + reduction.unit * optimum(reduction.instance)
            assert bound <= optimum(instance) if reduction.rounded else bound == optimum(instance), instance
            rounded += reduction.rounded
    assert 0 < rounded <= 42


@pytest.mark.parametrize("problem", ["tardiness", "parallel"])
def test_windows_and_precedences_together_keep_an_optimum(problem):
    fired = 0
    for case in range(210):
        original = tiny_instance(problem, case)
        instance = reduce(original, first_cost(original), EXACT).instance
        if case % 7 > 2 or not 2 <= instance.num_jobs <= 6:
            continue
        best = optimum(instance)
        windows = getattr(bounds, f"{problem}_windows")(instance, best)
        pairs = getattr(bounds, f"{problem}_precedences")(instance)
        fired += bool(pairs)
        results = (from_order(instance, order) for order in permutations(range(instance.num_jobs)))
        optima = (
            [step.start for step in sorted(each.schedule)] for each in results if each.objective == best
        )
        assert any(
            all(least <= start <= most for start, (least, most) in zip(starts, windows, strict=True))
            and all(starts[first] <= starts[second] for first, second in pairs)
            for starts in optima
        ), instance
    assert fired > 10


def test_a_job_of_no_weight_goes_last_even_if_shorter_than_the_unit():
    reduction = reduce(Parallel(1, [4, 1, 8, 0], [2, 0, 2, 1]), 100, EXACT)
    assert reduction.original_order([0, 1]) == [3, 0, 2, 1]


def test_rounding_errors_dont_move_an_operation_of_no_duration():
    assert by_midpoint([4.9999, 5.0001, 0], [3, 0, 5]) == [2, 1, 0]
