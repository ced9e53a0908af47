from itertools import count

import numpy as np
import pytest

from bnb import FlowShop, generate, read
from bnb.flow_shop.arrays import times_of
from bnb.search import Search
from experiments.verification.tiny import tiny_instance
from tests.support import optimum, reference, run

pytestmark = pytest.mark.kernels


def assert_proves(instance, best, **settings):
    result = run(instance, **settings)
    assert (result.status, result.objective) == ("optimal", best), instance


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("heuristic", [False, True])
def test_the_driver_agrees_with_enumeration(threads, heuristic, hurried):
    for case in range(105):
        instance = tiny_instance("flow-shop", case, seed=5)
        assert_proves(instance, optimum(instance), threads=threads, heuristic=heuristic, parameters=hurried)


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("kind", [generate.flow_shop, generate.correlated_flow_shop])
def test_the_driver_agrees_with_lomnicki(kind, threads, hurried):
    for seed in range(12):
        instance = kind(jobs=9, machines=3 + seed % 5, seed=seed)
        best = run(instance, "lomnicki").objective
        assert_proves(instance, best, threads=threads, heuristic=False, parameters=hurried)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("kind", [generate.flow_shop, generate.correlated_flow_shop])
def test_the_set_bound_saves_nodes_and_agrees_with_a_search_without_it(kind, threads, tune):
    tune(filling_work=lambda shop: 0, FILLING_SHARE=100)
    saved = 0
    for seed in range(3):
        instance = kind(jobs=15, machines=20, seed=seed)
        with_sets = run(instance, threads=threads, heuristic=seed > 0)
        without = run(instance, heuristic=seed > 0, set_bound=False)
        saved += without.nodes - with_sets.nodes
        assert (with_sets.status, without.status) == ("optimal", "optimal")
        assert with_sets.objective == without.objective
    assert threads > 1 or saved > 0


@pytest.mark.slow
@pytest.mark.parametrize("kind", [generate.flow_shop, generate.correlated_flow_shop])
def test_the_driver_agrees_with_lomnicki_at_length(kind):
    for seed in range(150):
        instance = kind(jobs=10, machines=3 + seed % 8, seed=seed)
        best = run(instance, "lomnicki").objective
        assert_proves(instance, best, threads=1 + seed % 3, heuristic=seed % 2 == 0)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("name", "best"), [("ta001", 1278), ("ta011", 1582), ("ta041", 2991), ("ta074", 5781), ("ta092", 10480)]
)
def test_taillards_optima(name, best, threads):
    assert_proves(read(name), best, threads=threads)


def test_three_machines():
    for instance, best in reference("three_machines"):
        if best is not None:
            assert_proves(instance, best)


@pytest.mark.parametrize("change", [{"machine_pairs": 1}, {"two_machine_bound": False}, {"dominance": False}])
def test_the_two_machine_bound_and_dominance_save_nodes(change):
    instance = generate.correlated_flow_shop(jobs=20, machines=10, seed=3)
    usual, weaker = run(instance), run(instance, **change)
    assert (weaker.status, weaker.objective) == ("optimal", usual.objective)
    assert weaker.nodes > usual.nodes


def test_a_long_search_repeats():
    first, second = (run(read("ta018"), seed=4) for _ in range(2))
    assert (first.nodes, first.schedule) == (second.nodes, second.schedule)


def test_a_common_factor_changes_nothing():
    instance = read("ta014")
    plain, scaled = run(instance), run(FlowShop(times_of(instance) * 10**9))
    assert (scaled.status, scaled.objective, scaled.nodes) == (
        "optimal",
        plain.objective * 10**9,
        plain.nodes,
    )


def test_all_times_zero():
    assert_proves(FlowShop(np.zeros((40, 3), dtype=int)), 0)


def test_without_room_for_a_tree_the_heuristics_go_on(monkeypatch):
    instance = generate.flow_shop(jobs=300, machines=20)
    first, looks = run(instance, memory_limit=1, time_limit=0), count()
    monkeypatch.setattr(Search, "stopped", lambda search: next(looks) > 10)
    later = run(instance, memory_limit=1)
    assert (later.status, later.nodes, later.message) == ("feasible", 0, "the tree doesn't fit in memory")
    assert first.bound == later.bound < later.objective < first.objective
