"""The set bound, against enumeration."""

from dataclasses import replace
from itertools import permutations
from random import Random

import numpy as np
import pytest

from bnb import generate
from bnb.flow_shop.arrays import lane_type, makespan, times_of
from bnb.flow_shop.exact.nodes import BACK, FRONT, new_shop
from bnb.flow_shop.exact.paths import follow, root_path
from bnb.flow_shop.exact.set_bound import Filling, bound_by_sets, new_set_bound, raise_heads, tables_fit
from bnb.flow_shop.exact.tree import explore, new_tree
from bnb.flow_shop.exact.two_machines import strongest_pairs
from bnb.flow_shop.parameters import DEFAULTS
from tests.bnb.flow_shop.shops import ALL, CASES, alike, loose_cutoff, rules
from tests.support import optimum

pytestmark = pytest.mark.kernels


def filled(shop, cutoff, random=None, parameters=DEFAULTS):
    """With `random`, the sides take turns anyhow, as on two threads."""
    filling = Filling(shop, cutoff, parameters)
    while not filling.finished:
        sides = [filling.take() for _ in range(len(filling.paused) if random else 1)]
        for side in sides:
            filling.give_back(side, filling.advance(side, random.randrange(200) if random else ALL))
    return filling.bound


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
        heads = tables(filled(new_shop(times), cutoff, random), len(times))
        for order in permutations(range(len(times))):
            if makespan(times, list(order)) < cutoff:
                assert all((heads[FRONT, jobs] <= ends).all() for jobs, ends in heads_along(times, order))
                backwards = heads_along(times[:, ::-1], order[::-1])
                assert all((heads[BACK, jobs, ::-1] <= ends).all() for jobs, ends in backwards)


def test_on_two_machines_the_tables_hold_the_optimum():
    for instance in (case for case in CASES if case.num_machines == 2):
        shop = new_shop(times_of(instance))
        heads = tables(filled(shop, loose_cutoff(shop.times)), instance.num_jobs)
        assert heads[FRONT, -1, 1] == heads[BACK, -1, 0] == optimum(instance)


@pytest.mark.parametrize("side", [FRONT, BACK])
@pytest.mark.parametrize("buckets", [0, 32])
def test_the_search_finds_the_optimum_and_nothing_below(side, buckets):
    saved, random = 0, Random(1)
    for instance in CASES:
        shop, best = new_shop(times_of(instance)), optimum(instance)
        cutoffs = [best, best + 1, loose_cutoff(shop.times)]
        for first, highest in enumerate(cutoffs, 1):
            by_sets = filled(shop, highest, random)
            for cutoff in cutoffs[:first]:
                tree = new_tree(shop, side, cutoff)._replace(by_sets=by_sets)
                saved -= explore(shop, tree, *rules(shop, buckets=buckets), ALL)
                saved += explore(shop, new_tree(shop, side, cutoff), *rules(shop, buckets=buckets), ALL)
                assert (tree.depth[0], tree.cutoff[0]) == (-1, best), instance
                assert cutoff == best or makespan(shop.times, tree.order) == best
    assert saved > 1000


@pytest.mark.parametrize("side", [FRONT, BACK])
@pytest.mark.parametrize("machines", [7, 17, 31, 32])
def test_every_lane_counts(side, machines):
    instance = generate.flow_shop(jobs=7, machines=machines)
    shop, best = new_shop(times_of(instance)), optimum(instance)
    tree = new_tree(shop, side, best + 9)._replace(by_sets=filled(shop, best + 9))
    explore(shop, tree, *rules(shop), ALL)
    assert tree.cutoff[0] == makespan(shop.times, tree.order) == best


@pytest.mark.parametrize("lane", [np.int16, np.int32])
def test_the_largest_times_of_a_width_do_not_overflow(lane):
    for instance in map(alike, range(20)):
        times = times_of(instance)
        scale = (np.iinfo(lane).max - 1) // (times.max(1).sum() + times.max(0).sum() + times.sum(1).max())
        shop, best = new_shop(times * scale), optimum(instance) * scale
        assert lane_type(shop.times) == lane
        for side, highest in ((FRONT, best + 1), (BACK, loose_cutoff(shop.times))):
            tree = new_tree(shop, side, best + 1)._replace(by_sets=filled(shop, highest))
            explore(shop, tree, *rules(shop), ALL)
            assert tree.cutoff[0] == best


@pytest.mark.parametrize("side", [FRONT, BACK])
def test_the_vectors_mean_the_same_in_numpy(side):
    shop = new_shop(times_of(generate.flow_shop(jobs=5, machines=19)))
    cutoff = loose_cutoff(shop.times) - 60
    bounds = [new_set_bound(shop, cutoff) for _ in range(2)]
    for bound, version in zip(bounds, (raise_heads, raise_heads.py_func), strict=True):
        version(bound, side, 0, 32)
        version(bound, 1 - side, 0, 32)
    assert (bounds[0].heads == bounds[1].heads).all()
    compiled, plain = new_tree(shop, side, cutoff)._replace(by_sets=bounds[0]), new_tree(shop, side, cutoff)
    explore(shop, compiled, *rules(shop), 1)
    assert bound_by_sets(bounds[1], plain.nodes, 0, side, cutoff, plain.children)
    assert (compiled.nodes.candidates[0] == plain.nodes.candidates[0]).all()
    assert (compiled.bounds[0] == plain.children.bounds[side]).all()


def test_a_second_pass_raises_the_heads_further():
    instance = generate.flow_shop(jobs=8, machines=10)
    shop, cutoff = new_shop(times_of(instance)), optimum(instance) + 1
    once, twice = (filled(shop, cutoff, parameters=replace(DEFAULTS, set_passes=count)) for count in (1, 2))
    assert (once.heads <= twice.heads).all()
    assert (once.heads < twice.heads).any(axis=1).all()


@pytest.mark.parametrize(
    ("jobs", "machines", "memory", "fit"),
    [(20, 20, 80 * 2**20, True), (20, 20, 79 * 2**20, False), (5, 33, 2**30, False), (33, 2, 2**60, False)],
)
def test_where_the_tables_fit(jobs, machines, memory, fit):
    assert tables_fit(new_shop(times_of(generate.flow_shop(jobs=jobs, machines=machines))), memory) == fit


def test_a_tree_with_the_bound_refuses_a_path_that_turns_to_the_other_side():
    shop = new_shop(times_of(generate.flow_shop(jobs=5, machines=4, seed=0)))
    tree = new_tree(shop, FRONT, cutoff=9999)._replace(by_sets=filled(shop, 9999))
    pairs, _ = strongest_pairs(shop.times, DEFAULTS)
    with pytest.raises(ValueError, match="other side"):
        follow(shop, tree, pairs, root_path(5)._replace(sides=FRONT, side=np.array([BACK])))
