"""Propagation between two operations: along the arcs of jobs and machines, and into the order of a pair."""

import numpy as np

from bnb.job_shop.exact.state import BLOCK, MIRROR, NONE, WIDTH, State, blocks_of, mark_stale, set_later
from bnb.job_shop.exact.trail import JOB_ARC, MACHINE_ARC, NO_ROOM, push, raise_bound
from bnb.kernels import inlined
from bnb.kernels.bits import lowest_bit
from bnb.kernels.lanes import load_half


@inlined
def propagate_arcs(state: State) -> bool:
    """Follow up all new events. False at a contradiction: a cycle on the stack, or else the last event."""
    counters = state.counters
    # A short cycle under a long horizon would otherwise go round millions of times.
    patience = counters.arcs_head + counters.cycle_patience
    while counters.arcs_head < counters.events:
        index = np.uint32(counters.arcs_head)
        counters.arcs_head += 1
        view = state.trail[index].view_id
        if view >= len(state.slots):
            if not _add_arc(state, view):
                return False
        elif state.views[view].latest == index:
            if index > patience and _on_cycle(state, view, index):  # type: ignore[arg-type]
                return False
            if not _follow_bound(state, view):
                return False
    return True


@inlined
def _add_arc(state: State, order: int) -> bool:
    """An order has been chosen: the second starts after the first ends, and the mirror of that."""
    first, second = state.views[order].before, state.views[order].after
    mark_stale(state, first)
    return _link(state, first, second) and _link(state, np.uint32(second ^ MIRROR), np.uint32(first ^ MIRROR))  # type: ignore[arg-type]


@inlined
def _link(state: State, first: int, second: int) -> bool:
    set_later(state, first, second, True)
    end = state.bound[first] + state.size[first]
    return end <= state.bound[second] or raise_bound(state, second, end, MACHINE_ARC, first)


@inlined
def _follow_bound(state: State, view: int) -> bool:
    """An operation starts later: so do its successors, and one with no room after it must come first."""
    bound, size, slot = state.bound, state.size, state.slots[view]
    end, following = bound[view] + size[view], slot.job_next
    delays = following != NONE and end > bound[following]
    if delays and not raise_bound(state, np.uint32(following), end, JOB_ARC, view):  # type: ignore[arg-type]
        return False
    mark_stale(state, view)
    for block in range(blocks_of(slot.count)):
        first = slot.first + block * BLOCK
        delayed = (load_half(bound, first) < end) & state.later[view, block]
        while delayed:
            if not raise_bound(state, first + lowest_bit(delayed), end, MACHINE_ARC, view):
                return False
            delayed &= delayed - 1
        cramped = load_half(bound, first ^ MIRROR) + load_half(size, first) > -end
        cramped &= state.rivals[view, block] & ~state.later[view ^ MIRROR, block]
        while cramped and state.settings.immediate_selection:
            lane = lowest_bit(cramped)
            cramped &= cramped - 1
            order = state.order[view, block * WIDTH + lane] ^ MIRROR
            low, high = bound[view], bound[(first + lane) ^ MIRROR]
            if not bound[order] and not raise_bound(state, order, 1, NO_ROOM, view, low, high):
                return False
    return True


@inlined
def _on_cycle(state: State, view: int, index: int) -> bool:
    """Whether the arcs that last raised each view lead from `view` back to it; if so, stack their orders.

    Each of them raised a bound, so such a cycle has a positive length, and no schedule has all its arcs.
    """
    trail = state.trail
    event = trail[index]
    for _ in range(len(state.forward)):
        if event.reason == MACHINE_ARC:
            push(state, state.order[event.source, state.slots[event.view_id].rank], 1)
        elif event.reason != JOB_ARC:
            break
        if event.source == view:
            state.counters.cycle, state.counters.cycle_view = True, view
            return True
        if state.views[event.source].latest == NONE:
            break
        event = trail[state.views[event.source].latest]
    state.counters.stacked = 0
    return False
