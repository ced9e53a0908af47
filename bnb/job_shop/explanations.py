"""Why an event happened, worked out only when a conflict asks, and no stronger than it needs."""

from bnb.job_shop.clauses import Clauses
from bnb.job_shop.state import (
    CLAUSE,
    EDGE,
    JOB_ARC,
    MACHINE_ARC,
    MIRROR,
    NO_ROOM,
    TRANSITIVE,
    State,
    bound_before,
    push,
    view_at,
)
from bnb.kernels import inlined


@inlined
def explain(state: State, clauses: Clauses, index: int, needed: int) -> None:
    """Stack literals that held before event `index`, and imply that its view is at least `needed`."""
    event = state.trail[index]
    reason, source = event.reason, event.source
    if reason in (JOB_ARC, MACHINE_ARC):
        push(state, source, needed - state.size[source])
        if reason == MACHINE_ARC:
            push(state, state.order[source, state.slots[event.view_id].rank], 1)
    elif reason == NO_ROOM:
        _explain_no_room(state, index)
    elif reason == CLAUSE:
        header = clauses.headers[source]
        header.idle = 0
        for i in range(source + 2, source + 1 + header.size):
            push(state, clauses.literals[i].view_id, clauses.literals[i].value)
    elif reason == TRANSITIVE:
        record = state.views[event.view_id]
        push(state, state.order[record.before, state.slots[source].rank], 1)
        push(state, state.order[source, state.slots[record.after].rank], 1)
    else:
        _explain_window(state, index, needed)


@inlined
def _explain_no_room(state: State, index: int) -> None:
    """`source` started at `low` or later, and its rival ended by `-high`: too early to follow it."""
    event = state.trail[index]
    record, view = state.views[event.view_id], event.source
    rival = (record.before ^ record.after ^ view) ^ MIRROR
    slack = event.low + state.size[view] + state.size[rival] + event.high - 1
    mode = state.counters[0].t[4]
    share = 0
    if mode == 1:
        share = slack
    elif mode == 2:
        share = slack >> 1
    if mode == 3:
        share = slack if event.high - slack > state.views[rival].root else slack - (event.high - state.views[rival].root)
    push(state, view, event.low - share)
    push(state, rival, event.high - (slack - share))


@inlined
def _explain_window(state: State, index: int, needed: int) -> None:
    """The operations that started at `low` or later, and either were due by `high` or preceded the view.

    They are stacked in a first pass, as their work decides how wide the window of the explanation can be.
    """
    counters, event = state.counters[0], state.trail[index]
    view, slot, is_edge = event.view_id, state.slots[event.view_id], event.reason == EDGE
    bottom = counters.stacked
    members, work = bottom + 2 * slot.count, 0
    top = members
    for rank in range(slot.count):
        other = view_at(slot.first, rank)
        if other == view or state.size[other] == 0 or bound_before(state, other, index) < event.low:
            continue
        if is_edge:
            inside = -bound_before(state, other ^ MIRROR, index) <= event.high
        else:
            inside = bound_before(state, state.order[other, slot.rank], index) == 1
        if inside:
            state.stack[top].view_id = other
            top += 1
            work += state.size[other]
    opening = needed - work
    if is_edge:
        opening = max(opening, event.high + 1 - work - state.size[view])
        push(state, view, opening)
    for i in range(members, top):
        other = state.stack[i].view_id
        push(state, other, opening)
        if is_edge:
            push(state, other ^ MIRROR, 1 - opening - work - state.size[view])
        else:
            push(state, state.order[other, slot.rank], 1)
