"""The work at a node where paths take or skip the jobs in ratio order."""

from functools import cached_property
from itertools import islice

import numpy as np

from bnb.parallel.arrays import SLICE, Step, in_slices, proven
from bnb.parallel.exact.lbfgs import Flow, Lbfgs, cooling
from bnb.parallel.exact.nodes import Node, NodeParameters, NodeSolver
from bnb.parallel.exact.ratio.bounds import eastman_duals
from bnb.parallel.exact.ratio.column_generation import generate_columns, new_box
from bnb.parallel.exact.ratio.master import Master, master_bytes, new_master, restart
from bnb.parallel.exact.ratio.relaxation import Relaxation, price
from bnb.parallel.exact.ratio.smoothing import ascend, ratio_preconditioner, with_rounded_times
from bnb.parallel.exact.ratio.table import narrow, new_table
from bnb.parallel.heuristics.beam import MACHINE_WORK, advance_beam, best_starts, new_beam
from bnb.parallel.heuristics.driver import Heuristics
from bnb.search.scheduler import Slices

MOST_LP_JOBS_IN_TREE = 300  # with more, the LP at a node takes longer than branching on
ROUNDED_ASCENTS = 5  # later ones would only fit the rounding errors
ROOT_BEAM_EFFORT = 8  # with hundreds of jobs the bound is often tight, and only a wide beam reaches it
FIRST_PAUSE = 5_000_000  # column generation pauses for a beam after this work, and whenever that has doubled


class RatioSolver(NodeSolver):
    tolerance = 0.05

    def __init__(
        self, heuristics: Heuristics, parameters: NodeParameters, relaxation: Relaxation, lp_from: float
    ) -> None:
        """Column generation joins in after `lp_from` nodes, or never if that is infinite."""
        super().__init__(heuristics, parameters)
        self.relaxation, self.margin, self.lp_from = relaxation, relaxation.margin, lp_from
        self.preconditioner = ratio_preconditioner(self.jobs)
        self.has_lp = lp_from < np.inf and master_bytes(len(self.jobs.time)) <= self.reduced.memory

    def solve(self, node: Node) -> Step[Flow | None]:
        """The ascent stalls among nearly equal jobs. Column generation is slower, but doesn't."""
        flow, stalled = yield from self.smoothed_ascent(node)
        lp_pays = len(self.jobs.time) <= MOST_LP_JOBS_IN_TREE and self.reduced.search.nodes > self.lp_from
        if stalled and self.has_lp and lp_pays and self.is_open(node):
            yield from self.generate_columns(node)
        if self.heuristics.beams.root_beam and not node.age and self.is_open(node):
            yield from self.use_duals(node, ROOT_BEAM_EFFORT * node.work)
        return flow

    def ascend(self, node: Node, cutoff: float, lbfgs: Lbfgs, budget: int) -> tuple[bool, int]:
        return ascend(self.relaxation.table, self.jobs, node.windows, cutoff, lbfgs, budget)

    def price(self, node: Node) -> tuple[float, int]:
        return price(self.relaxation, node.windows, node.duals)

    def run_beam(self, node: Node, bound: float, width: int) -> Step[float]:
        beam = new_beam(self.jobs, width, self.heuristics.beams.state_merging)
        yield from in_slices(advance_beam, beam, self.relaxation, node.windows, self.cutoff)
        if beam.size[0]:
            yield from self.heuristics.improve(best_starts(beam))
        return beam.least_dropped[0]

    def narrow(self, node: Node, gap: float) -> None:
        if self.relaxation.has_table:
            table = self.relaxation.table
            narrow(table, self.jobs, node.windows, self.relaxation.duals, gap + table.values[table.origin[0]])

    def state_work(self) -> float:
        return MACHINE_WORK * self.jobs.machines

    def ascend_on_rounded_times(self, node: Node) -> Slices:
        """For times too large for a table. It goes on for as long as the true bound rises."""
        unit, jobs, windows = with_rounded_times(self.jobs, node.windows, self.reduced.memory)
        table, true_start, start = new_table(windows), eastman_duals(self.jobs), eastman_duals(jobs)
        temperature = self.parameters.root_temperature * self.gap_per_job(node) / unit
        best, best_bound = node.duals, -np.inf
        for lbfgs in islice(cooling(start, temperature, ratio_preconditioner(jobs)), ROUNDED_ASCENTS):
            work = yield from in_slices(ascend, table, jobs, windows, np.inf, lbfgs)
            # Only the change is carried over, which cancels most of the rounding.
            node.duals = true_start + unit * (lbfgs.best.duals - start)
            bound = yield from self.use_duals(node, work)
            if bound <= best_bound:
                break
            best, best_bound = node.duals, bound
        node.duals = best

    def generate_columns(self, node: Node) -> Slices:
        """Improve the node's duals by solving the master LP."""
        box, master = new_box(node.duals, self.gap_per_job(node)), self._master
        restart(master, self.jobs, node.windows)
        solved, work, pause = False, 0, FIRST_PAUSE
        while not solved and self.is_open(node):
            budget = min(SLICE, pause)
            solved, spent = generate_columns(box, master, self.relaxation, node.windows, self.cutoff, budget)
            node.duals, work = box.centre[:-1].copy(), work + spent
            self.raise_bound(node, proven(box.bound[0], self.margin))
            yield spent
            if solved or work >= pause:
                yield from self.use_duals(node, work)
                pause *= 2

    @cached_property
    def _master(self) -> Master:
        return new_master(self.jobs, self.reduced.search.limits.seed)
