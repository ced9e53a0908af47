"""The one-machine search runs as Python here; the tests of the three algorithms run it compiled."""

from itertools import combinations, permutations
from random import Random

import pytest

from bnb import JobShop
from bnb.job_shop.papers.arrays import new_shop
from bnb.job_shop.papers.graph import find_heads, find_tails, new_graph, settle
from bnb.job_shop.papers.lenstra_rinnooy_kan import Rules, bound_by_machines, new_machines
from bnb.job_shop.papers.one_machine import add_arc, add_operation, breaks_an_arc, minimise, new_one_machine
from bnb.problem.limits import MAX_COST

# (head, duration, tail) of the paper's operations 1 to 5.
TABLE_1 = [(0, 2, 3), (2, 1, 2), (0, 2, 5), (3, 2, 6), (7, 2, 2)]


def solved(operations, arcs=(), floor=0, **limits):
    problem, carlier = new_one_machine(len(operations), len(arcs), **limits)
    for operation in operations:
        add_operation(problem, *operation)
    for arc in arcs:
        add_arc(problem, *arc)
    return minimise(problem, carlier, floor), problem


def value_of(operations, sequence):
    time = value = 0
    for head, duration, tail in (operations[i] for i in sequence):
        time = max(time, head) + duration
        value = max(value, time + tail)
    return value


def random_problem(case):
    """Operations, arcs among them, and the optimum by enumeration."""
    random = Random(case)
    size, spread = random.randint(3, 6), random.choice([3, 8, 20])
    operations = [
        (random.randint(0, spread), random.randint(0, 5), random.randint(0, spread)) for _ in range(size)
    ]
    density = random.choice([0, 0.1, 0.3])
    arcs = [pair for pair in combinations(range(size), 2) if random.random() < density]
    allowed = (
        each for each in permutations(range(size)) if all(each.index(j) < each.index(k) for j, k in arcs)
    )
    return operations, arcs, min(value_of(operations, sequence) for sequence in allowed)


def hybrid_bound(operations, arcs, settled_arcs=True):
    """At a node of a job shop whose heads and tails are operations on machines of their own."""
    jobs = [
        [(2 * i + 1, head), (0, time), (2 * i + 2, tail)] for i, (head, time, tail) in enumerate(operations)
    ]
    shop = new_shop(JobShop(jobs[::-1]))  # so that arcs run against the numbering
    graph, last = new_graph(shop, len(arcs)), len(shop.job) - 2
    for before, after in arcs:
        settle(graph, last - 3 * before, last - 3 * after)
    length = find_heads(shop, graph)
    find_tails(shop, graph)
    rules = Rules(settled_arcs, path_tails=True, combine=True, repair=True, largest_overlap=True)
    return bound_by_machines(shop, graph, new_machines(shop, len(arcs)), rules, length, MAX_COST)[0]


def test_table_1_has_one_optimal_order_which_breaks_the_settled_arc():
    value, problem = solved(TABLE_1)
    assert (value, list(problem.start.argsort() + 1)) == (11, [3, 2, 4, 1, 5])
    assert [each for each in permutations(range(5)) if value_of(TABLE_1, each) <= 11] == [(2, 1, 3, 0, 4)]


def test_table_1_takes_12_under_the_settled_arc():
    value, problem = solved(TABLE_1, arcs=[(0, 1)])
    assert value == 12
    assert problem.start[0] + 2 <= problem.start[1]


def test_the_settled_arc_of_table_1_raises_the_bound_of_the_hybrid():
    assert [hybrid_bound(TABLE_1, [(0, 1)], settled_arcs) for settled_arcs in (False, True)] == [11, 12]


def test_agrees_with_enumeration():
    branched = 0
    for case in range(400):
        operations, arcs, best = random_problem(case)
        value, problem = solved(operations, arcs)
        sequence = sorted(range(len(operations)), key=lambda i: (problem.start[i], operations[i][1]))
        assert value == problem.status[0].value == value_of(operations, sequence) == best, case
        assert not breaks_an_arc(problem)
        assert hybrid_bound(operations, arcs) == best, case
        branched += problem.status[0].effort > len(operations) + len(arcs)
        for floor in (best - 1, best + 1):
            assert solved(operations, arcs, floor)[0] == max(floor, best), case
    assert branched > 40


@pytest.mark.parametrize("limit", ["effort", "depth"])
def test_a_problem_that_meets_a_limit_gets_a_valid_bound(limit):
    unfinished = 0
    for case in range(200):
        operations, arcs, best = random_problem(case)
        bound, problem = solved(operations, arcs, **{limit: 1})
        assert bound <= best <= problem.status[0].value, case
        unfinished += problem.status[0].unfinished
    assert unfinished > 20
