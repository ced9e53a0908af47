"""Every rule must spare the same order, or together they could discard every optimum."""

from itertools import permutations, product

import numpy as np
import pytest

from bnb import Tardiness
from bnb.tardiness.arrays import as_given
from bnb.tardiness.exact.dominance import ALL_CANDIDATE_RULES, CandidateRules, beats, candidates
from tests.bnb.tardiness.cases import set_of, solved, timings, with_and_without_weights


def allowed(jobs, done, time, rules=ALL_CANDIDATE_RULES):
    out = np.empty(len(jobs.due) + 1, np.int64)
    return set(out[: candidates(jobs, rules, set_of(done), time, out)])


@pytest.mark.parametrize(("reduce", "weights"), [(True, False), (False, False), (True, True)])
def test_candidates_spare_the_best_order(reduce, weights):
    for jobs, order, _, ends in solved(600, reduce=reduce, weights=weights):
        for depth, free in enumerate([0, *ends[:-1]]):
            for rules in product((True, False), repeat=3):
                assert order[depth] in allowed(jobs, order[:depth], free, CandidateRules(*rules))


@pytest.mark.parametrize(
    ("processing", "release", "due", "expected"),
    [
        pytest.param([1, 2], [3, 0], [4, 9], {1}, id="another fits before"),
        pytest.param([1, 4], [3, 0], [4, 9], {0, 1}, id="it doesn't fit"),
        pytest.param([3, 3, 1], [0, 0, 2], [5, 6, 7], {0, 2}, id="same length"),
        pytest.param([3, 3], [1, 0], [5, 6], {0, 1}, id="same length, released later"),
        pytest.param([2, 3, 1], [0, 0, 5], [4, 5, 6], {0}, id="shorter and more urgent"),
        pytest.param([2, 3, 1], [0, 0, 4], [4, 5, 6], {0, 1}, id="but another comes"),
    ],
)
def test_each_rule_for_candidates_fires(processing, release, due, expected):
    assert allowed(as_given(Tardiness(processing, release, due))[0], [], 0) == expected


@pytest.mark.parametrize(
    ("processing", "weight", "expected"),
    [
        pytest.param([3, 3], [2, 2], {0}, id="same length and weight"),
        pytest.param([3, 3], [2, 3], {0, 1}, id="same length, heavier"),
        pytest.param([1, 2, 3], [5, 1, 4], {0}, id="the first is shorter, heavier and more urgent"),
        pytest.param([1, 2, 3], [3, 1, 4], {0, 2}, id="but lighter than the last"),
    ],
)
def test_no_job_yields_to_a_lighter_one(processing, weight, expected):
    due = [4, 5, 6][: len(weight)]
    assert allowed(as_given(Tardiness(processing, due=due, weight=weight))[0], [], 0) == expected


@with_and_without_weights
def test_nothing_beats_a_prefix_of_the_best_order(weights):
    for jobs, order, _, _ in solved(600, weights=weights):
        for depth in range(2, min(len(order), 6)):
            orders = np.array(list(permutations(order[:depth])))
            costs, ends = timings(jobs, orders)
            own, *others = zip(costs, ends[:, -1], orders[:, -1], strict=True)
            assert not any(beats(other, own) for other in others)


def test_a_prefix_must_be_no_dearer_and_no_later_and_the_higher_job_wins_a_tie():
    others = [(3, 10, 0), (4, 9, 0), (4, 10, 2), (4, 10, 1), (4, 10, 0), (0, 11, 2), (5, 0, 2)]
    assert [beats(other, (4, 10, 1)) for other in others] == [True] * 3 + [False] * 4
