"""A *decision* divides the schedules in two. It is a row of two integers, in terms of the shop alone:

    first, second         one operation precedes another of its machine
    ~operation, time      the operation starts at `time` or later, which is positive
    ~operation, -time     it starts before `time`

Journals keep them, so their meaning must not change.
"""

import numpy as np

from bnb.job_shop.exact.state import MIRROR, State, negation
from bnb.kernels import inlined

Decisions = tuple[tuple[int, int], ...]


def opposites(decisions: np.ndarray) -> np.ndarray:
    """For each row, the decision that holds exactly when it doesn't."""
    return np.where(decisions[:, :1] < 0, decisions * [1, -1], decisions[:, ::-1])


@inlined
def literal_of(state: State, subject: int, other: int) -> tuple[int, int]:
    """The view and the value of a decision."""
    if subject >= 0:
        return state.order[state.forward[subject], state.slots[state.forward[other]].rank], 1
    view = state.forward[~subject]
    return (view, other) if other > 0 else (view ^ MIRROR, negation(state, view, -other))
