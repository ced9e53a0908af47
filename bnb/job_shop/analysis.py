"""From a contradiction to a clause: resolve back to the first unique implication point, then minimise."""

import numpy as np

from bnb.job_shop.clauses import Clauses, swap_literals
from bnb.job_shop.explanations import explain
from bnb.job_shop.state import CLAUSE, DECISION, MIRROR, NONE, State, cause_of, negation, push
from bnb.kernels import inlined, subroutine
from typing import NamedTuple


class Analysis(NamedTuple):
    learned: np.ndarray  # literals: the clause
    marked: np.ndarray  # the events of its literals below the conflict's level
    touched: np.ndarray  # events whose marks, or whose view's `implied`, must be reset
    path: np.ndarray  # [depth] of records: the literals that minimisation is trying to derive
    levels: np.ndarray  # [level] the last conflict whose clause had a literal of that level


@subroutine
def analyse(state: State, clauses: Clauses, analysis: Analysis) -> int:
    """Resolve the contradiction at hand. Returns how many events are in `marked`; 0 if it needs no decision.

    They are in the order of the trail, and only the last is of the highest level.
    """
    counters, trail, stack = state.counters[0], state.trail, state.stack
    index = counters.events - 1
    view = trail[index].view_id
    needed = negation(state, view, state.bound[view ^ MIRROR])
    if not counters.cycle:
        if counters.t[8]:
            needed += int((trail[index].value - needed) * counters.t[8])
        push(state, view ^ MIRROR, negation(state, view, needed))
    level, pending, count = NONE, 0, 0
    while True:
        if not counters.cycle:
            explain(state, clauses, index, needed)
        counters.cycle = False
        if level == NONE:  # a weakened explanation may not reach the current level
            if counters.stacked == 0:
                return 0
            for i in range(counters.stacked):
                level = max(level, trail[cause_of(state, stack[i].view_id, stack[i].value)].level)
            index = counters.events
        counters.work += 4 * counters.stacked
        for i in range(counters.stacked):
            value = stack[i].value
            cause = cause_of(state, stack[i].view_id, value)
            event = trail[cause]
            if event.marked:
                event.needed = max(event.needed, value)
                continue
            event.marked, event.needed = True, value
            bump(state, event.view_id, 1.0)
            if event.level == level:
                pending += 1
            else:
                analysis.marked[count] = cause
                count += 1
        counters.stacked = 0
        index -= 1
        while not trail[index].marked:
            index -= 1
        pending -= 1
        if pending == 0:
            break
        trail[index].marked, needed = False, trail[index].needed
    _sort(analysis.marked, count)
    analysis.marked[count] = index
    return count + 1


@inlined
def bump(state: State, view: int, share: float) -> None:
    state.activity[view & ~MIRROR] += state.counters[0].bump * share


@inlined
def _sort(values: np.ndarray, count: int) -> None:
    for i in range(1, count):
        value, k = values[i], i
        while k > 0 and values[k - 1] > value:
            values[k] = values[k - 1]
            k -= 1
        values[k] = value


@subroutine
def minimise(state: State, clauses: Clauses, analysis: Analysis, count: int) -> int:
    """Write the marked literals that the earlier ones don't imply to `learned`, latest first, and count them.

    A view's `implied` only ever follows from literals that are kept, so no two can excuse each other.
    """
    counters, trail, views, stack, path = state.counters[0], state.trail, state.views, state.stack, analysis.path
    touched = 0
    for i in range(count - 1):
        index = analysis.marked[i]
        event = trail[index]
        path[0].event, path[0].value, path[0].bottom = index, event.needed, 0
        depth, fresh = 0, True
        derived = views[event.view_id].implied >= event.needed
        while not derived:
            step = path[depth]
            if fresh:
                cause = trail[step.event]
                if (
                    cause.reason == DECISION
                    or cause.essential
                    or (counters.t[11] and analysis.levels[cause.level] != counters.conflicts)
                    or depth >= counters.t[9]
                    or counters.stacked + len(views) + 3 * len(state.slots) > len(stack)
                    or touched + len(path) + count >= len(analysis.touched)
                ):
                    break
                explain(state, clauses, step.event, step.value)
                counters.work += 8
                fresh = False
            if counters.stacked == step.bottom:
                views[trail[step.event].view_id].implied = max(views[trail[step.event].view_id].implied, step.value)
                analysis.touched[touched] = step.event
                touched += 1
                derived = depth == 0
                depth -= 1
                continue
            counters.stacked -= 1
            view, value = stack[counters.stacked].view_id, stack[counters.stacked].value
            if views[view].implied < value:
                depth, fresh = depth + 1, True
                path[depth].event, path[depth].value = cause_of(state, view, value), value
                path[depth].bottom = counters.stacked
        if derived:
            event.marked = False
            continue
        if counters.t[10] and depth > 0:
            for k in range(counters.stacked):
                bump(state, stack[k].view_id, counters.t[10])
        for k in range(1, depth):
            trail[path[k].event].essential = True
            analysis.touched[touched] = path[k].event
            touched += 1
        counters.stacked = 0
        analysis.levels[event.level] = counters.conflicts
        views[event.view_id].implied = event.needed
    for i in range(touched):
        event = trail[analysis.touched[i]]
        event.essential, views[event.view_id].implied = False, views[event.view_id].root
    return _collect(state, analysis, count)


@inlined
def _collect(state: State, analysis: Analysis, count: int) -> int:
    """Unmark the kept literals, and copy the strongest of each view to `learned`, latest first."""
    trail, views, size = state.trail, state.views, 0
    for i in range(count):
        record = views[trail[analysis.marked[i]].view_id]
        record.implied = record.root
    for i in range(count - 1, -1, -1):
        event = trail[analysis.marked[i]]
        if event.marked and views[event.view_id].implied < event.needed:
            views[event.view_id].implied = event.needed
            analysis.learned[size].view_id, analysis.learned[size].value = event.view_id, event.needed
            size += 1
        event.marked = False
    for i in range(size):
        record = views[analysis.learned[i].view_id]
        record.implied = record.root
    return size
