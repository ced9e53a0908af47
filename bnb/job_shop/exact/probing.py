"""A *probe* takes a decision on top of the assumptions, propagates it, measures its loss, and takes it back.

The *loss* is what it takes from the weighted logarithms of all windows. A probe that fails is a conflict like
any other, and teaches a clause. Floating point only guides here.
"""

from typing import NamedTuple

import numpy as np

from bnb.job_shop.exact.branching import impacts, open_rivals
from bnb.job_shop.exact.decisions import literal_of
from bnb.job_shop.exact.state import (
    BLOCK,
    MIRROR,
    WIDTH,
    State,
    blocks_of,
    is_denied,
    later_half,
    negation,
    slack_of,
)
from bnb.job_shop.exact.trail import backtrack, decide
from bnb.kernels import inlined, subroutine
from bnb.kernels.bits import lowest_bit
from bnb.kernels.lanes import lane_of, load_half

CANDIDATE = np.dtype(
    [
        ("subject", np.int64),  # with `other`, a decision
        ("other", np.int64),
        ("score", np.float64),  # for which it was chosen; 0 if it is none, or turned out true or false
        ("losses", np.float64, 2),  # its own, and that of its opposite
    ]
)


class Probes(NamedTuple):
    candidates: np.ndarray  # of CANDIDATE: what to probe
    weights: np.ndarray  # [operation's forward view] of its window, in a probe's loss


@inlined
def probe(state: State, probes: Probes) -> bool:
    """With all propagated, begin or end a side of the candidate at hand. False if that fills the trail."""
    counters = state.counters
    if counters.unprobed > 2 * len(probes.candidates):
        backtrack(state, counters.assumed)
        _nominate(state, probes)
        counters.unprobed = 2 * len(probes.candidates)
    candidate, side = probes.candidates[(counters.unprobed - 1) // 2], counters.unprobed & 1
    view, value = literal_of(state, candidate.subject, candidate.other)
    if side:
        view, value = view ^ MIRROR, negation(state, view, value)
    if counters.level > counters.assumed:
        candidate.losses[side] -= _room(state, probes)
        backtrack(state, counters.assumed)
    elif candidate.score == 0 or state.bound[view] >= value or is_denied(state, view, value):
        candidate.score = 0
    else:
        candidate.losses[side] = _room(state, probes)
        return decide(state, view, value)
    counters.unprobed -= 1
    return True


@subroutine
def _nominate(state: State, probes: Probes) -> None:
    """Half the candidates are the open pairs of most weight and impact, and half are heavy windows."""
    half = len(probes.candidates) // 2
    pairs, windows = probes.candidates[:half], probes.candidates[half:]
    for candidate in probes.candidates:
        candidate.score, candidate.subject, candidate.other = 0, -1, 1
    for operation, view in enumerate(state.forward):
        weight = probes.weights[view]
        if state.settings.halving and slack_of(state, view) > 0:
            _enter(windows, weight, ~operation, later_half(state, view))
        slot = state.slots[view]
        for block in range(slot.rank // WIDTH, blocks_of(slot.count)):
            first = slot.first + block * BLOCK
            scores = (load_half(probes.weights, first) + weight) * impacts(state, view, first)
            better = (scores > pairs[-1].score) & open_rivals(state, view, block)
            while better:
                lane = lowest_bit(better)
                better &= better - 1
                _enter(pairs, lane_of(scores, lane), operation, state.slots[first + lane].operation)
    state.counters.work += 20 * len(state.forward)


@subroutine
def _enter(best: np.ndarray, score: float, subject: int, other: int) -> None:
    """Insert a decision among those of highest score, if it is one of them."""
    place = len(best)
    while place > 0 and best[place - 1].score < score:
        place -= 1
        if place + 1 < len(best):
            best[place + 1] = best[place]
    if place < len(best):
        best[place].score, best[place].subject, best[place].other = score, subject, other


@inlined
def _room(state: State, probes: Probes) -> float:
    """The weighted logarithms of all windows."""
    room = 0.0
    for view in state.forward:
        room += probes.weights[view] * np.log(np.float32(1 + slack_of(state, view)))
    state.counters.work += 2 * len(state.forward)
    return room
