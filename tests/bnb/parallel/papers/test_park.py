"""The paper numbers jobs from 1."""

from itertools import combinations

import pandas as pd
import pytest

from bnb import Parallel, generate
from bnb.parallel.papers.natural_order import natural_order
from bnb.parallel.papers.park import Rules, has_arc, new_network
from bnb.problem.orders import to_order
from experiments.studies.park import tables
from tests.support import optimum, run

pytestmark = pytest.mark.kernels

EXAMPLE_1 = Parallel(2, [4, 3, 3, 3, 4, 1, 2], [12, 8, 7, 4, 5, 1, 1])
EXAMPLE_2 = Parallel(2, [2, 4, 6, 5, 3], [2, 2, 4, 10, 9])
NO_RULES = dict.fromkeys(Rules._fields, False)


def arcs(instance, rule):
    _, jobs = natural_order(instance)
    network = new_network(jobs, Rules(**NO_RULES | {rule: True}))
    pairs = combinations(range(instance.num_jobs), 2)
    return {(first + 1, second + 1) for first, second in pairs if has_arc(network, jobs, first, second)}


def test_example_1_arcs():
    assert arcs(EXAMPLE_1, "corollary_2") == {(1, job) for job in range(2, 8)}
    assert arcs(EXAMPLE_1, "theorem_1") == {(1, 5), (2, 3), (2, 4), (2, 5), (3, 4), (3, 5), (6, 7)}
    assert arcs(EXAMPLE_1, "theorem_2") == {(1, 5), (1, 6), (1, 7), (2, 6), (2, 7)}


def test_example_1_has_20_sequences_and_costs_82():
    assert run(EXAMPLE_1, "park", **NO_RULES).details["sequences"] == 5040
    assert run(EXAMPLE_1, "park", bound=False, redundancy=False).details["sequences"] == 20
    assert run(EXAMPLE_1, "park").bound == 82


def test_example_2_arcs():
    assert natural_order(EXAMPLE_2)[1].time.tolist() == [3, 5, 2, 6, 4]
    assert arcs(EXAMPLE_2, "theorem_1") == {(1, 4), (1, 5), (2, 4), (3, 5)}
    assert arcs(EXAMPLE_2, "theorem_2") == {(1, 5), (2, 5)}


def test_example_2_generates_10_of_16_nodes():
    whole_tree = run(EXAMPLE_2, "park", bound=False, redundancy=False)
    assert (whole_tree.details["sequences"], whole_tree.nodes) == (5, 16)
    result = run(EXAMPLE_2, "park")
    assert (result.status, result.objective, result.nodes) == ("optimal", 36, 10)
    assert to_order(EXAMPLE_2, result.schedule)[:3] == [4, 3, 0]


def test_natural_order_puts_the_shorter_of_equal_ratios_first():
    instance = Parallel(1, [4, 2, 1, 3, 0], [2, 1, 5, 0, 0])
    result = run(instance, "natural-order")
    assert to_order(instance, result.schedule) == [4, 2, 1, 0, 3]
    assert (result.status, result.objective, result.bound) == ("feasible", 7, None)


@pytest.mark.parametrize("rule", Rules._fields)
def test_each_rule_alone_prunes_and_keeps_the_optimum(rule, tied):
    without = NO_RULES | {"bound": rule == "improved_bound"}
    saved = 0
    for instance in tied(100, 7, 0) + tied(60, 7):
        result = run(instance, "park", **without | {rule: True})
        assert (result.status, result.objective) == ("optimal", optimum(instance)), instance
        saved += result.nodes < run(instance, "park", **without).nodes
    assert saved > 5


def test_corollary_4_keeps_the_optimum():
    instances = [generate.parallel(jobs=16, machines=3, kind=kind, seed=3) for kind in (1, 2, 3, 4)]
    for instance in instances:
        assert arcs(instance, "theorem_2")
        assert run(instance, "park").bound == run(instance).objective


def test_a_huge_job_does_not_overflow_the_bound():
    instance = Parallel(6, [3, 1, 2, 2, 1, 3, 2, 2**31], [9, 4, 7, 5, 3, 8, 6, 2**30])
    assert run(instance, "park").bound == optimum(instance)


def test_the_study_table_copes_with_a_missing_method():
    run_of = {"instance": "a", "jobs": 5, "machines": 2, "objective": 26, "nodes": 9, "seconds": 0.1}
    park = run_of | {"method": "park", "status": "feasible", "proven": False, "first_value": 28}
    (row,) = tables(pd.DataFrame([park]))["table_1"].to_dict("records")
    assert (row["first_value"], row["park_best"], row["park_proven"]) == (28, 26, False)
    default = run_of | {"method": "bnb", "status": "optimal", "proven": True}
    (row,) = tables(pd.DataFrame([default]))["table_1"].to_dict("records")
    assert row["bnb_proven"]
