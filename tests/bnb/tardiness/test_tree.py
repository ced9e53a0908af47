"""Sweeps on their own, under each kind of bound."""

import pytest

from bnb import generate
from bnb.tardiness import windows
from bnb.tardiness.coarse import Rounded, no_estimate
from bnb.tardiness.jobs import timed
from bnb.tardiness.network import new_network
from bnb.tardiness.prices import ascend, first_ascent
from bnb.tardiness.tree import Sweep
from tests.bnb.tardiness.cases import reduced_jobs, solved

pytestmark = pytest.mark.kernels


def chu(jobs, cutoff):
    return no_estimate(jobs)


def coarse(jobs, cutoff):
    if not jobs.processing.any():
        return no_estimate(jobs)
    rounded = Rounded(jobs, min(2, int(jobs.processing.max())))
    return rounded.estimate(priced(rounded.jobs, 10**6).price[:-1])


def priced(jobs, cutoff):
    network = new_network(jobs, cutoff)
    ascend(network, first_ascent(jobs, jobs.by_release), 3, cutoff)
    windows.tighten(jobs, network, cutoff)
    return network


def swept(jobs, guide, cutoff, width, memory=2**20, work=10**9):
    sweep = Sweep(jobs, guide(jobs, cutoff), cutoff, width, memory)
    while not sweep.advance(work):
        pass
    return sweep


guides = pytest.mark.parametrize("guide", [chu, coarse, priced])


@guides
@pytest.mark.parametrize("margin", [1, 50])
def test_a_wide_sweep_finds_the_optimum_and_proves_it(guide, margin):
    for jobs, _, cost, _ in solved(600, zeros=guide is not priced):
        sweep = swept(jobs, guide, cost + margin, 500)
        assert sweep.bound() == timed(jobs, sweep.order())[0] == cost


@guides
def test_nothing_lies_below_the_optimum(guide):
    for jobs, _, cost, _ in solved(200, zeros=guide is not priced):
        if cost:
            sweep = swept(jobs, guide, cost, 500)
            assert (sweep.order(), sweep.bound()) == (None, cost)


@guides
@pytest.mark.parametrize(("width", "memory"), [(1, 2**20), (500, 0)])
def test_a_sweep_without_room_still_bounds(guide, width, memory):
    unproven = 0
    for jobs, _, cost, _ in solved(600, zeros=guide is not priced):
        bound = swept(jobs, guide, cost + 50, width, memory).bound()
        assert bound <= cost
        unproven += bound < cost
    assert unproven


@guides
def test_bounds_hold_when_a_level_overflows_and_slices_change_nothing(guide):
    for seed in range(8):
        jobs = reduced_jobs(generate.chu(jobs=22, alpha=0.5, beta=0.5, seed=seed))
        wide = swept(jobs, priced, 1000, 50_000, 2**26)
        assert wide.bound() == timed(jobs, wide.order())[0]
        for width in (8, 30, 100):
            whole, sliced = (swept(jobs, guide, 1000, width, work=work) for work in (10**9, 2000))
            assert (whole.bound(), whole.nodes) == (sliced.bound(), sliced.nodes)
            assert whole.bound() <= wide.bound()
