"""From a contradiction to a clause: resolve back to the first unique implication point, then minimise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnb.job_shop.exact.branching import bump
from bnb.job_shop.exact.clauses import Clauses
from bnb.job_shop.exact.explanations import explain
from bnb.job_shop.exact.machines import raise_budget
from bnb.job_shop.exact.state import MIRROR, NONE, State, negation
from bnb.job_shop.exact.trail import DECISION, cause_of, push
from bnb.kernels import inlined, subroutine
from bnb.search.parameters import Group, number, switch

# A literal that minimisation tries to derive, and the height of the stack below its explanation.
GOAL = np.dtype([("value", np.int64), ("event", np.uint32), ("bottom", np.uint32)])


@dataclass(frozen=True)
class LearningParameters(Group):
    weakening: bool = switch("explain only as much of a bound as a conflict needs")
    minimisation: bool = switch("drop the literals of a clause that the others imply")
    minimisation_depth: int = number(4, 1, 100, "the longest chain of explanations in minimisation")
    forgetting: bool = switch("forget the worse half of the clauses before memory is full")
    kept_clauses: int = number(1500, 0, 50_000, "clauses at which forgetting first happens")


class Analysis(NamedTuple):
    learned: np.ndarray  # literals: the clause
    marked: np.ndarray  # the events of its literals, before minimisation
    touched: np.ndarray  # events on which minimisation has left a note
    resolved: np.ndarray  # the events that the analysis explained, latest first
    derived: np.ndarray  # and those that minimisation did, each after the ones that it rests on
    goals: np.ndarray  # [depth] of GOAL
    levels: np.ndarray  # [level] the last conflict whose clause kept a literal of that level


@subroutine
def analyse(state: State, clauses: Clauses, analysis: Analysis) -> int:
    """Resolve the contradiction at hand. Returns how many events are in `marked`; 0 if it needs no decision.

    They are in the order of the trail, and only the last is of the highest level.
    """
    counters, trail = state.counters, state.trail
    index, needed = counters.events - 1, 0
    if not counters.cycle:
        needed = _split_contradiction(state, index)
    level, pending, count = NONE, 0, 0
    counters.resolved = counters.derived = 0
    while True:
        if level != NONE or not counters.cycle:
            explain(state, clauses, index, needed)
            raise_budget(state, trail[index])
            analysis.resolved[counters.resolved] = index
            counters.resolved += 1
        if level == NONE:  # a weakened explanation may not reach the current level
            level, index = _highest_level(state), counters.events
            if level == 0:
                return 0
        pending, count = _mark_stack(state, analysis, level, pending, count)
        index -= 1
        while not trail[index].marked:
            index -= 1
        pending -= 1
        if pending == 0:
            break
        trail[index].marked, needed = False, trail[index].needed
    _sort(analysis.marked[:count])
    analysis.marked[count] = index
    return count + 1


@inlined
def _split_contradiction(state: State, index: int) -> int:
    """Pick a value midway between the crossed bounds, and stack the mirror's literal that denies it."""
    view = state.trail[index].view_id
    least = negation(state, view, state.bound[view ^ MIRROR])
    needed = least + (state.bound[view] - least) // 2
    push(state, view ^ MIRROR, negation(state, view, needed))
    return needed


@inlined
def _highest_level(state: State) -> int:
    level = 0
    for literal in state.stack[: state.counters.stacked]:
        level = max(level, state.trail[cause_of(state, literal.view_id, literal.value)].level)
    return level


@inlined
def _mark_stack(state: State, analysis: Analysis, level: int, pending: int, count: int) -> tuple[int, int]:
    """Empty the stack into marks on events. Those of `level` add to `pending`, and the others to `count`."""
    counters = state.counters
    for literal in state.stack[: counters.stacked]:
        cause = cause_of(state, literal.view_id, literal.value)
        event = state.trail[cause]
        if event.marked:
            event.needed = max(event.needed, literal.value)
            continue
        event.marked, event.needed = True, literal.value if state.settings.weakening else event.value
        if state.settings.activities:
            bump(state, event.view_id)
        analysis.marked[count] = cause
        pending, count = pending + (event.level == level), count + (event.level != level)
    counters.work += 10 * counters.stacked
    counters.stacked = 0
    return pending, count


@inlined
def _sort(values: np.ndarray) -> None:
    """Shell's sort: a clause has some dozens of literals, and now and then thousands."""
    for gap in (301, 57, 10, 1):
        for i in range(gap, len(values)):
            value, k = values[i], i
            while k >= gap and values[k - gap] > value:
                values[k] = values[k - gap]
                k -= gap
            values[k] = value


@subroutine
def minimise(state: State, clauses: Clauses, analysis: Analysis, count: int) -> int:
    """Write the marked literals that the earlier ones don't imply to `learned`, latest first, and count them.

    A view's `implied` only ever follows from literals that are already kept, so two never drop each other.
    """
    trail, views, touched = state.trail, state.views, 0
    for index in analysis.marked[: count - 1]:
        event = trail[index]
        record = views[event.view_id]
        if record.implied < event.needed:
            touched = _derive(state, clauses, analysis, index, touched)
        if record.implied < event.needed:
            record.implied, analysis.levels[event.level] = event.needed, state.counters.conflicts
        else:
            event.marked = False
    _clear_notes(state, analysis.touched[:touched])
    _clear_notes(state, analysis.marked[:count])
    size = _collect(state, analysis.marked[:count], analysis.learned)
    _clear_notes(state, analysis.marked[:count])
    return size


@inlined
def _derive(state: State, clauses: Clauses, analysis: Analysis, index: int, touched: int) -> int:
    """Raise `implied` to the literal of event `index`, if its explanations lead back to implied ones."""
    counters, trail, goals = state.counters, state.trail, analysis.goals
    goals[0].event, goals[0].value, goals[0].bottom = index, trail[index].needed, 0
    depth, unexplained = 0, True
    while depth >= 0:
        goal = goals[depth]
        if unexplained:
            if not _worth_explaining(state, analysis, depth, touched):
                break
            explain(state, clauses, goal.event, goal.value)
            counters.work += 20
            unexplained = False
        if counters.stacked == goal.bottom:
            record = state.views[trail[goal.event].view_id]
            record.implied, analysis.touched[touched] = max(record.implied, goal.value), goal.event
            analysis.derived[counters.derived] = goal.event
            depth, touched, counters.derived = depth - 1, touched + 1, counters.derived + 1
            continue
        counters.stacked -= 1
        view, value = state.stack[counters.stacked].view_id, state.stack[counters.stacked].value
        if state.views[view].implied < value:
            depth, unexplained = depth + 1, True
            goals[depth].event, goals[depth].value = cause_of(state, view, value), value
            goals[depth].bottom = counters.stacked
    for failed in range(1, depth):
        trail[goals[failed].event].essential, analysis.touched[touched] = True, goals[failed].event
        touched += 1
    counters.stacked = 0
    return touched


@inlined
def _worth_explaining(state: State, analysis: Analysis, depth: int, touched: int) -> bool:
    """A literal of a level with no kept literal most likely rests on that level's decision."""
    counters, event = state.counters, state.trail[analysis.goals[depth].event]
    level_is_kept = analysis.levels[event.level] == counters.conflicts
    hopeful = event.reason != DECISION and not event.essential and level_is_kept
    deepest = len(analysis.goals) - 1
    fits = 2 * counters.stacked < len(state.stack) and touched + deepest < len(analysis.touched)
    return hopeful and fits and depth < deepest


@inlined
def _clear_notes(state: State, indices: np.ndarray) -> None:
    for index in indices:
        event = state.trail[index]
        event.essential, state.views[event.view_id].implied = False, state.views[event.view_id].root


@inlined
def _collect(state: State, indices: np.ndarray, learned: np.ndarray) -> int:
    """Unmark the kept literals, and copy the strongest of each view to `learned`, latest first."""
    size = 0
    for i in range(len(indices) - 1, -1, -1):
        event = state.trail[indices[i]]
        if event.marked and state.views[event.view_id].implied < event.needed:
            state.views[event.view_id].implied = event.needed
            learned[size].view_id, learned[size].value = event.view_id, event.needed
            size += 1
        event.marked = False
    return size
