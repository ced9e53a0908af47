"""Learned clauses. A clause lists literals, each on a view of its own, that no schedule makes all true.

A clause is *met* once one of its literals is false. Its first two literals are watched: neither is true
unless the clause is met. When all but the first are true, the first is made false.
"""

from typing import Any, NamedTuple

import numpy as np

from bnb.job_shop.exact.state import MIRROR, WIDTH, State, is_denied, negation
from bnb.job_shop.exact.trail import CLAUSE, UNIT, raise_bound
from bnb.kernels import inlined, kernel, subroutine
from bnb.kernels.bits import highest_bit
from bnb.kernels.lanes import load_half

FIRST_WATCH_ROOM = 4
# Clauses are ranked by a whole number below this.
SCORES = 512
# What a header can hold: the size of a clause, and its glue or idle rounds.
LONGEST, MOST = 2**16 - 1, 2**8 - 1


class Clauses(NamedTuple):
    literals: np.ndarray  # for each clause a header, whose index stands for it, and then its literals
    headers: np.ndarray  # the same memory as `literals`
    watches: np.ndarray  # a stretch per view; each holds a clause, and a literal that meets it if true
    thresholds: np.ndarray  # [watch] the value of the watched literal
    outbox: np.ndarray  # clauses for other threads, laid out in the same way
    outbox_headers: np.ndarray
    histogram: np.ndarray  # [score] clauses


@inlined
def propagate_clauses(state: State, clauses: Clauses) -> bool:
    """Tell the clauses of new events, until one of them adds an event. False at a contradiction."""
    counters = state.counters
    while counters.clauses_head < counters.events == counters.arcs_head:
        view = state.trail[np.uint32(counters.clauses_head)].view_id
        counters.clauses_head += 1
        if not _wake(state, clauses, view):
            return False
    return True


@inlined
def _wake(state: State, clauses: Clauses, view: int) -> bool:
    """Visit the clauses whose watched literal on `view` has become true."""
    counters, record = state.counters, state.views[view]
    old, new = record.scanned, state.bound[view]
    record.scanned = new
    # From the end, so that a watch that leaves is replaced by one that has been seen.
    top = record.watch_count if new > old else 0
    while top > 0:
        bottom = max(0, top - WIDTH)
        thresholds = load_half(clauses.thresholds, record.watch_start + bottom)
        woken = (thresholds > old) & (thresholds <= new) & ((1 << (top - bottom)) - 1)
        counters.work += 4
        while woken:
            lane = highest_bit(woken)
            woken ^= 1 << lane
            index = np.uint32(record.watch_start + bottom + lane)
            watch = clauses.watches[index]
            if state.bound[watch.view_id] < watch.value and not _visit(state, clauses, view, index):  # type: ignore[arg-type]
                return False
        top = bottom
    return True


@inlined
def _visit(state: State, clauses: Clauses, view: int, index: int) -> bool:
    """Move the watch at `index` to a literal that is not true; failing that, negate the other watched one."""
    literals, bound, watch = clauses.literals, state.bound, clauses.watches[index]
    clause = watch.clause
    first, second = literals[clause + 1], literals[clause + 2]
    if first.view_id == view:
        _swap(first, second)
    mirror, denial = first.view_id ^ MIRROR, negation(state, first.view_id, first.value)
    watch.view_id, watch.value = mirror, denial
    if bound[mirror] >= denial:
        return True
    state.counters.work += 24
    for i in range(clause + 3, clause + 1 + clauses.headers[clause].size):
        literal = literals[np.uint32(i)]
        if bound[literal.view_id] < literal.value:
            _swap(second, literal)
            record = state.views[view]
            record.watch_count -= 1
            _copy_watch(clauses, record.watch_start + record.watch_count, index)
            _watch(state, clauses, clause, second, first)
            return True
    return raise_bound(state, mirror, denial, CLAUSE, clause)


@inlined
def _swap(one: np.record, other: np.record) -> None:
    one.view_id, other.view_id = other.view_id, one.view_id
    one.value, other.value = other.value, one.value


@inlined
def _copy_watch(clauses: Clauses, source: int, target: int) -> None:
    clauses.watches[target] = clauses.watches[source]
    clauses.thresholds[target] = clauses.thresholds[source]


@inlined
def _watch(state: State, clauses: Clauses, clause: int, literal: np.record, other: np.record) -> None:
    """A view's full stretch of watches moves to one twice as long. That takes under four places a literal."""
    counters, record = state.counters, state.views[literal.view_id]
    if record.watch_count == record.watch_room:
        for i in range(record.watch_count):
            _copy_watch(clauses, record.watch_start + i, counters.watches + i)
        record.watch_start = counters.watches
        record.watch_room = max(FIRST_WATCH_ROOM, 2 * record.watch_room)
        counters.watches += record.watch_room
    index = record.watch_start + record.watch_count
    record.watch_count += 1
    watch = clauses.watches[index]
    watch.clause, watch.view_id = clause, other.view_id ^ MIRROR
    watch.value = negation(state, other.view_id, other.value)
    clauses.thresholds[index] = literal.value


@subroutine
def add_clause(state: State, clauses: Clauses, source: np.ndarray, name: int, glue: int, idle: int) -> int:
    """Store and watch two or more literals, and return the clause."""
    counters, literals = state.counters, clauses.literals
    clause = counters.literals
    _copy(literals[clause:], clauses.headers[clause], source, name, glue, idle)
    counters.literals += 1 + len(source)
    counters.clauses += 1
    for i in range(2):
        _watch(state, clauses, clause, literals[clause + 1 + i], literals[clause + 2 - i])
    return clause


@inlined
def _copy(target: np.ndarray, header: Any, source: np.ndarray, name: int, glue: int, idle: int) -> None:
    for i in range(len(source)):
        target[1 + i] = source[i]
    header.name, header.size, header.glue, header.idle = name, len(source), min(glue, MOST), min(idle, MOST)


@inlined
def _add_at_root(state: State, clauses: Clauses, source: np.ndarray, header: np.record, idle: int) -> bool:
    """Add a clause without its true literals, unless it is met. False at a contradiction."""
    size = 0
    for literal in source:
        if is_denied(state, literal.view_id, literal.value):
            return True
        if state.bound[literal.view_id] < literal.value:
            state.stack[size] = literal
            size += 1
    if size > 1:
        add_clause(state, clauses, state.stack[:size], header.name, header.glue, idle)
        return True
    last = state.stack[0] if size else source[0]
    return raise_bound(
        state, last.view_id ^ MIRROR, negation(state, last.view_id, last.value), UNIT, header.name
    )


@inlined
def has_room(state: State, clauses: Clauses) -> bool:
    """Whether a clause of any size fits."""
    return state.counters.literals + len(state.views) < len(clauses.literals)


@inlined
def _score(header: np.record) -> int:
    """The lower the better: few levels, few literals, and recent use."""
    return min(SCORES - 1, 2 * header.glue + header.size // 4 + 4 * header.idle)


@kernel
def forget_clauses(state: State, clauses: Clauses) -> bool:
    """At the root, drop the worse half, and pack and watch the rest anew. False at a contradiction."""
    counters, histogram = state.counters, clauses.histogram
    end, clause = counters.literals, 0
    for score in range(SCORES):
        histogram[score] = 0
    while clause < end:
        histogram[_score(clauses.headers[clause])] += 1
        clause += 1 + clauses.headers[clause].size
    quota = counters.clauses // 2
    for score in range(SCORES):  # from here on: how many of each score to drop, oldest first
        kept = min(quota, histogram[score])
        histogram[score] -= kept
        quota -= kept
    for record in state.views:
        record.watch_count = record.watch_room = 0
    clause = counters.literals = counters.clauses = counters.watches = 0
    while clause < end:
        header = clauses.headers[clause]
        source, score = clauses.literals[clause + 1 : clause + 1 + header.size], _score(header)
        clause += 1 + header.size
        histogram[score] -= 1
        if histogram[score] < 0 and not _add_at_root(state, clauses, source, header, header.idle + 1):
            return False
    return True


@inlined
def export(state: State, clauses: Clauses, source: np.ndarray, name: int, glue: int) -> None:
    """Copy a clause to the outbox if it is good enough, and fits."""
    counters = state.counters
    start = counters.exported
    if glue <= counters.export_glue and start + len(source) < len(clauses.outbox):
        _copy(clauses.outbox[start:], clauses.outbox_headers[start], source, name, glue, idle=0)
        counters.exported += 1 + len(source)


@inlined
def adopt_clauses(state: State, clauses: Clauses, inbox: np.ndarray, headers: np.ndarray) -> bool:
    """At the root, add what fits of another search's outbox. False at a contradiction."""
    start = 0
    while start < len(inbox) and has_room(state, clauses):
        header = headers[start]
        if not _add_at_root(state, clauses, inbox[start + 1 : start + 1 + header.size], header, idle=0):
            return False
        start += 1 + header.size
    return True


@kernel
def list_names(headers: np.ndarray, names: np.ndarray) -> int:
    """Write the names of a run of clauses to `names`, and count them."""
    clause = count = 0
    while clause < len(headers):
        names[count] = headers[clause].name
        clause, count = clause + 1 + headers[clause].size, count + 1
    return count
