"""The set bound, against enumeration."""

from itertools import permutations
from random import Random

import numpy as np
import pytest

from bnb import generate
from bnb.flow_shop.arrays import lane_type, makespan, times_of
from bnb.flow_shop.exact.nodes import BACK, FRONT, order_of
from bnb.flow_shop.exact.paths import follow, root_path
from bnb.flow_shop.exact.set_bound import bound_by_sets, fill, new_set_bound, raise_heads, tables_fit
from bnb.flow_shop.exact.tree import explore, new_tree
from tests.bnb.flow_shop.shops import ALL, CASES, alike, loose_cutoff, rules, vector_shop
from tests.support import optimum

pytestmark = pytest.mark.kernels


def filled(shop, cutoff, random=None):
    """With `random`, the sides take turns anyhow, as on two threads."""
    bound = new_set_bound(shop, cutoff)
    if not random:
        list(fill(shop, bound, (FRONT, BACK), lambda: ALL))
    threads = [fill(shop, bound, (side,), lambda: random.randrange(200)) for side in (FRONT, BACK) if random]
    while threads:
        if next(thread := random.choice(threads), None) is None:
            threads.remove(thread)
    return bound


def tables(bound, jobs):
    """By side, set and machine."""
    return bound.heads[:, : bound.machines << jobs].reshape(2, -1, bound.machines)


def heads_along(times, order):
    """Each set that the order begins with, and when it ends on each machine."""
    jobs, ends = 0, [0] * times.shape[1]
    for job in order:
        jobs, end = jobs | 1 << job, 0
        for k, time in enumerate(times[job].tolist()):
            end = ends[k] = max(end, ends[k]) + time
        yield jobs, list(ends)


def test_no_schedule_below_the_cutoff_has_smaller_heads():
    random = Random(0)
    for instance in (case for case in CASES if case.num_jobs <= 5):
        times, cutoff = times_of(instance), optimum(instance) + random.randint(1, 3)
        heads = tables(filled(vector_shop(times), cutoff, random), len(times))
        for order in permutations(range(len(times))):
            if makespan(times, list(order)) < cutoff:
                assert all((heads[FRONT, jobs] <= ends).all() for jobs, ends in heads_along(times, order))
                backwards = heads_along(times[:, ::-1], order[::-1])
                assert all((heads[BACK, jobs, ::-1] <= ends).all() for jobs, ends in backwards)


def test_on_two_machines_the_tables_hold_the_optimum():
    for instance in (case for case in CASES if case.num_machines == 2):
        shop = vector_shop(times_of(instance))
        heads = tables(filled(shop, loose_cutoff(shop.times)), instance.num_jobs)
        assert heads[FRONT, -1, 1] == heads[BACK, -1, 0] == optimum(instance)


@pytest.mark.parametrize("side", [FRONT, BACK])
@pytest.mark.parametrize("buckets", [0, 32])
def test_the_search_finds_the_optimum_and_nothing_below(side, buckets):
    saved, random = 0, Random(1)
    for instance in CASES:
        shop, best = vector_shop(times_of(instance)), optimum(instance)
        cutoffs = [best, best + 1, loose_cutoff(shop.times)]
        for first, highest in enumerate(cutoffs, 1):
            by_sets = filled(shop, highest, random)
            for cutoff in cutoffs[:first]:
                tree = new_tree(shop, side, cutoff)
                saved -= explore(shop, tree, rules(shop, buckets=buckets, by_sets=by_sets), ALL)
                saved += explore(shop, new_tree(shop, side, cutoff), rules(shop, buckets=buckets), ALL)
                assert (tree.depth[0], tree.cutoff[0]) == (-1, best), instance
                assert cutoff == best or makespan(shop.times, order_of(*tree.best)) == best
    assert saved > 1000


@pytest.mark.parametrize("side", [FRONT, BACK])
@pytest.mark.parametrize("machines", [7, 17, 31, 32])
def test_every_lane_counts(side, machines):
    instance = generate.flow_shop(jobs=7, machines=machines)
    shop, best = vector_shop(times_of(instance)), optimum(instance)
    tree = new_tree(shop, side, best + 9)
    explore(shop, tree, rules(shop, by_sets=filled(shop, best + 9)), ALL)
    assert tree.cutoff[0] == makespan(shop.times, order_of(*tree.best)) == best


@pytest.mark.parametrize("lane", [np.int16, np.int32])
def test_the_largest_times_of_a_width_do_not_overflow(lane):
    for instance in map(alike, range(20)):
        times = times_of(instance)
        scale = (np.iinfo(lane).max - 1) // (times.max(1).sum() + times.max(0).sum() + times.sum(1).max())
        shop, best = vector_shop(times * scale), optimum(instance) * scale
        assert lane_type(shop.times) == lane
        for side, highest in ((FRONT, best + 1), (BACK, loose_cutoff(shop.times))):
            tree = new_tree(shop, side, best + 1)
            explore(shop, tree, rules(shop, by_sets=filled(shop, highest)), ALL)
            assert tree.cutoff[0] == best


@pytest.mark.parametrize("side", [FRONT, BACK])
def test_the_vectors_mean_the_same_in_numpy(side):
    shop = vector_shop(times_of(generate.flow_shop(jobs=5, machines=19)))
    cutoff = loose_cutoff(shop.times) - 60
    bounds = [new_set_bound(shop, cutoff) for _ in range(2)]
    for bound, version in zip(bounds, (raise_heads, raise_heads.py_func), strict=True):
        version(bound, side, 0, 32)
        version(bound, 1 - side, 0, 32)
    assert (bounds[0].heads == bounds[1].heads).all()
    compiled, plain = new_tree(shop, side, cutoff), new_tree(shop, side, cutoff)
    explore(shop, compiled, rules(shop, by_sets=bounds[0]), 1)
    assert bound_by_sets(bounds[1], plain.nodes, 0, side, cutoff, plain.children)
    assert (compiled.nodes.candidates[0] == plain.nodes.candidates[0]).all()
    assert (compiled.bounds[0] == plain.children.bounds[side]).all()


def test_a_second_pass_raises_the_heads_further(tune):
    instance = generate.flow_shop(jobs=8, machines=10)
    shop, cutoff = vector_shop(times_of(instance)), optimum(instance) + 1
    twice = filled(shop, cutoff)
    tune(PASSES=1)
    once = filled(shop, cutoff)
    assert (once.heads <= twice.heads).all()
    assert (once.heads < twice.heads).any(axis=1).all()


@pytest.mark.parametrize(
    ("jobs", "machines", "memory", "fit"),
    [(20, 20, 80 * 2**20, True), (20, 20, 79 * 2**20, False), (5, 33, 2**30, False), (33, 2, 2**60, False)],
)
def test_where_the_tables_fit(jobs, machines, memory, fit):
    assert tables_fit(vector_shop(times_of(generate.flow_shop(jobs=jobs, machines=machines))), memory) == fit


def test_a_tree_with_the_bound_refuses_a_path_that_turns_to_the_other_side():
    shop = vector_shop(times_of(generate.flow_shop(jobs=5, machines=4, seed=0)))
    tree, by_sets = new_tree(shop, FRONT, cutoff=9999), rules(shop, by_sets=filled(shop, 9999))
    with pytest.raises(ValueError, match="other side"):
        follow(shop, tree, by_sets, root_path(5)._replace(sides=FRONT, side=np.array([BACK])))
