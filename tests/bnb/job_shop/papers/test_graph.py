from itertools import combinations
from random import Random

from bnb import JobShop
from bnb.job_shop.papers.arrays import new_shop
from bnb.job_shop.papers.graph import find_conflict, find_heads, find_tails, new_graph, settle, unsettle
from bnb.problem.limits import MAX_COST


def test_longest_paths_follow_the_settled_arcs():
    shop = new_shop(JobShop([[(0, 3), (1, 2)], [(1, 4), (0, 1)]]))
    graph = new_graph(shop, 2)
    settle(graph, 1, 2)
    assert find_heads(shop, graph) == 10
    find_tails(shop, graph)
    assert (list(graph.head), list(graph.tail)) == ([0, 3, 5, 9], [7, 5, 1, 0])
    settle(graph, 3, 0)
    assert find_heads(shop, graph) == MAX_COST
    unsettle(graph, 0)
    assert find_heads(shop, graph) == 5


def test_the_sweep_finds_the_pair_of_step_b():
    for case in range(300):
        random = Random(case)
        size = random.choice([2, 3, 5, 40])
        head = [random.randint(0, 2 * size) for _ in range(size)]
        duration = [random.choice([0, 1, 2, random.randint(0, 12)]) for _ in range(size)]
        shop = new_shop(JobShop([[(0, time)] for time in duration]))
        graph = new_graph(shop, 0)
        graph.head[:] = head
        overlaps = {
            frozenset((j, k)): min(head[j] + duration[j] - head[k], head[k] + duration[k] - head[j])
            for j, k in combinations(range(size), 2)
        }
        largest, first = (find_conflict(shop, graph, 0, rule) for rule in (True, False))
        assert largest[0] == max(0, *overlaps.values()), case
        assert (first[0] > 0) == (largest[0] > 0), case
        for overlap, *pair in (largest, first):
            assert overlap == 0 or overlap == overlaps[frozenset(pair)], case
