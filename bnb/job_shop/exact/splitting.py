"""Where to cut a part of the proof in two. Floating point only guides here; any decision would be correct.

It looks ahead: some promising decisions and their opposites are probed, and the one wins whose two sides both
narrow the windows most, above all those of the operations that have long been in conflicts.
"""

from typing import NamedTuple

import numpy as np

from bnb.job_shop.exact.decisions import Decisions, opposite
from bnb.job_shop.exact.driver import ExactSearch


class Part(NamedTuple):
    """The schedules that agree with some decisions."""

    decisions: Decisions = ()
    share: float = 1.0  # an estimate of its part in the work of the whole proof


class Lookahead:
    def __init__(self, exact: ExactSearch) -> None:
        self.parameters = exact.parameters
        self._recent, self._overall = np.zeros((2, len(exact.shop.job)))  # [operation] its activity at splits

    def split(self, exact: ExactSearch, whole: Part) -> list[Part]:
        """Two halves of `whole`, the smaller first; or else itself. This changes what `exact` assumes."""
        if len(whole.decisions) == len(exact.state.assumptions):
            return [whole]
        exact.assume(whole.decisions)
        candidates = exact.probe(self._weights(exact))
        if not len(candidates):
            return [whole]
        losses = np.maximum(candidates["losses"], 0) + self.parameters.least_loss
        best = losses.prod(axis=1).argmax()
        decision = int(candidates["subject"][best]), int(candidates["other"][best])
        shares = (whole.share / losses[best].sum() * losses[best, ::-1]).tolist()
        halves = (*whole.decisions, decision), (*whole.decisions, opposite(*decision))
        return sorted(map(Part, halves, shares), key=lambda part: part.share)

    def _weights(self, exact: ExactSearch) -> np.ndarray:
        """For each operation; their mean is 1."""
        parameters = self.parameters
        activity = exact.state.activity[exact.state.forward] / exact.counters["bump"] + 1e-9
        self._recent = parameters.history_decay * self._recent + activity
        self._overall += activity
        recent, overall = (each * (len(each) / each.sum()) for each in (self._recent, self._overall))
        weights = overall + parameters.recent_weight * (recent - overall)
        return (weights + parameters.base_weight) / (1 + parameters.base_weight)
