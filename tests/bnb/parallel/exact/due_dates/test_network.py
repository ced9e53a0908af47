from itertools import combinations, count, permutations

import numpy as np
import pytest

from bnb.parallel.exact.dominance import may_follow, precedes, propagate, root_windows
from bnb.parallel.exact.due_dates.network import ARC_BYTES, build_network, narrowed, new_labels, price
from bnb.parallel.exact.due_dates.time_prices import rounding_margin
from bnb.parallel.heuristics import network_beam

pytestmark = pytest.mark.kernels


def built(jobs, prices, gap=np.inf, most_arcs=10**5, memory=2**30):
    """The network, and the number of slices that it took."""
    building = build_network(jobs, prices, gap, most_arcs, memory)
    for slices in count():
        try:
            next(building)
        except StopIteration as end:
            return end.value, slices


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
        network, _ = built(jobs, prices, optimum + rounding_margin(prices, jobs) - bound)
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
        bound = price(network, labels, jobs, windows, duals, 0.0)
        smaller = narrowed(network, labels, windows, optimum - bound + labels.to_go[0])
        assert holds(smaller, jobs, starts)
        assert np.all((windows.earliest <= starts) & (starts <= windows.latest))
        assert bound == price(smaller, labels, jobs, windows, duals, 0.0) <= optimum
        shrunk += len(smaller.tail) < len(network.tail)
    assert shrunk > 30


def test_too_many_arcs_or_bytes_give_no_network(canonical, priced):
    jobs = min((jobs for jobs, _, _ in canonical if len(jobs.time) == 6), key=lambda jobs: jobs.time.sum())
    prices, _ = priced(jobs, 0)
    arcs = len(built(jobs, prices)[0].tail)
    assert [most for most in range(arcs + 1) if built(jobs, prices, most_arcs=most)[0]] == [arcs]
    assert built(jobs, prices, memory=ARC_BYTES * arcs)[0] is None  # the vertices count too


def test_a_network_is_the_same_when_built_in_slices(canonical, priced, monkeypatch):
    cases = [(jobs, priced(jobs, case)[0]) for case, (jobs, _, _) in enumerate(canonical)]
    at_once = [built(*case)[0] for case in cases]
    monkeypatch.setattr("bnb.parallel.exact.due_dates.network.SLICE", 1)
    for (jobs, prices), expected in zip(cases, at_once, strict=True):
        network, slices = built(jobs, prices)
        assert slices == prices.most_end + 1
        assert all(map(np.array_equal, network, expected))


@pytest.mark.parametrize("width", [1, 3, 1000])
def test_a_beam_finds_the_optimum_or_admits_that_it_dropped_it(networks, width):
    dropped = 0
    for jobs, optimum, _, windows, network, duals in networks:
        labels = new_labels(network, 1)
        beam = network_beam.new_network_beam(
            jobs, price(network, labels, jobs, windows, duals, 0.0), width, True
        )
        paths = network_beam.new_paths(jobs, network, labels)
        while not network_beam.advance_network_beam(beam, paths, 2.0 * optimum, 1)[0]:
            pass
        starts = network_beam.best_starts(beam, network)
        found = np.inf if starts is None else jobs.weight @ np.maximum(0, starts - jobs.slack)
        assert found == optimum or beam.least_dropped[0] <= optimum < found
        dropped += beam.least_dropped[0] < np.inf
    assert bool(dropped) == (width < 1000)
