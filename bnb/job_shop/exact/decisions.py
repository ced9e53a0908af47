"""A *decision* divides the schedules in two. It is two integers, in terms of the shop alone:

    first, second         one operation precedes another of its machine
    ~operation, time      the operation starts at `time` or later, which is positive
    ~operation, -time     it starts before `time`

Journals keep them, so their meaning must not change.
"""

from bnb.job_shop.exact.state import MIRROR, State, negation
from bnb.kernels import inlined

Decisions = tuple[tuple[int, int], ...]


def opposite(subject: int, other: int) -> tuple[int, int]:
    """The decision that holds exactly when this one doesn't."""
    return (subject, -other) if subject < 0 else (other, subject)


@inlined
def literal_of(state: State, subject: int, other: int) -> tuple[int, int]:
    """The view and the value of a decision."""
    if subject >= 0:
        return state.order[state.forward[subject], state.slots[state.forward[other]].rank], 1
    view = state.forward[~subject]
    return (view, other) if other > 0 else (view ^ MIRROR, negation(state, view, -other))
