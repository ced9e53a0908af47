"""A *probe* takes a decision on top of the assumptions, propagates it, measures its loss, and takes it back.

The *loss* is what it takes from the weighted logarithms of all windows. A probe that fails is a conflict like
any other, and teaches a clause.
"""

import numpy as np

from bnb.job_shop.exact.decisions import literal_of
from bnb.job_shop.exact.state import State, is_denied, slack_of
from bnb.job_shop.exact.trail import backtrack, decide
from bnb.kernels import inlined


@inlined
def probe(state: State) -> bool:
    """With all propagated, begin or end the probe at hand. False if that fills the trail."""
    counters = state.counters[0]
    record = state.probes[counters.probed]
    view, value = literal_of(state, record.subject, record.other)
    if counters.level > counters.assumed:
        record.loss -= _room(state)
        backtrack(state, counters.assumed)
    elif state.bound[view] >= value or is_denied(state, view, value):
        record.loss = np.nan
    else:
        record.loss = _room(state)
        return decide(state, view, value)
    counters.probed += 1
    return True


@inlined
def _room(state: State) -> float:
    room = 0.0
    for operation, view in enumerate(state.forward):
        room += state.weights[operation] * np.log(np.float32(1 + slack_of(state, view)))
    state.counters[0].work += 2 * len(state.forward)
    return room
