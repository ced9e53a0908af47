"""Runs the local search, the annealing and the beams in slices, and offers what they find."""

import numpy as np

from bnb.kernels.random import new_random
from bnb.parallel.arrays import Reduced, Schedule, proven, renumbered
from bnb.parallel.exact.dominance import Windows
from bnb.parallel.exact.ratio.relaxation import Relaxation
from bnb.parallel.heuristics import network_beam
from bnb.parallel.heuristics.annealing import anneal, annealing_bytes, new_annealing
from bnb.parallel.heuristics.beam import advance_beam, best_starts, bytes_per_state, new_beam
from bnb.parallel.heuristics.local_search import descend, new_descent, write_starts


class Heuristics:
    def __init__(self, reduced: Reduced) -> None:
        self.reduced, self.jobs, self.parameters = reduced, reduced.jobs, reduced.parameters
        state_bytes = bytes_per_state(self.jobs)
        if not self.jobs.by_ratio:
            state_bytes = network_beam.bytes_per_state(self.jobs, self.parameters)
        self.widest = min(reduced.room // state_bytes, self.parameters.most_children // self.jobs.machines)
        self.random = new_random(reduced.search.limits.seed)

    def improve(self, schedule: Schedule, *, brief: bool = True) -> None:
        """Descend until no pair of machines gains, and offer the result. The jobs keep their order."""
        parameters, search = self.parameters, self.reduced.search
        order = np.arange(len(schedule.order)) if self.jobs.by_ratio else schedule.order
        jobs = renumbered(self.jobs, order)
        descent, starts = new_descent(jobs, schedule.machine_of[order], parameters), np.empty_like(order)
        slices = parameters.descent_slices if brief else np.inf
        while descend(descent, jobs, parameters.descent_slice) and slices > 1 and search.running():
            slices -= 1
        write_starts(descent, jobs, starts)
        self.reduced.offer(order[np.argsort(starts, kind="stable")])

    def anneal(self, order: np.ndarray, work: float) -> None:
        """Cool the list schedule of `order` once, for about `work` or the least that pays, and descend."""
        jobs, parameters, count = self.jobs, self.parameters, len(order)
        move_work = parameters.move_work + 2 * count // jobs.machines
        least_moves = parameters.least_moves * count**2
        moves = max(work / move_work, min(least_moves, parameters.most_first_work / move_work))
        stages = max(parameters.least_stages, int(moves * move_work) // parameters.slice_work)
        # Too few moves couldn't repair what a high temperature does.
        heat = parameters.annealing_heat * min(1, moves / least_moves) * jobs.time.mean() * jobs.weight.mean()
        if annealing_bytes(jobs, schedule := self.reduced.offer(order)) > self.reduced.room:
            return
        annealing = new_annealing(jobs, schedule, self.random)
        for stage in reversed(range(stages)):
            if self.reduced.search.running():
                anneal(annealing, jobs, heat * (stage / stages) ** 2, int(moves / stages) + 1)
            if annealing.least[0] < self.reduced.incumbent:
                self.reduced.offer_starts(annealing.best)
        if self.reduced.search.running():
            self.improve(self.reduced.offer_starts(annealing.best))

    def width_for(self, work: float) -> int:
        """The width of a beam in proportion to the `work` on its duals."""
        states = int(self.parameters.beam_share * work) // (self.parameters.state_work * self.jobs.machines)
        return self.parameters.narrowest_beam + states // len(self.jobs.time)

    def run_beam(self, relaxation: Relaxation, windows: Windows, width: int) -> int:
        """Returns the bound that it proves for `windows`, on which the relaxation must have been priced."""
        beam, finished = new_beam(self.jobs, max(1, min(width, self.widest)), self.parameters), False
        cutoff = self.reduced.cutoff(relaxation.margin)
        while not finished:
            if self.reduced.search.stopped():
                return 0
            finished = advance_beam(beam, relaxation, windows, cutoff, self.parameters.slice_work)
        if beam.size[0]:
            self.improve(self.reduced.offer_starts(best_starts(beam)))
        return proven(beam.least_dropped[0], relaxation.margin)

    def run_network_beam(self, paths: network_beam.Paths, bound: float, cutoff: float, work: float) -> float:
        """`bound` is that of the duals, and `work` was spent on them. Returns the least bound dropped."""
        parameters, network = self.parameters, paths.network
        arcs = len(self.jobs.time) * (parameters.least_degree + len(network.tail) / len(network.job))
        states = int(parameters.network_beam_share * work / (parameters.beam_arc_work * arcs))
        width = parameters.narrowest_beam + states
        beam = network_beam.new_network_beam(self.jobs, bound, max(1, min(width, self.widest)), parameters)
        while not network_beam.advance_network_beam(beam, paths, cutoff, parameters.slice_work):
            if self.reduced.search.stopped():
                return 0
        if (order := network_beam.best_order(beam, network)) is not None:
            self.improve(self.reduced.offer(order))
        return beam.least_dropped[0]
