"""Beam searches on their own, under each kind of bound."""

import pytest

from bnb import generate
from bnb.tardiness.arrays import timed
from bnb.tardiness.exact.coarse import Rounded, no_coarse_bound
from bnb.tardiness.exact.tree import BeamParameters, BeamSearch
from tests.bnb.tardiness.cases import (
    finished,
    linked,
    reduced_jobs,
    relaxed,
    solved,
    with_and_without_weights,
)

pytestmark = pytest.mark.kernels


def chu(jobs, cutoff):
    return no_coarse_bound(jobs)


def coarse(jobs, cutoff):
    if not jobs.processing.any():
        return no_coarse_bound(jobs)
    rounded = Rounded(jobs, min(2, int(jobs.processing.max())))
    return finished(rounded.bound(priced(rounded.jobs, 10**6).price[:-1], 2**24))


def priced(jobs, cutoff):
    relaxation = relaxed(jobs, cutoff, 3)
    relaxation.eliminate(cutoff)
    return relaxation.network


def with_arcs(jobs, cutoff):
    return linked(relaxed(jobs, cutoff, 3), cutoff).network


def searched(jobs, bounds, cutoff, width, memory=2**20, work=10**9):
    beam = BeamSearch(jobs, bounds(jobs, cutoff), BeamParameters(), cutoff=cutoff, width=width, memory=memory)
    beam.nodes = 0
    while not beam.over:
        beam.nodes += beam.advance(work)[0]
    return beam


each_bound = pytest.mark.parametrize("bounds", [chu, coarse, priced, with_arcs])


@each_bound
@pytest.mark.parametrize("margin", [1, 50])
@with_and_without_weights
def test_a_wide_beam_finds_the_optimum_and_proves_it(bounds, margin, weights):
    for jobs, _, cost, _ in solved(600, zeros=bounds in (chu, coarse), weights=weights):
        beam = searched(jobs, bounds, cost + margin, 500)
        assert beam.bound() == timed(jobs, beam.order())[0] == cost


@each_bound
@with_and_without_weights
def test_nothing_lies_below_the_optimum(bounds, weights):
    for jobs, _, cost, _ in solved(200, zeros=bounds in (chu, coarse), weights=weights):
        if cost:
            beam = searched(jobs, bounds, cost, 500)
            assert (beam.order(), beam.bound()) == (None, cost)


@each_bound
@pytest.mark.parametrize(("width", "memory"), [(1, 2**20), (500, 0)])
@with_and_without_weights
def test_a_beam_without_room_still_bounds(bounds, width, memory, weights):
    unproven = 0
    for jobs, _, cost, _ in solved(600, zeros=bounds in (chu, coarse), weights=weights):
        bound = searched(jobs, bounds, cost + 50, width, memory).bound()
        assert bound <= cost
        unproven += bound < cost
    assert unproven


@each_bound
def test_bounds_hold_when_a_level_overflows_and_slices_change_nothing(bounds):
    for seed in range(8):
        jobs = reduced_jobs(generate.chu(jobs=22, alpha=0.5, beta=0.5, seed=seed))
        wide = searched(jobs, priced, 1000, 50_000, 2**26)
        assert wide.bound() == timed(jobs, wide.order())[0]
        for width in (8, 30, 100):
            whole, sliced = (searched(jobs, bounds, 1000, width, work=work) for work in (10**9, 2000))
            assert (whole.bound(), whole.nodes) == (sliced.bound(), sliced.nodes)
            assert whole.bound() <= wide.bound()
