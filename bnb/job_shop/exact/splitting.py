"""Where to cut a cube in two. Floating point only guides here; any decision would be correct.

It looks ahead: some promising decisions and their opposites are probed, and the one wins whose two sides both
narrow the windows most, above all those of the operations that have long been in conflicts.
"""

from typing import NamedTuple

import numpy as np

from bnb.job_shop.exact.decisions import Decisions, opposite
from bnb.job_shop.exact.driver import ExactSearch

# An operation's weight mixes its activity at recent splits with that at all of them, and adds a base.
RECENT_DECAY, RECENT_SHARE, BASE_WEIGHT = 0.8, 0.5, 0.3
BASE_LOSS = 0.1  # added to each side's loss: more favours lopsided splits


class Cube(NamedTuple):
    """The schedules that agree with some decisions."""

    decisions: Decisions = ()
    share: float = 1.0  # an estimate of its share of the work of the whole proof


class Lookahead:
    def __init__(self, operations: int) -> None:
        self._recent, self._overall = np.zeros((2, operations))  # [operation] its activity at splits

    def split(self, exact: ExactSearch, whole: Cube) -> list[Cube]:
        """Two halves of `whole`, the smaller first; or else itself. This changes what `exact` assumes."""
        if len(whole.decisions) == len(exact.state.assumptions):
            return [whole]
        exact.assume(whole.decisions)
        candidates = exact.probe(self._weights(exact))
        if not len(candidates):
            return [whole]
        losses = np.maximum(candidates["losses"], 0) + BASE_LOSS
        best = losses.prod(axis=1).argmax()
        decision = int(candidates["subject"][best]), int(candidates["other"][best])
        shares = (whole.share / losses[best].sum() * losses[best, ::-1]).tolist()
        halves = (*whole.decisions, decision), (*whole.decisions, opposite(*decision))
        return sorted(map(Cube, halves, shares), key=lambda cube: cube.share)

    def _weights(self, exact: ExactSearch) -> np.ndarray:
        """For each operation; their mean is 1."""
        activity = exact.state.activity[exact.state.forward] / exact.counters["bump"] + 1e-9
        self._recent = RECENT_DECAY * self._recent + activity
        self._overall += activity
        recent, overall = (each * (len(each) / each.sum()) for each in (self._recent, self._overall))
        weights = overall + RECENT_SHARE * (recent - overall)
        return (weights + BASE_WEIGHT) / (1 + BASE_WEIGHT)
