from dataclasses import replace
from random import Random

import numpy as np
import pytest

from bnb import Parallel, generate
from bnb.parallel.arrays import Reduced
from bnb.parallel.exact.driver import branch_and_price
from bnb.parallel.exact.lbfgs import Flow
from bnb.parallel.exact.ratio.bounds import eastman_bound, eastman_duals
from bnb.parallel.exact.ratio.driver import RatioSearch
from bnb.parallel.exact.ratio.nodes import RatioSolver
from bnb.parallel.exact.ratio.relaxation import new_relaxation
from bnb.parallel.heuristics.driver import Heuristics
from bnb.parallel.parameters import DEFAULTS
from bnb.search import Search
from tests.support import optimum

pytestmark = pytest.mark.kernels


class Misled(RatioSolver):
    """In place of the ascent: poor duals, and flows that mean nothing."""

    def smooth(self, node):
        random = np.random.default_rng(self.search.nodes)
        node.duals = eastman_duals(self.jobs) * random.normal(1, 0.1, len(node.duals))
        self.use_duals(node, work=1)
        return Flow(node.duals, *random.normal(0, 50, (4, len(node.duals)))), True


class WithoutNarrowing(RatioSolver):
    def narrow(self, node, gap):
        pass


def at_the_root(instance, kind, *, heuristic, corners=0, parameters=DEFAULTS):
    """The search after the list schedule, and a node solver of this kind."""
    reduced = Reduced(instance, Search(instance), parameters)
    reduced.offer(np.arange(len(reduced.jobs.time)))
    exact = RatioSearch(reduced, Heuristics(reduced) if heuristic else None)
    relaxation = new_relaxation(reduced.jobs, exact.root.windows, parameters, corners)
    return exact, kind(reduced, relaxation, exact.heuristics)


@pytest.mark.parametrize("heuristic", [False, True])
@pytest.mark.parametrize("lp_jobs", [0, 7])
def test_the_ascent_is_not_trusted(lp_jobs, heuristic, tied):
    parameters, branched = replace(DEFAULTS, nodes_without_lp=0, most_lp_jobs_in_tree=lp_jobs), 0
    for instance in tied(100, 7):
        exact, solver = at_the_root(instance, Misled, heuristic=heuristic, parameters=parameters)
        branch_and_price(solver, exact.root)
        result = exact.search.result()
        assert (result.status, result.objective) == ("optimal", optimum(instance)), instance
        branched += result.nodes > 1
    if not (lp_jobs or heuristic):
        assert branched > 20


@pytest.mark.parametrize("kind", range(1, 7))
def test_smoothing_and_column_generation_reach_the_same_bound(kind):
    instance, bounds = generate.parallel(jobs=30, machines=5, kind=kind), []
    for find_duals in (RatioSolver.smooth, RatioSolver.generate):
        exact, solver = at_the_root(instance, WithoutNarrowing, heuristic=False)
        find_duals(solver, exact.root)
        bounds.append(exact.root.bound)
    assert min(bounds) > eastman_bound(exact.jobs)
    assert max(bounds) - min(bounds) <= 1 + 0.1 * (exact.reduced.incumbent - min(bounds))


def test_rounded_times_bring_the_bound_close():
    random = Random(1)
    time, weight = ([random.randint(1, most) for _ in range(80)] for most in (10**9, 100))
    exact, solver = at_the_root(Parallel(10, time, weight), RatioSolver, heuristic=True, corners=1024)
    solver.heuristics.improve(exact.reduced.offer(np.arange(80)))
    solver.smooth_coarsely(exact.root)
    incumbent = exact.reduced.incumbent
    assert incumbent - exact.root.bound < 0.05 * (incumbent - eastman_bound(exact.jobs))
