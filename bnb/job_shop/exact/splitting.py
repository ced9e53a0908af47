"""Where to cut a piece of the proof in two. Floating point only guides here; any pair would be correct.

It looks ahead: both orders of a few promising pairs are propagated, and the pair wins whose two orders both
narrow the windows most, above all those of the operations that have long been in conflicts.
"""

from typing import NamedTuple

import numpy as np

from bnb.job_shop.exact.driver import ExactSearch
from bnb.job_shop.exact.state import MIRROR, State

Pairs = tuple[tuple[int, int], ...]  # in each, an operation precedes another of its machine


class Part(NamedTuple):
    """The schedules that order some pairs."""

    pairs: Pairs = ()
    share: float = 1.0  # an estimate of its part in the work of the whole proof


class Lookahead:
    def __init__(self, exact: ExactSearch) -> None:
        self.parameters, state = exact.parameters, exact.state
        self._history = np.full(len(state.forward), 1e-9)  # [operation] its activity at the recent splits
        self._weights = np.ones(len(state.forward))
        operation = np.zeros(len(state.slots), np.int64)
        operation[state.forward] = np.arange(len(state.forward))
        self._orders = np.flatnonzero(state.views["before"] < state.views["after"])
        self._first, self._second = (operation[state.views[end][self._orders]] for end in ("before", "after"))

    def split(self, exact: ExactSearch, whole: Part) -> list[Part]:
        """Two halves of `whole`, the smaller first; or else itself. This changes what `exact` assumes."""
        self._weigh(exact)
        best, best_score = [whole], 0.0
        room = self._room(exact, whole.pairs)
        for first, second in self._candidates(exact.state) if room is not None else []:
            halves = [(*whole.pairs, (first, second)), (*whole.pairs, (second, first))]
            if room is None:
                break
            if (one := self._room(exact, halves[0])) is None or (
                other := self._room(exact, halves[1])
            ) is None:
                room = self._room(exact, whole.pairs)  # the search has learned that pair's order
                continue
            losses = np.maximum([room - one, room - other], 0) + self.parameters.least_loss
            if losses[0] * losses[1] > best_score:
                shares = losses**-self.parameters.share_exponent
                best_score = losses[0] * losses[1]
                best = list(map(Part, halves, (whole.share * shares / shares.sum()).tolist()))
        return sorted(best, key=lambda part: part.share)

    def _weigh(self, exact: ExactSearch) -> None:
        self._history *= self.parameters.history_decay
        self._history += exact.state.activity[exact.state.forward] / exact.counters["bump"] + 1e-9
        base = self.parameters.base_weight
        self._weights = (self._history / self._history.mean() + base) / (1 + base)

    def _room(self, exact: ExactSearch, pairs: Pairs) -> float | None:
        """The weighted sum of the logarithms of all windows under `pairs`; None if nothing is left to do."""
        exact.assume(pairs)
        exact.propagate()
        if exact.exhausted or not exact.active:
            return None
        start, mirror, size = _windows(exact.state)
        return float((np.log1p(-(start + mirror + size)) * self._weights).sum())

    def _candidates(self, state: State) -> list[tuple[int, int]]:
        """The open pairs of most weight and impact, as `branching` has it."""
        is_open = state.bound[self._orders] + state.bound[self._orders ^ MIRROR] == 0
        first, second = self._first[is_open], self._second[is_open]
        start, mirror, size = _windows(state)
        slack = -(start + mirror + size).astype(float)

        def excess(before: np.ndarray, after: np.ndarray) -> np.ndarray:
            delay = np.maximum(start[before] + size[before] - start[after], 0)
            return 1.0 + delay + np.maximum(mirror[after] + size[after] - mirror[before], 0)

        impacts = excess(first, second) * excess(second, first) / (1 + slack[first] + slack[second]) ** 2
        scores = impacts * (self._weights[first] + self._weights[second])
        best = np.argsort(-scores, kind="stable")[: self.parameters.split_candidates]
        return list(zip(first[best].tolist(), second[best].tolist(), strict=True))


def _windows(state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each operation: its earliest start, minus its deadline, and its duration."""
    return state.bound[state.forward], state.bound[state.forward ^ MIRROR], state.size[state.forward]
