"""Each rule of the exact search, forced on, against enumeration."""

from itertools import combinations, permutations, product

import numpy as np
import pytest

from bnb import FlowShop, generate, read
from bnb.flow_shop.arrays import lane_type, machine_bounds, makespan, summed_order, time_before, times_of
from bnb.flow_shop.exact.dominance import DROPPED, STORED
from bnb.flow_shop.exact.job_bound import strike_by_jobs, sum_unplaced
from bnb.flow_shop.exact.nodes import BACK, EITHER, FRONT, has_job, in_blocks, new_nodes, order_of
from bnb.flow_shop.exact.tree import explore, new_tree, steal
from bnb.flow_shop.exact.two_machines import strongest_pairs
from tests.bnb.flow_shop.shops import ALL, CASES, alike, loose_cutoff, rules, vector_shop
from tests.support import optimum

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize(
    ("sides", "pairs", "buckets"), list(product([FRONT, BACK, EITHER], [False, True], [0, 1, 32]))
)
def test_the_search_finds_the_optimum_and_nothing_below(sides, pairs, buckets):
    struck = dropped = 0
    for instance in CASES:
        shop, best = vector_shop(times_of(instance)), optimum(instance)
        for cutoff in (best, best + 1, loose_cutoff(shop.times)):
            tree, chosen = new_tree(shop, sides, cutoff), rules(shop, pairs=pairs, buckets=buckets)
            explore(shop, tree, chosen, ALL)
            assert (tree.depth[0], tree.cutoff[0]) == (-1, best), instance
            assert cutoff == best or makespan(shop.times, order_of(*tree.best)) == best
            struck, dropped = struck + chosen.by_johnson.struck.sum(), dropped + chosen.counts[DROPPED]
    assert (struck > 0, dropped > 0) == (pairs, buckets > 0)


@pytest.mark.parametrize("side", [FRONT, BACK])
def test_no_child_of_the_root_is_bounded_above_its_best_schedule(side):
    for instance in CASES[:70]:
        shop = vector_shop(times_of(instance))
        jobs, cutoff = range(instance.num_jobs), optimum(instance) + 2
        best = dict.fromkeys(jobs, cutoff)
        for order in permutations(jobs):
            best[order[-side]] = min(best[order[-side]], makespan(shop.times, list(order)))
        tree = new_tree(shop, side, cutoff)
        explore(shop, tree, rules(shop, pairs=True), 1)
        for job in (job for job in jobs if best[job] < cutoff):
            assert tree.nodes.candidates[0, side, 0] >> job & 1
            assert tree.bounds[0, 0, job] <= best[job]


@pytest.mark.parametrize("sides", [FRONT, BACK, EITHER])
def test_the_job_based_bound_keeps_the_optimum_and_saves_nodes(sides):
    saved = 0
    for instance in CASES:
        shop, best = vector_shop(times_of(instance)), optimum(instance)
        for cutoff in (best, best + 1, loose_cutoff(shop.times)):
            tree = new_tree(shop, sides, cutoff)
            saved -= explore(shop, tree, rules(shop, by_jobs=True), ALL)
            saved += explore(shop, new_tree(shop, sides, cutoff), rules(shop), ALL)
            assert tree.cutoff[0] == best, instance
            assert cutoff == best or makespan(shop.times, order_of(*tree.best)) == best
    assert saved > 100


def test_the_job_based_bound_matches_its_definition_on_two_blocks():
    times = np.random.default_rng(0).integers(0, 3, (40, 6))
    times[[3, 35]] = 60, 50, 55, 40, 45, 52
    times[35] -= 5
    shop, tails = vector_shop(times), vector_shop(times).tails

    def bound(job, first, second):
        shorter = np.delete(times[:, [first, second]].min(axis=1), job)
        through = np.delete(times[:, first : second + 1].sum(axis=1), job)
        return times[job, : first + 1].sum() + shorter.sum() + (through - shorter).max() + tails[second]

    for job in (0, 3, 35, 39):
        exact = max(bound(job, *pair) for pair in combinations(range(6), 2))
        for cutoff in (exact, exact + 1):
            nodes, by_jobs = new_nodes(shop, 1), rules(shop, by_jobs=True).by_jobs
            starts = in_blocks(time_before(times)).astype(shop.blocks.dtype)
            sum_unplaced(by_jobs, nodes, 0)
            strike_by_jobs(by_jobs, nodes, 0, FRONT, starts, cutoff)
            assert has_job(nodes.candidates[0, FRONT], job) == (cutoff > exact)


def test_the_two_sides_strike_each_others_candidates():
    # Only job 0 is quick to the middle machine, and only job 0 is quick from it, but it can't be both ends.
    shop = vector_shop(np.array([[1, 20, 1], [5, 20, 5], [5, 20, 6]]))
    assert machine_bounds(shop.times).max() == 62
    tree = new_tree(shop, EITHER, 66)
    assert explore(shop, tree, rules(shop), ALL) == 2
    assert tree.cutoff[0] == 66


def test_jobs_with_the_same_times_are_tried_in_one_order():
    shop = vector_shop(np.array([[1, 2, 1]] * 4 + [[9, 8, 9]] * 4))
    trees = [new_tree(shop, FRONT, loose_cutoff(shop.times)) for _ in range(2)]
    with_rule = explore(shop, trees[0], rules(shop), ALL)
    without = explore(vector_shop(shop.times, equal_jobs=False), trees[1], rules(shop), ALL)
    assert trees[0].cutoff == trees[1].cutoff == optimum(FlowShop(shop.times))
    assert with_rule < without


def test_a_locked_bucket_is_neither_read_nor_written():
    shop = vector_shop(times_of(CASES[-1]))
    tree, chosen = new_tree(shop, FRONT, loose_cutoff(shop.times)), rules(shop, buckets=1)
    chosen.table.locks[0] = 1
    explore(shop, tree, chosen, ALL)
    assert (tree.cutoff[0], chosen.counts[STORED], chosen.table.locks[0]) == (optimum(CASES[-1]), 0, 1)
    chosen.table.locks[0] = 0
    explore(shop, new_tree(shop, FRONT, loose_cutoff(shop.times)), chosen, ALL)
    assert (chosen.counts[STORED] > 1, chosen.table.locks[0]) == (True, 0)


def test_the_pair_bound_is_valid_and_exact_on_two_machines():
    for instance in CASES:
        bound = strongest_pairs(times_of(instance))[1]
        assert bound == optimum(instance) if instance.num_machines == 2 else bound <= optimum(instance)


@pytest.mark.parametrize("jobs", [31, 32, 33, 64, 65, 100])
@pytest.mark.parametrize(("scale", "lane"), [(1, np.int16), (10**4, np.int32), (10**13, np.int64)])
def test_many_blocks_of_each_width_reach_johnsons_optimum(jobs, scale, lane):
    times = times_of(generate.flow_shop(jobs=jobs, machines=2)) * scale + np.arange(jobs)[:, None] % 2
    shop, best = vector_shop(times), makespan(times, summed_order(times))
    assert shop.blocks.dtype == lane
    for sides in (FRONT, BACK, EITHER):
        tree = new_tree(shop, sides, best + 1)
        explore(shop, tree, rules(shop, pairs=True, buckets=4), ALL)
        assert tree.cutoff[0] == makespan(times, order_of(*tree.best)) == best


@pytest.mark.parametrize("lane", [np.int16, np.int32])
def test_the_largest_times_of_a_width_do_not_overflow(lane):
    for instance in map(alike, range(20)):
        times = times_of(instance)
        scale = (np.iinfo(lane).max - 1) // (times.max(1).sum() + times.max(0).sum() + times.sum(1).max())
        assert lane_type(times * scale) == lane != lane_type(times * (scale + 1))
        shop = vector_shop(times * scale)
        tree = new_tree(shop, EITHER, loose_cutoff(shop.times))
        explore(shop, tree, rules(shop, by_jobs=True, pairs=True), ALL)
        assert tree.cutoff[0] == optimum(instance) * scale


@pytest.mark.parametrize(("name", "best"), [("ta016", 1397), ("ta045", 2976)])
def test_stealing_neither_loses_nor_repeats_a_node(name, best):
    shop = vector_shop(times_of(read(name)))
    off = rules(shop)
    alone = explore(shop, new_tree(shop, EITHER, best), off, ALL)
    trees, shared, thefts = [new_tree(shop, EITHER, best)], 0, 0
    while trees:
        tree, thief = trees.pop(), new_tree(shop, EITHER, best)
        shared += explore(shop, tree, off, 20)
        if tree.depth[0] >= 0:
            trees.append(tree)
            if steal(thief, tree):
                trees.append(thief)
                thefts += 1
    assert thefts > 5
    assert shared == alone
