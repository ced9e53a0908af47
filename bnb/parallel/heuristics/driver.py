"""Runs the local search and the beam in slices, and offers what they find."""

import numpy as np

from bnb.parallel.arrays import Reduced
from bnb.parallel.exact.dominance import Windows
from bnb.parallel.exact.relaxation import Relaxation
from bnb.parallel.heuristics.beam import advance_beam, best_starts, bytes_per_state, new_beam
from bnb.parallel.heuristics.local_search import descend, new_descent, write_starts


class Heuristics:
    def __init__(self, reduced: Reduced) -> None:
        self.reduced, self.jobs, self.parameters = reduced, reduced.jobs, reduced.parameters
        in_memory = reduced.room // bytes_per_state(self.jobs)
        self.widest = min(in_memory, self.parameters.most_children // self.jobs.machines)

    def improve(self, machine_of: np.ndarray, *, brief: bool = True) -> None:
        """Descend from an assignment until no pair of machines gains, and offer the result."""
        parameters, search = self.parameters, self.reduced.search
        descent, starts = new_descent(self.jobs, machine_of, parameters), np.empty_like(machine_of)
        slices = parameters.descent_slices if brief else np.inf
        while descend(descent, self.jobs, parameters.descent_slice) and slices > 1 and search.running():
            slices -= 1
        write_starts(descent, self.jobs, starts)
        self.reduced.offer_starts(starts)

    def width_for(self, work: float) -> int:
        """The width of a beam in proportion to the `work` on its duals."""
        states = int(self.parameters.beam_share * work) // (self.parameters.state_work * self.jobs.machines)
        return self.parameters.narrowest_beam + states // len(self.jobs.time)

    def run_beam(self, relaxation: Relaxation, windows: Windows, width: int) -> int:
        """Returns the bound that it proves for `windows`, on which the relaxation must have been priced."""
        beam, finished = new_beam(self.jobs, max(1, min(width, self.widest)), self.parameters), False
        cutoff = relaxation.cutoff(self.reduced.incumbent)
        while not finished:
            if self.reduced.search.stopped():
                return 0
            finished = advance_beam(beam, relaxation, windows, cutoff, self.parameters.slice_work)
        if beam.size[0]:
            self.improve(self.reduced.offer_starts(best_starts(beam)))
        return relaxation.proven(beam.least_dropped[0])
