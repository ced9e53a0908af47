"""The next decision: the order of a pair, or one half of a window.

Floating point only guides here; it never prunes.
"""

from dataclasses import dataclass

import numpy as np

from bnb.job_shop.exact.state import (
    BLOCK,
    MIRROR,
    NONE,
    WIDTH,
    State,
    blocks_of,
    later_half,
    slack_of,
    view_at,
)
from bnb.kernels import inlined, subroutine
from bnb.kernels.bits import lowest_bit
from bnb.kernels.lanes import Vector, floats, lane_of, larger, load_half
from bnb.search.parameters import Group, number, switch

# Activities are scaled back when a bump outgrows this, to stay within 32-bit floats.
BUMP_CEILING = 1e12
# A pair's weight is its own activity, plus this share of its operations', plus this share of a bump.
OPERATION_SHARE, BASE_SHARE = 0.1, 0.2
HALVING_SHARE = 0.04  # of an operation's activity: the score of halving its window, if that is wide


@dataclass(frozen=True)
class BranchingParameters(Group):
    activities: bool = switch("branch on what took part in recent conflicts")
    activity_decay: float = number(0.985, 0.5, 1, "what is left of an activity after a conflict")
    halving: bool = switch("branch on windows too, and not only on pairs")
    guidance: bool = switch("some descents follow the best schedule")
    guided_period: int = number(4, 1, 10**6, "one descent in so many follows the best schedule")
    restarts: bool = switch("go back to the first decision every few conflicts")
    restart_interval: int = number(12, 1, 10**9, "conflicts between two restarts, at first")


@inlined
def bump(state: State, view: int) -> None:
    """Note that `view` took part in a conflict."""
    view &= ~MIRROR
    if view < len(state.slots):
        state.activity[view] += state.counters.bump
    else:
        record = state.views[view]
        state.pair_activity[record.before, state.slots[record.after].rank] += state.counters.bump


@inlined
def decay(state: State) -> None:
    """Make later conflicts count for more."""
    counters = state.counters
    counters.bump /= state.settings.activity_decay
    if counters.bump > BUMP_CEILING:
        for view in state.forward:
            # The added 1 keeps them out of the subnormal range, where arithmetic is slow.
            state.activity[view] = (state.activity[view] + 1) / counters.bump
            for rank in range(state.slots[view].count):
                state.pair_activity[view, rank] = (state.pair_activity[view, rank] + 1) / counters.bump
        counters.bump = 1.0


@subroutine
def choose(state: State) -> tuple[int, int]:
    """The view and the value of the literal to try next. The view is NONE if no pair is open."""
    counters = state.counters
    best, best_score = NONE, -1.0
    for choice in state.choices:
        if choice.backtracks != counters.backtracks:
            _review_pairs(state, choice)
            if choice.view_id != NONE and state.settings.halving and not _is_guided(state):
                _review_windows(state, choice)
            choice.backtracks = counters.backtracks
        if choice.score > best_score:
            best, best_score = choice.view_id, choice.score
    counters.work += len(state.choices)
    if best == NONE:
        return NONE, 0
    return _half(state, best) if best < len(state.slots) else (_direction(state, best), 1)


@inlined
def _is_guided(state: State) -> bool:
    return state.counters.restarts % state.counters.guided_period == 0


@inlined
def _review_pairs(state: State, choice: np.record) -> None:
    """Find the machine's open pair of the highest score."""
    best, best_score, first = NONE, -1.0, choice.first
    count = state.slots[first].count
    for rank in range(count):
        view = view_at(first, rank)
        for block in range(rank // WIDTH, blocks_of(count)):
            scores = _weights(state, view, block) * impacts(state, view, first + block * BLOCK)
            better = (scores > best_score) & open_rivals(state, view, block)
            while better:
                lane = lowest_bit(better)
                best, best_score = state.order[view, block * WIDTH + lane], lane_of(scores, lane)
                better &= (better - 1) & (scores > best_score)
            state.counters.work += 8
    choice.view_id, choice.score = best, best_score


@inlined
def _review_windows(state: State, choice: np.record) -> None:
    """Prefer a window to that pair if its operation is active enough, and has slack to lose."""
    for rank in range(state.slots[choice.first].count):
        view = view_at(choice.first, rank)
        slack = slack_of(state, view)
        score = HALVING_SHARE * state.activity[view] * slack / (slack + state.counters.narrow)
        if score > choice.score:
            choice.view_id, choice.score = view, score


@inlined
def open_rivals(state: State, view: int, block: int) -> int:
    """The lanes of the higher ranks in a block whose order with `view` is open."""
    higher = state.rivals[view, block] & (-1 << max(0, state.slots[view].rank - block * WIDTH))
    return higher & ~(state.later[view, block] | state.later[view ^ MIRROR, block])


@inlined
def _weights(state: State, view: int, block: int) -> Vector:
    operations = load_half(state.activity, state.slots[view].first + block * BLOCK) + state.activity[view]
    own = load_half(state.pair_activity[view], block * WIDTH)
    return own + operations * OPERATION_SHARE + BASE_SHARE * state.counters.bump


@inlined
def impacts(state: State, view: int, first: int) -> Vector:
    """For each rival in the block at `first`: the share of slack that one order takes, times the other's.

    A product favours the pairs on which both branches bite. Adding 1 keeps every factor positive.
    """
    start, mirror, size = state.bound[view], state.bound[view ^ MIRROR], state.size[view]
    starts, mirrors = load_half(state.bound, first), load_half(state.bound, first + MIRROR)
    sizes = load_half(state.size, first)
    slack = floats(starts + mirrors + sizes) * -1.0 + (1.0 + slack_of(state, view))
    # An order delays the start of the second operation, and brings the deadline of the first forward.
    ahead = _excess(starts * -1 + (start + size)) + _excess(mirrors + sizes - mirror)
    behind = _excess(starts + sizes - start) + _excess(mirrors * -1 + (mirror + size))
    return (ahead + 1.0) / slack * ((behind + 1.0) / slack)


@inlined
def _excess(differences: Vector) -> Vector:
    return floats(larger(differences, 0))


@inlined
def _direction(state: State, order: int) -> int:
    """Mostly the order with less room, which fails sooner and gives shorter clauses; at times the guide's."""
    bound, before, after = state.bound, state.views[order].before, state.views[order].after
    if _is_guided(state):
        keep = state.slots[before].guide < state.slots[after].guide
    else:
        keep = bound[after ^ MIRROR] + bound[before] >= bound[before ^ MIRROR] + bound[after]
    return order if keep else order ^ MIRROR


@inlined
def _half(state: State, view: int) -> tuple[int, int]:
    """The later half of the window and the earlier one take turns."""
    view ^= MIRROR * (state.counters.conflicts & 1)
    return view, later_half(state, view)
