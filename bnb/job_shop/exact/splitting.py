"""Where to cut a part of the proof in two. Floating point only guides here; any decision would be correct.

It looks ahead: some promising decisions and their opposites are probed, and the one wins whose two sides both
narrow the windows most, above all those of the operations that have long been in conflicts.
"""

from typing import NamedTuple

import numpy as np

from bnb.job_shop.exact.decisions import Decisions, opposites
from bnb.job_shop.exact.driver import ExactSearch
from bnb.job_shop.exact.state import MIRROR, State


class Part(NamedTuple):
    """The schedules that agree with some decisions."""

    decisions: Decisions = ()
    share: float = 1.0  # an estimate of its part in the work of the whole proof


class Lookahead:
    def __init__(self, exact: ExactSearch) -> None:
        self.parameters, state = exact.parameters, exact.state
        self._history = np.full(len(state.forward), 1e-9)  # [operation] its activity at the recent splits
        operation = np.zeros(len(state.slots), np.int64)
        operation[state.forward] = np.arange(len(state.forward))
        self._orders = np.flatnonzero(state.views["before"] < state.views["after"])
        self._first, self._second = (operation[state.views[end][self._orders]] for end in ("before", "after"))

    def split(self, exact: ExactSearch, whole: Part) -> list[Part]:
        """Two halves of `whole`, the smaller first; or else itself. This changes what `exact` assumes."""
        self._weigh(exact)
        exact.assume(whole.decisions)
        exact.propagate()
        if exact.exhausted or not exact.active:
            return [whole]
        candidates = np.concatenate([self._open_pairs(exact.state), self._halved_windows(exact.state)])
        sides = np.stack([candidates, opposites(candidates)], axis=1)
        losses = np.maximum(exact.probe(sides.reshape(-1, 2)), 0).reshape(-1, 2) + self.parameters.least_loss
        scores = np.nan_to_num(losses.prod(axis=1))
        if not scores.any():
            return [whole]
        best = scores.argmax()
        shares = whole.share * losses[best, ::-1] / losses[best].sum()
        halves = [(*whole.decisions, (subject, other)) for subject, other in sides[best].tolist()]
        return sorted(map(Part, halves, shares.tolist()), key=lambda part: part.share)

    def _weigh(self, exact: ExactSearch) -> None:
        self._history *= self.parameters.history_decay
        self._history += exact.state.activity[exact.state.forward] / exact.counters["bump"] + 1e-9
        base = self.parameters.base_weight
        exact.state.weights[:] = (self._history / self._history.mean() + base) / (1 + base)

    def _open_pairs(self, state: State) -> np.ndarray:
        """The open pairs of most weight and impact, as `branching` has it."""
        is_open = state.bound[self._orders] + state.bound[self._orders ^ MIRROR] == 0
        first, second = self._first[is_open], self._second[is_open]
        start, mirror, size = _windows(state)
        slack = -(start + mirror + size).astype(float)

        def excess(before: np.ndarray, after: np.ndarray) -> np.ndarray:
            delay = np.maximum(start[before] + size[before] - start[after], 0)
            return 1.0 + delay + np.maximum(mirror[after] + size[after] - mirror[before], 0)

        impacts = excess(first, second) * excess(second, first) / (1 + slack[first] + slack[second]) ** 2
        best = self._best(impacts * (state.weights[first] + state.weights[second]))
        return np.stack([first[best], second[best]], axis=1)

    def _halved_windows(self, state: State) -> np.ndarray:
        """For the operations of most weight, a start in the later half of the window."""
        start, mirror, size = _windows(state)
        slack = -(start + mirror + size)
        loose = np.flatnonzero(slack)
        best = loose[self._best(state.weights[loose])]
        return np.stack([~best, start[best] + (slack[best] + 1) // 2], axis=1)

    def _best(self, scores: np.ndarray) -> np.ndarray:
        """Where the highest scores are. Sorting them all would take as long as several probes."""
        count = self.parameters.split_candidates
        least = np.partition(scores, -count)[-count] if len(scores) > count else -np.inf
        return np.flatnonzero(scores >= least)[:count]


def _windows(state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each operation: its earliest start, minus its deadline, and its duration."""
    return state.bound[state.forward], state.bound[state.forward ^ MIRROR], state.size[state.forward]
