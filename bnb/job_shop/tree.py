"""The exact search: decide the order of a pair, propagate, learn from each contradiction, and restart."""

import numpy as np

from bnb.job_shop.analysis import Analysis, analyse, minimise
from bnb.job_shop.arcs import propagate_arcs
from bnb.job_shop.clauses import Clauses, add_clause, export, has_room, propagate_clauses
from bnb.job_shop.machines import propagate_machine
from bnb.job_shop.state import (
    BLOCK,
    CLAUSE,
    DECISION,
    MIRROR,
    NONE,
    WIDTH,
    State,
    backtrack,
    blocks_of,
    cause_of,
    commit_root,
    negation,
    raise_bound,
    view_at,
)
from bnb.kernels import inlined, kernel, subroutine
from bnb.kernels.bits import lowest_bit

# How a slice ends. CROWDED: back at the root, with too many clauses.
PAUSED, SOLVED, REFUTED, CROWDED, TRAIL_FULL = range(5)

ACTIVITY_CEILING = 1e100


@kernel
def explore(state: State, clauses: Clauses, analysis: Analysis, work: int) -> int:
    """Search for about `work`. When SOLVED, the forward bounds are the starts of a schedule."""
    counters = state.counters[0]
    work += counters.work
    while True:
        if not propagate(state, clauses):
            if counters.events == len(state.trail):
                return TRAIL_FULL
            if counters.level == 0 or not _learn(state, clauses, analysis):
                return REFUTED
        elif counters.level == 0 and counters.events > 0:
            commit_root(state)
        elif counters.clauses > counters.clause_limit or not has_room(state, clauses):
            backtrack(state, 0)
            return CROWDED
        elif counters.conflicts >= counters.restart_at:
            counters.restarts += 1
            counters.restart_at = counters.conflicts + int(counters.t[12] * (1 + counters.restarts * counters.t[13]))
            backtrack(state, 0)
        elif counters.work >= work:
            return PAUSED
        else:
            order = _choose(state)
            if order == NONE:
                return SOLVED
            counters.decisions += 1
            counters.level += 1
            if not raise_bound(state, order, 1, DECISION, 0, 0, 0):
                return TRAIL_FULL


@subroutine
def propagate(state: State, clauses: Clauses) -> bool:
    """Apply the rules, cheapest first, until none adds anything. False at a contradiction."""
    counters = state.counters[0]
    before, consistent = counters.events, counters.events < len(state.trail)
    while consistent:
        if counters.arcs_head < counters.events:
            consistent = propagate_arcs(state)
        elif counters.clauses_head < counters.events:
            consistent = propagate_clauses(state, clauses)
        elif counters.stale > 0:
            consistent = propagate_machine(state)
        else:
            break
    counters.work += 10 * (counters.events - before)
    return consistent


@inlined
def _learn(state: State, clauses: Clauses, analysis: Analysis) -> bool:
    """Learn a clause, go back to where it first applies, and apply it. False if no schedule is left."""
    counters = state.counters[0]
    counters.conflicts += 1
    count = analyse(state, clauses, analysis)
    if count == 0:
        return False
    learned = analysis.learned[: minimise(state, clauses, analysis, count)]
    glue, level, previous = 0, 0, NONE
    for literal in learned:
        current = state.trail[cause_of(state, literal.view_id, literal.value)].level
        glue += current != previous
        if glue == 2:
            level = current
        previous = current
    counters.learned += len(learned)
    backtrack(state, level)
    export(state, clauses, learned, glue)
    view, value = learned[0].view_id, learned[0].value
    reason, clause = DECISION, 0
    if len(learned) > 1 and not has_room(state, clauses):
        backtrack(state, 0)
        return True
    if len(learned) > 1:
        reason, clause = CLAUSE, add_clause(state, clauses, learned, glue, 0)
    raise_bound(state, view ^ MIRROR, negation(state, view, value), reason, clause, 0, 0)
    counters.bump /= counters.t[14]
    if counters.bump > ACTIVITY_CEILING:
        for i in range(len(state.activity)):
            state.activity[i] /= counters.bump
        counters.bump = 1.0
    return True


@subroutine
def _choose(state: State) -> int:
    """The view to decide next: of the open pair with most activity for its room, in the guide's direction."""
    counters, bound, size, slots, activity = state.counters[0], state.bound, state.size, state.slots, state.activity
    best, best_weight, best_room = NONE, -1.0, 1.0
    share, floor, power = counters.t[15], counters.t[16], counters.t[17]
    tiny = counters.bump * 1e-9
    for view in state.forward:
        slot = slots[view]
        own_room = -bound[view ^ MIRROR] - bound[view] - size[view] * floor + 1.0
        own_weight = share * activity[view] + tiny
        for block in range(slot.rank >> 4, blocks_of(slot.count)):
            open_ranks = state.rivals[view, block] & ~(state.later[view, block] | state.later[view ^ MIRROR, block])
            if block == slot.rank >> 4:
                open_ranks &= -1 << (slot.rank & (WIDTH - 1))
            while open_ranks:
                lane = lowest_bit(open_ranks)
                open_ranks &= open_ranks - 1
                rival, order = slot.first + block * BLOCK + lane, state.order[view, block * WIDTH + lane]
                weight = activity[order & ~MIRROR] + own_weight + share * activity[rival]
                room = own_room - bound[rival ^ MIRROR] - bound[rival] - size[rival] * floor
                if power == 0:
                    room = 1.0
                elif power == 2:
                    room *= room
                elif power == 3:
                    room = 1.0 + max(-bound[rival ^ MIRROR] - bound[view], -bound[view ^ MIRROR] - bound[rival]) - (size[view] + size[rival]) * floor
                elif power == 4:
                    room = room / (1.0 + size[view] + size[rival])
                elif power == 5:
                    room = room / (1.0 + min(size[view], size[rival]))
                counters.work += 2
                if weight * best_room > best_weight * room:
                    best, best_weight, best_room = order, weight, room
    counters.work += 2 * len(state.forward)
    if best == NONE:
        return NONE
    before, after = state.views[best].before, state.views[best].after
    if counters.t[18]:
        ahead = -bound[after ^ MIRROR] - bound[before] > -bound[before ^ MIRROR] - bound[after]
        return best if ahead == (counters.t[18] == 1) else best ^ MIRROR
    return best if slots[before].guide < slots[after].guide else best ^ MIRROR


@kernel
def restrict(state: State, deadlines: np.ndarray) -> bool:
    """Go back to the root, and have each operation end by its deadline. False at a contradiction."""
    backtrack(state, 0)
    for operation in range(len(deadlines)):
        view, value = state.forward[operation] ^ MIRROR, -deadlines[operation]
        if value > state.bound[view] and not raise_bound(state, view, value, DECISION, 0, 0, 0):
            return False
    return True
