"""Propagation over all operations of a machine: overload, edge-finding, and the work of known predecessors.

Each rule is written for one direction of time and runs in both. A vector pass, with a deadline or an
operation per lane, finds where a rule applies; a plain pass then works out the bound from the current state.

The rules between pairs are enough to find and refute schedules, so these may be skipped. They are costly, and
few machines are tight at a time: each runs them about as often as recent conflicts have rested on them.
"""

from dataclasses import dataclass

import numpy as np

from bnb.job_shop.exact.state import BLOCK, MIRROR, State, blocks_of, take_stale
from bnb.job_shop.exact.trail import EDGE, PREDECESSORS, raise_bound
from bnb.kernels import inlined
from bnb.kernels.bits import lowest_bit
from bnb.kernels.lanes import blend, larger, load_half
from bnb.search.parameters import Group, switch

# A machine's budget counts runs of its rules. It gains so many when the machine changes, and when a conflict
# rests on its rules, up to a limit.
GAIN_BY_CHANGE, GAIN_BY_CONFLICT, FULL_BUDGET = 0.1, 60.0, 400.0


@dataclass(frozen=True)
class RuleParameters(Group):
    immediate_selection: bool = switch("order a pair if only one order fits its windows")
    overload: bool = switch("fail if a set of operations overfills its window")
    edge_finding: bool = switch("put an operation after a set that it can't precede")
    predecessors: bool = switch("start an operation after the work of its predecessors")
    rule_budget: bool = switch("run the rules on sets less often on machines in few conflicts")


@inlined
def propagate_machine(state: State) -> bool:
    """Run the rules on one stale machine. False if the last event is a contradiction."""
    counters = state.counters
    first = take_stale(state)
    if not _spend_budget(state, state.slots[first].machine) and counters.level > counters.assumed:
        return True
    count = state.slots[first].count
    counters.work += 8 * count * blocks_of(count)
    for side in range(2):
        start = first + side * MIRROR
        ordered = state.by_bound[start, :count]
        _sort_by_bound(ordered, state.bound)
        for block in range(blocks_of(count)):
            view, deadline = _find_edge(state, ordered, start + block * BLOCK)
            if view >= 0 and not _put_last(state, ordered, view, deadline):
                return False
            if state.settings.predecessors and not _follow_predecessors(state, ordered, start, block):
                return False
    return True


@inlined
def raise_budget(state: State, event: np.record) -> None:
    """Note that a conflict rests on `event`."""
    if event.reason in (EDGE, PREDECESSORS):
        state.budget[state.slots[event.view_id].machine] += GAIN_BY_CONFLICT


@inlined
def _spend_budget(state: State, machine: int) -> bool:
    """Whether the machine's rules may run."""
    budget = min(state.budget[machine] + GAIN_BY_CHANGE, FULL_BUDGET)
    state.budget[machine] = budget - (budget >= 1)
    return budget >= 1 or not state.settings.rule_budget


@inlined
def _sort_by_bound(ordered: np.ndarray, bound: np.ndarray) -> None:
    """The machine's views by rising bound. Insertion is quick, as little moves between two calls."""
    for i in range(1, len(ordered)):
        view, k = ordered[i], i
        while k > 0 and bound[ordered[k - 1]] > bound[view]:
            ordered[k] = ordered[k - 1]
            k -= 1
        ordered[k] = view


@inlined
def _find_edge(state: State, ordered: np.ndarray, block: int) -> tuple[int, int]:
    """A view, and a deadline of the block that it can't meet along with all that are due by then; or -1."""
    bound, size = state.bound, state.size
    mirrors = load_half(bound, block ^ MIRROR)  # minus the deadlines
    work = mirrors  # in each lane: the work that is due, from the current operation on, minus the deadline
    for i in range(len(ordered) - 1, -1, -1):
        view = ordered[i]
        due = mirrors <= bound[view ^ MIRROR]
        work = blend(due, work + size[view], work)
        overloaded = due & (work > -bound[view])
        if overloaded and state.settings.overload:
            return view, -bound[(block + lowest_bit(overloaded)) ^ MIRROR]
    if not state.settings.edge_finding:
        return -1, 0
    lateness = work + bound[ordered[0]]  # of the work that is due, over the windows that have opened
    for view in ordered:
        due = mirrors <= bound[view ^ MIRROR]
        lateness = larger(lateness, work + bound[view])
        last = ~due & (lateness > -size[view]) & (mirrors <= -bound[view] - size[view])
        if last:
            return view, -bound[(block + lowest_bit(last)) ^ MIRROR]
        work = blend(due, work - size[view], work)
    return -1, 0


@inlined
def _put_last(state: State, ordered: np.ndarray, view: int, deadline: int) -> bool:
    """Edge-finding: if `view` and the work inside a window overfill it, `view` starts after all that work.

    Were another of them last, all would lie in the window. If `view` is due by the deadline too, the
    new bound is a contradiction: an overload.
    """
    bound, size = state.bound, state.size
    opening, work = bound[view], 0
    for i in range(len(ordered) - 1, -1, -1):
        other = ordered[i]
        if other != view and -bound[other ^ MIRROR] <= deadline:
            opening, work = min(opening, bound[other]), work + size[other]
            if opening + work + size[view] > deadline and opening + work > bound[view]:
                return raise_bound(state, view, opening + work, EDGE, low=opening, high=deadline)
    return True


@inlined
def _follow_predecessors(state: State, ordered: np.ndarray, first: int, block: int) -> bool:
    """An operation starts no sooner than any set of its machine predecessors can all have ended."""
    bound, size = state.bound, state.size
    starts = load_half(bound, first + block * BLOCK)
    ready = starts - starts + bound[ordered[0]]
    for view in ordered:
        ready = blend(state.later[view, block], larger(ready, bound[view]) + size[view], ready)
    delayed = ready > starts
    while delayed:
        lane = lowest_bit(delayed)
        delayed &= delayed - 1
        view = first + block * BLOCK + lane
        opening, work, best, best_opening = bound[view], 0, bound[view], 0
        for i in range(len(ordered) - 1, -1, -1):
            other = ordered[i]
            if state.later[other, block] >> lane & 1:
                opening, work = min(opening, bound[other]), work + size[other]
                if opening + work > best:
                    best, best_opening = opening + work, opening
        if best > bound[view] and not raise_bound(state, view, best, PREDECESSORS, low=best_opening):
            return False
    return True
