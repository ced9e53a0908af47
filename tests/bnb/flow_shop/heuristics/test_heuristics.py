import numpy as np
import pytest

from bnb import read
from bnb.flow_shop.arrays import makespan, times_of
from bnb.flow_shop.heuristics import beam
from bnb.flow_shop.heuristics import iterated_greedy as greedy
from bnb.flow_shop.heuristics.guide import Weights
from experiments.verification.tiny import tiny_instance
from tests.bnb.flow_shop.shops import vector_shop
from tests.support import optimum, run

pytestmark = pytest.mark.kernels

CASES = [tiny_instance("flow-shop", case, seed=3) for case in range(70)]


def test_iterated_greedy_keeps_its_makespans_true():
    times = times_of(read("ta021"))
    state = greedy.new_greedy(times, greedy.GreedyParameters())
    greedy.iterate(times, state, len(times))
    of_neh = greedy.best_makespan(state)
    for insertions in range(100):
        greedy.iterate(times, state, insertions)
        placed, length = state.progress[["placed", "working"]][0]
        assert makespan(times, state.working[:placed]) == length
        assert sorted(state.working) == list(range(len(times)))
    assert makespan(times, state.best) == greedy.best_makespan(state) < of_neh


def search_beam(times, width, budget):
    shop = vector_shop(times)
    state = beam.new_beam(shop, width, makespan(times, np.arange(len(times))) + 1, Weights())
    while state.progress["size"][0]:
        beam.advance(shop, state, budget)
    assert makespan(times, beam.best_order(state)) == state.progress["cutoff"][0]
    return state.progress["cutoff"][0]


def test_a_beam_that_holds_every_node_is_exact():
    for instance in CASES:
        assert search_beam(times_of(instance), 720, 50) == optimum(instance)


def test_a_wider_beam_beats_neh_in_slices_of_any_length():
    instance = read("ta051")
    sliced, whole = (search_beam(times_of(instance), 64, budget) for budget in (7, 10**9))
    assert sliced == whole < run(instance, "neh").objective
