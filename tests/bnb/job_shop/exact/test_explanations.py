"""Every rule's explanation, checked by trying all orders of the machine."""

from collections import Counter

import numpy as np
import pytest

from bnb.job_shop.arrays import new_shop
from bnb.job_shop.exact import tree
from bnb.job_shop.exact.driver import NO_NOTES, ExactParameters, ExactSearch
from bnb.job_shop.exact.explanations import explain
from bnb.job_shop.exact.state import MIRROR, State, negation
from bnb.job_shop.exact.trail import EDGE, JOB_ARC, MACHINE_ARC, NO_ROOM, PREDECESSORS, bound_before
from tests.bnb.job_shop.shops import random_shop
from tests.support import run

pytestmark = pytest.mark.kernels

RULES = (JOB_ARC, MACHINE_ARC, NO_ROOM, EDGE, PREDECESSORS)


def explanation(state, index, needed):
    explain(state, None, index, needed)
    literals = state.stack[: state.counters.stacked].tolist()
    state.counters.stacked = 0
    return literals


def machine_is_feasible(state, view, literals):
    """Whether the operations of the machine of `view` have an order that meets the root and `literals`."""
    bound = state.views.root.tolist()
    for subject, value in literals:
        bound[subject] = max(bound[subject], value)
    first, size = int(state.slots[view].first) & ~MIRROR, state.size.tolist()
    rank = {
        int(each): int(state.slots[each].rank) for each in state.forward if state.slots[each].first == first
    }

    def fits(now, left):
        for each in left:
            end = max(now, bound[each]) + size[each]
            ready = not any(bound[state.order[other, rank[each]]] for other in left - {each})
            if ready and end <= -bound[each ^ MIRROR] and fits(end, left - {each}):
                return True
        return not left

    return fits(0, set(rank))


def assert_explained(state, index, needed):
    event = state.trail[index]
    view, literals = int(event.view_id), explanation(state, index, needed)
    assert all(bound_before(state, subject, index) >= value for subject, value in literals)
    if event.reason == JOB_ARC:
        source = int(event.source)
        assert state.slots[source].job_next == view
        assert dict(literals).get(source, state.views[source].root) + state.size[source] >= needed
    else:
        operation = view if view < len(state.slots) else state.views[view].before
        denial = (view ^ MIRROR, negation(state, view, needed))
        assert not machine_is_feasible(state, operation, [*literals, denial])


def with_attributes(member):
    if isinstance(member, np.void):
        return member.base.view(np.recarray)[0]
    return member.view(np.recarray) if member.dtype.names else member


def test_each_explanation_held_at_its_time_and_implies_its_bound():
    random, checked = np.random.default_rng(0), Counter()
    for case in range(120):
        instance = random_shop(case, 5, 6)
        shop = new_shop(instance)
        exact = ExactSearch(
            shop, run(instance).objective // shop.unit + case % 4, 2**26, random, ExactParameters()
        )
        # With records as attributes, the subroutines run as plain Python.
        state = State(*map(with_attributes, exact.state))
        for _ in range(4):
            outcome = tree.explore(exact.state, exact.clauses, exact.analysis, exact.probes, NO_NOTES, 3000)
            if outcome != tree.PAUSED:
                break
            for rule in RULES:
                indices = np.flatnonzero(state.trail.reason[: state.counters.events] == rule)
                for index in map(int, random.permutation(indices)[:2]):
                    event = state.trail[index]
                    for needed in {int(event.old) + 1, int(event.value)}:
                        assert_explained(state, index, needed)
                    checked[rule] += 1
    assert min(checked[rule] for rule in RULES) > 100, checked
