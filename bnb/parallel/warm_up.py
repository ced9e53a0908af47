"""Calls on tiny samples that reach every kernel of the default solver."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from bnb.kernels.first_run import Step, compile_all
from bnb.parallel.arrays import Jobs, Reduced
from bnb.parallel.exact import dominance
from bnb.parallel.exact.due_dates.driver import DueDateSearch
from bnb.parallel.exact.due_dates.nodes import NetworkSolver
from bnb.parallel.exact.lbfgs import fluid_by_ratio, new_lbfgs
from bnb.parallel.exact.ratio import column_generation, master, relaxation, smoothing, table, tree
from bnb.parallel.exact.ratio.bounds import eastman_duals
from bnb.parallel.heuristics.beam import advance_beam, new_beam
from bnb.parallel.heuristics.driver import Heuristics
from bnb.parallel.parameters import DEFAULTS
from bnb.parallel.problem import Parallel
from bnb.search import Limits, Search

# One of each kind that has compiled code of its own. Two periods of time can't prove the second.
SAMPLES = [
    Parallel(2, [2, 3, 4, 5], [5, 7, 6, 4]),
    Parallel(2, [7, 4, 9, 5, 8, 3, 6], [5, 7, 6, 4, 9, 2, 3], due=[9, 8, 12, 9, 13, 7, 10]),
]


def warm_up(instance: Parallel) -> None:
    compile_all(warm_up_steps(instance))


def warm_up_steps(instance: Parallel) -> list[Step]:
    if instance.due and not Reduced(instance, Search(instance)).jobs.by_ratio:
        return [_warm_up_network, _warm_up_prices_of_time, _warm_up_annealing]
    return [_warm_up_columns, _warm_up_beam, _warm_up_table, _warm_up_tree, _warm_up_descent]


def _reduced(sample: Parallel) -> Reduced:
    return Reduced(sample, Search(sample, Limits(math.inf)), replace(DEFAULTS, most_periods=2))


@cache
def _warm_up_network() -> None:
    reduced = _reduced(SAMPLES[1])
    heuristics = Heuristics(reduced)
    exact = DueDateSearch(reduced, heuristics)
    exact.price_time()
    root = exact.network_root()
    assert root
    solver = NetworkSolver(reduced, root, exact.prices.mean, heuristics)
    solver.ascend(root, 0.0, new_lbfgs(root.duals, 1.0, solver.fluid, DEFAULTS), budget=0)
    solver.price(root)
    solver.narrow(root, gap=1000.0)
    solver.price(root)
    solver.run_beam(root, heuristics, work=0)


@cache
def _warm_up_prices_of_time() -> None:
    exact = DueDateSearch(_reduced(SAMPLES[1]), None)
    exact.price_time()
    exact.depth_first(math.inf)


@cache
def _warm_up_annealing() -> None:
    reduced = _reduced(SAMPLES[1])
    Heuristics(reduced).anneal(np.arange(len(reduced.jobs.time)), work=0)


def _ratio_root() -> tuple[Jobs, dominance.Windows, relaxation.Relaxation, np.ndarray]:
    jobs = _reduced(SAMPLES[0]).jobs
    windows = dominance.root_windows(jobs)
    return jobs, windows, relaxation.new_relaxation(jobs, windows, DEFAULTS), eastman_duals(jobs)


@cache
def _warm_up_columns() -> None:
    jobs, windows, relaxed, duals = _ratio_root()
    lp, box = master.new_master(jobs, 0, DEFAULTS), column_generation.new_box(duals, 1.0, DEFAULTS)
    master.restart(lp, jobs, windows)
    column_generation.generate_columns(box, lp, relaxed, windows, cutoff=0.0, budget=0)
    master.start_moments(lp, jobs, duals.copy(), duals.copy())


@cache
def _warm_up_beam() -> None:
    jobs, windows, relaxed, duals = _ratio_root()
    relaxation.price(relaxed, windows, duals)
    advance_beam(new_beam(jobs, 1, DEFAULTS), relaxed, windows, cutoff=0.0, budget=0)


@cache
def _warm_up_table() -> None:
    jobs, windows, relaxed, duals = _ratio_root()
    lbfgs = new_lbfgs(duals, 1.0, fluid_by_ratio(jobs), DEFAULTS)
    smoothing.ascend(relaxed.table, jobs, windows, cutoff=0.0, lbfgs=lbfgs, budget=0)
    relaxation.price(relaxed, windows, duals)
    table.narrow(relaxed.table, jobs, windows, duals, allowance=0.0)
    dominance.propagate(jobs, windows)


@cache
def _warm_up_tree() -> None:
    jobs, windows, relaxed, duals = _ratio_root()
    relaxation.price(relaxed, windows, duals)
    tree.explore(tree.new_tree(jobs), relaxed, windows, incumbent=0, most_nodes=0)


@cache
def _warm_up_descent() -> None:
    reduced = _reduced(SAMPLES[0])
    Heuristics(reduced).improve(reduced.offer(np.arange(len(reduced.jobs.time))))
