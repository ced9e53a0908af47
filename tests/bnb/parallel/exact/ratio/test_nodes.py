from random import Random

import numpy as np
import pytest

from bnb import Parallel, generate
from bnb.parallel.exact.dominance import root_windows
from bnb.parallel.exact.driver import branch_and_price
from bnb.parallel.exact.lbfgs import Flow
from bnb.parallel.exact.nodes import Node, NodeParameters
from bnb.parallel.exact.ratio.bounds import eastman_bound, eastman_duals
from bnb.parallel.exact.ratio.nodes import RatioSolver
from bnb.parallel.exact.ratio.relaxation import new_relaxation
from tests.support import optimum

pytestmark = pytest.mark.kernels


class Misled(RatioSolver):
    """In place of the ascent: poor duals, and flows that mean nothing."""

    def smoothed_ascent(self, node):
        random = np.random.default_rng(self.reduced.search.nodes)
        node.duals = eastman_duals(self.jobs) * random.normal(1, 0.1, len(node.duals))
        yield from self.use_duals(node, effort=1)
        return Flow(node.duals, *random.normal(0, 50, (4, len(node.duals)))), True


def at_the_root(heuristics, kind=RatioSolver, *, breakpoints=0, lp_from=0, fixing=True):
    """A node solver of this kind, and its root."""
    jobs = heuristics.jobs
    root = Node(eastman_bound(jobs), 0, root_windows(jobs), eastman_duals(jobs))
    relaxation = new_relaxation(jobs, root.windows, breakpoints)
    return kind(heuristics, NodeParameters(reduced_cost_fixing=fixing), relaxation, lp_from), root


@pytest.mark.parametrize("heuristic", [False, True])
@pytest.mark.parametrize("lp_from", [0, np.inf])
def test_the_ascent_is_not_trusted(lp_from, heuristic, tied, started):
    branched = 0
    for instance in tied(100, 7):
        solver, root = at_the_root(started(instance, on=heuristic), Misled, lp_from=lp_from)
        list(branch_and_price(solver, root))
        result = solver.reduced.search.result()
        assert (result.status, result.objective) == ("optimal", optimum(instance)), instance
        branched += result.nodes > 1
    if lp_from and not heuristic:
        assert branched > 20


def test_open_nodes_stop_at_their_share_of_the_memory(started):
    solver, root = at_the_root(
        started(generate.parallel(jobs=30, machines=5, kind=4), on=False), Misled, lp_from=np.inf
    )
    solver.reduced.memory = 20_000
    list(branch_and_price(solver, root))
    assert solver.reduced.message == "stopped at the memory limit"
    assert solver.reduced.search.result().status == "feasible"


@pytest.mark.parametrize("kind", range(1, 7))
def test_smoothing_and_column_generation_reach_the_same_bound(kind, started):
    instance, bounds = generate.parallel(jobs=30, machines=5, kind=kind), []
    for find_duals in (RatioSolver.smoothed_ascent, RatioSolver.generate_columns):
        solver, root = at_the_root(started(instance, on=False), fixing=False)
        list(find_duals(solver, root))
        bounds.append(root.bound)
    assert min(bounds) > eastman_bound(solver.jobs)
    assert max(bounds) - min(bounds) <= 1 + 0.1 * (solver.reduced.incumbent - min(bounds))


def test_rounded_times_bring_the_bound_close(started):
    random = Random(1)
    time, weight = ([random.randint(1, most) for _ in range(80)] for most in (10**9, 100))
    solver, root = at_the_root(started(Parallel(10, time, weight)), breakpoints=1024)
    list(solver.heuristics.local_search(np.arange(80)))
    list(solver.ascend_on_rounded_times(root))
    incumbent = solver.reduced.incumbent
    assert incumbent - root.bound < 0.05 * (incumbent - eastman_bound(solver.jobs))
