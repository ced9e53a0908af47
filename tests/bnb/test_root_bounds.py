"""A method's root bound is what it had before it branched, and not what it proved in the end."""

import pytest

import bnb
from tests.support import run

pytestmark = pytest.mark.kernels


def test_job_shop_charlton_death_begins_with_the_longest_job():
    result = run(bnb.JobShop([[(0, 3), (1, 2)], [(0, 2), (1, 4)]]), "charlton-death")
    assert (result.root_bound, result.bound) == (6, 8)


def test_flow_shop_lomnicki_begins_with_the_busiest_machine():
    result = run(bnb.FlowShop([[1, 1], [0.5, 0.5], [2, 2.5]]), "lomnicki")
    assert (result.root_bound, result.bound) == (4, 6)


def test_tardiness_bnb_leaves_a_gap_for_its_beams():
    instance = bnb.generate.chu(jobs=12, alpha=0.5, beta=0.5)
    result = run(instance)
    assert result.nodes > 1
    assert 0 < result.root_bound < result.bound


def test_flow_shop_bnb_leaves_a_gap_for_its_tree():
    shop = bnb.generate.flow_shop(jobs=8, machines=6)
    result = run(shop)
    assert bnb.bound(shop, "one-machine") <= result.root_bound < result.bound


def test_parallel_bnb_prices_its_root_above_eastmans_bound():
    instance = bnb.generate.parallel(jobs=12, machines=3, kind=6)
    result = run(instance)
    assert bnb.bound(instance, "eastman") < result.root_bound <= result.bound
