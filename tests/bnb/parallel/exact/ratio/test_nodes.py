from itertools import islice
from random import Random

import numpy as np
import pytest

from bnb import Parallel, generate
from bnb.parallel.exact.dominance import root_windows
from bnb.parallel.exact.driver import branch_and_price
from bnb.parallel.exact.lbfgs import Flow
from bnb.parallel.exact.nodes import Node, NodeParameters
from bnb.parallel.exact.ratio.bounds import eastman_bound, eastman_duals
from bnb.parallel.exact.ratio.grid import finer_grids
from bnb.parallel.exact.ratio.nodes import LongJobSolver, RatioSolver
from bnb.parallel.exact.ratio.relaxation import new_relaxation
from tests.support import optimum

pytestmark = pytest.mark.kernels


class Misled(RatioSolver):
    """In place of the ascent: poor duals, and flows that mean nothing."""

    def smoothed_ascent(self, node):
        random = np.random.default_rng(self.reduced.search.nodes)
        node.duals = eastman_duals(self.jobs) * random.normal(1, 0.1, len(node.duals))
        yield from self.use_duals(node, effort=1)
        return Flow(node.duals, *random.normal(0, 50, (4, len(node.duals)))), 0


def at_the_root(heuristics, kind=RatioSolver, *, breakpoints=0, fixing=True):
    """A node solver of this kind, and its root."""
    jobs = heuristics.jobs
    root = Node(eastman_bound(jobs), 0, root_windows(jobs), eastman_duals(jobs))
    relaxation = new_relaxation(jobs, root.windows, breakpoints)
    return kind(heuristics, NodeParameters(reduced_cost_fixing=fixing), relaxation), root


@pytest.mark.parametrize("heuristic", [False, True])
def test_the_ascent_is_not_trusted(heuristic, tied, started):
    branched = 0
    for instance in tied(100, 7):
        solver, root = at_the_root(started(instance, on=heuristic), Misled)
        list(branch_and_price(solver, root))
        result = solver.reduced.search.result()
        assert (result.status, result.objective) == ("optimal", optimum(instance)), instance
        branched += result.nodes > 1
    if not heuristic:
        assert branched > 20


def test_open_nodes_stop_at_their_share_of_the_memory(started):
    solver, root = at_the_root(started(generate.parallel(jobs=30, machines=5, kind=4), on=False), Misled)
    solver.reduced.memory = 20_000
    list(branch_and_price(solver, root))
    assert solver.reduced.message == "stopped at the memory limit"
    assert solver.reduced.search.result().status == "feasible"


@pytest.mark.parametrize("kind", range(1, 7))
def test_the_table_and_the_grid_reach_the_same_bound(kind, started):
    instance = generate.parallel(jobs=30, machines=5, kind=kind)
    table, root = at_the_root(started(instance, on=False), fixing=False)
    list(table.smoothed_ascent(root))
    solver, other = at_the_root(started(instance, on=False), LongJobSolver, breakpoints=1024)
    list(solver.ascend_on(islice(finer_grids(solver.jobs, other.windows.most[-1], 200, 2**30), 1), other))
    low, high = sorted([root.bound, other.bound])
    assert low > eastman_bound(solver.jobs)
    assert high - low <= 1 + 0.1 * (solver.reduced.incumbent - low)


def test_each_finer_grid_brings_the_bound_closer(started):
    random = Random(1)
    time, weight = ([random.randint(1, most) for _ in range(80)] for most in (10**9, 100))
    solver, root = at_the_root(started(Parallel(10, time, weight)), LongJobSolver, breakpoints=1024)
    bounds = [root.bound]
    for grid in islice(finer_grids(solver.jobs, root.windows.most[-1], 4, 2**30), 3):
        list(solver.ascend_on([grid], root))
        bounds.append(root.bound)
    assert np.all(np.diff(bounds) > 0)
    assert solver.reduced.incumbent - bounds[-1] < 0.01 * (solver.reduced.incumbent - bounds[0])
