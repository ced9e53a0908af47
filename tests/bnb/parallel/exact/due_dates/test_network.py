from itertools import combinations, permutations
from types import SimpleNamespace

import numpy as np
import pytest

from bnb.parallel.arrays import list_schedule
from bnb.parallel.exact.dominance import may_follow, precedes, propagate, root_windows
from bnb.parallel.exact.due_dates.network import narrowed, new_labels, new_network, price_network
from bnb.parallel.exact.due_dates.time_prices import rounding_margin
from bnb.parallel.heuristics import network_beam
from bnb.parallel.parameters import DEFAULTS

pytestmark = pytest.mark.kernels

ENDLESS = SimpleNamespace(stopped=lambda: False)


def neighbours(jobs, starts):
    """Whichever machines they are given, one of the two may follow the other."""
    pairs = permutations(range(len(starts)), 2)
    return [(one, other) for one, other in pairs if starts[one] + jobs.time[one] == starts[other]]


def holds(network, jobs, starts):
    vertices = list(zip(network.job.tolist(), network.start.tolist(), strict=True))
    vertices[0] = vertices[-1] = None
    arcs = {(vertices[tail], vertices[head]) for tail, head in zip(network.tail, network.head, strict=True)}
    needed = {((one, starts[one]), (other, starts[other])) for one, other in neighbours(jobs, starts)}
    return arcs >= needed | {(None, (job, 0)) for job in np.flatnonzero(starts == 0)}


@pytest.fixture
def networks(canonical, priced):
    """With each case: the windows, a network for schedules up to the optimum, and some duals."""
    cases = []
    for case, (jobs, optimum, starts) in enumerate(canonical):
        (prices, bound), windows = priced(jobs, case), root_windows(jobs)
        network = new_network(
            jobs, windows, prices, optimum + rounding_margin(prices, jobs) - bound, 10**5, ENDLESS
        )
        cases.append((jobs, optimum, starts, windows, network, np.rint(prices.duals[:-1])))
    return cases


def test_the_rules_keep_a_canonical_schedule(canonical):
    precedences = 0
    for jobs, _, starts in canonical:
        windows = root_windows(jobs)
        assert propagate(jobs, windows)
        assert np.all((windows.earliest <= starts) & (starts <= windows.latest))
        assert all(may_follow(jobs, one, other, starts[one]) for one, other in neighbours(jobs, starts))
        for first, second in combinations(range(len(starts)), 2):
            if precedes(jobs, first, second):
                precedences += 1
                assert starts[first] <= starts[second]
    assert precedences > 100


@pytest.mark.parametrize("cost_unit", [1, 4])
def test_narrowing_keeps_a_canonical_schedule(networks, cost_unit):
    shrunk = 0
    for jobs, optimum, starts, windows, network, duals in networks:
        labels = new_labels(network, cost_unit)
        bound = price_network(network, labels, jobs, windows, duals, 0.0)
        smaller = narrowed(network, labels, windows, optimum - bound + labels.to_go[0])
        assert holds(smaller, jobs, starts)
        assert np.all((windows.earliest <= starts) & (starts <= windows.latest))
        assert bound == price_network(smaller, labels, jobs, windows, duals, 0.0) <= optimum
        shrunk += len(smaller.tail) < len(network.tail)
    assert shrunk > 30


def test_too_many_arcs_give_no_network(canonical, priced):
    jobs = canonical[0][0]
    arguments = jobs, root_windows(jobs), priced(jobs, 0)[0], np.inf
    arcs = len(new_network(*arguments, 10**5, ENDLESS).tail)
    assert [bool(new_network(*arguments, most, ENDLESS)) for most in range(arcs + 1)] == [False] * arcs + [
        True
    ]


@pytest.mark.parametrize("width", [1, 3, 1000])
def test_a_beam_finds_the_optimum_or_admits_that_it_dropped_it(networks, width):
    dropped = 0
    for jobs, optimum, _, windows, network, duals in networks:
        labels = new_labels(network, 1)
        beam = network_beam.new_network_beam(
            jobs, price_network(network, labels, jobs, windows, duals, 0.0), width, DEFAULTS
        )
        paths = network_beam.new_paths(jobs, network, labels)
        while not network_beam.advance_network_beam(beam, paths, 2.0 * optimum, 1):
            pass
        order = network_beam.best_order(beam, network)
        found = np.inf if order is None else list_schedule(jobs, order)[0]
        assert found == optimum or beam.least_dropped[0] <= optimum < found
        dropped += beam.least_dropped[0] < np.inf
    assert bool(dropped) == (width < 1000)
