from decimal import Decimal
from itertools import product

import pytest

from bnb import FlowShop, JobShop, check, from_order, generate
from bnb.errors import ScheduleError
from bnb.flow_shop import evaluate
from experiments.verification.tiny import tiny_instance
from tests.support import optimum, reference, run

pytestmark = pytest.mark.kernels

EXAMPLE = FlowShop([[5, 8, 2, 1], [4, 1, 4, 8], [2, 3, 2, 9], [6, 4, 3, 4], [1, 3, 1, 2]])
RULES = ["first_machine", "middle_machines", "last_machine", "tails", "lowest_first"]


def test_the_table_of_section_4():
    result = evaluate(EXAMPLE, [[0, 1, 2, 3, 4]] * 2 + [[2, 3, 0, 4, 1]] * 2)
    assert [[step.end for step in result.schedule if step.job == job] for job in range(5)] == [
        [5, 13, 26, 33],
        [9, 14, 31, 43],
        [11, 17, 19, 28],
        [17, 21, 24, 32],
        [18, 24, 27, 35],
    ]
    overtaking = JobShop([list(enumerate(row)) for row in EXAMPLE.processing])
    assert result.objective == check(overtaking, result.schedule) == 43


def test_one_order_on_all_machines_is_the_usual_schedule():
    order = [4, 2, 0, 3, 1]
    assert evaluate(EXAMPLE, [order] * 4).schedule == sorted(from_order(EXAMPLE, order).schedule)


def test_evaluation_keeps_the_units():
    assert evaluate(FlowShop([[0.5, 1], [2, 0.25]]), [[0, 1], [1, 0]]).objective == Decimal("3.75")


def test_overtaking_can_pay_on_four_machines():
    instance = FlowShop([[4, 1, 1, 4], [1, 4, 4, 1]])
    assert (evaluate(instance, [[1, 0], [1, 0], [0, 1], [0, 1]]).objective, optimum(instance)) == (12, 14)


@pytest.mark.parametrize(
    "orders", [[[0, 1]], [0, 1], [[0, 1], [0, 0]], [[0, 1], [1, 2]], [[0, 1], [0]], [[0, 1], [0.0, "1"]]]
)
def test_evaluation_refuses_other_than_an_order_per_machine(orders):
    with pytest.raises(ScheduleError, match="machine"):
        evaluate(FlowShop([[1, 2], [3, 4]]), orders)


def test_the_search_by_hand():
    # As first job, the three have the bounds 20, 18 and 17. After job 2, job 0 has 17 and meets it.
    instance = FlowShop([[2, 5, 4], [4, 1, 3], [1, 3, 6]])
    result = run(instance, "lomnicki")
    assert (result.status, result.objective) == ("optimal", 17)
    assert result.schedule == from_order(instance, [2, 0, 1]).schedule


def test_every_choice_of_rules_is_exact(monkeypatch):
    monkeypatch.setattr("bnb.flow_shop.papers.lomnicki.SLICE", 100)
    for case, choice in enumerate(list(product([False, True], repeat=len(RULES))) * 5):
        instance = tiny_instance("flow-shop", case, seed=2)
        result = run(instance, "lomnicki", **dict(zip(RULES, choice, strict=True)))
        assert (result.status, result.objective) == ("optimal", optimum(instance))


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_saves_nodes(rule):
    shops = [generate.flow_shop(jobs=8, machines=3, seed=seed) for seed in range(20)]
    with_rule, without = (
        sum(run(shop, "lomnicki", **{rule: on}).nodes for shop in shops) for on in (True, False)
    )
    assert with_rule < without


def test_uniform_three_machines_of_20_jobs():
    shops = [(shop, best) for shop, best in reference("three_machines") if "_20_unif" in shop.name]
    results = [run(shop, "lomnicki") for shop, _ in shops]
    assert shops
    assert [(each.status, each.objective) for each in results] == [("optimal", best) for _, best in shops]
