"""The options of the heuristics, and the local search and the annealing in slices.

The beams need a node's duals, so the node solvers run them.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from bnb.kernels.random import new_random
from bnb.parallel.arrays import SLICE, Reduced
from bnb.parallel.heuristics import beam, network_beam
from bnb.parallel.heuristics.annealing import anneal, annealing_bytes, new_annealing
from bnb.parallel.heuristics.local_search import BUCKETS, descend, new_descent, write_starts
from bnb.search.parameters import Group, number, switch
from bnb.search.scheduler import Slices

DESCENT_WORK = 8 * SLICE  # of one local search, while other work waits
MOST_CHILDREN = 2**20  # of one level of a beam, which must fit in a slice
MOVE_WORK = 100  # of one move of the annealing, beside the jobs that it shifts
FIRST_ANNEALING_WORK = 10 * SLICE  # at most
LEAST_STAGES = 20  # of one temperature each


@dataclass(frozen=True)
class LocalSearchParameters(Group):
    local_search: bool = switch("share out the jobs of two machines anew")
    annealing: bool = switch("simulated annealing, with due dates")
    annealing_temperature: float = number(0.1, 0, 100, "at the start, in mean time x mean weight")
    annealing_moves: int = number(20, 1, 10_000, "of the first annealing, for each pair of jobs")


@dataclass(frozen=True)
class BeamParameters(Group):
    beam: bool = switch("a beam search at each node")
    root_beam: bool = switch("without due dates, a wider beam before the root is split")
    state_merging: bool = switch("a beam keeps the cheapest of equal states")
    beam_share: float = number(0.2, 0, 10, "work on a node's beam for each unit on its duals")


class Heuristics:
    def __init__(self, reduced: Reduced, parameters: LocalSearchParameters, beams: BeamParameters) -> None:
        self.reduced, self.jobs, self.parameters, self.beams = reduced, reduced.jobs, parameters, beams
        state_bytes = (beam if self.jobs.by_ratio else network_beam).bytes_per_state(self.jobs)
        self.widest = max(1, min(reduced.memory // state_bytes, MOST_CHILDREN // self.jobs.machines))
        self.random = new_random(reduced.search.limits.seed)

    def improve(self, starts: np.ndarray) -> Slices:
        """Offer the list schedule by rising `starts`, and search locally for a while. No job starts later."""
        return islice(self.local_search(np.argsort(starts, kind="stable")), DESCENT_WORK // SLICE)

    def local_search(self, order: np.ndarray) -> Slices:
        """Offer the list schedule of `order`, and improve it until no pair of machines gains."""
        jobs, schedule, more = self.jobs, self.reduced.offer(order), self.parameters.local_search
        if jobs.by_ratio:
            order = np.arange(len(order))
        jobs = jobs._replace(time=jobs.time[order], weight=jobs.weight[order], slack=jobs.slack[order])
        descent, starts = new_descent(jobs, schedule.machine_of[order]), np.empty_like(order)
        while more:
            # Offering takes a step for each job, so a slice takes no fewer.
            more, steps = descend(descent, jobs, max(len(order), SLICE // (2 * BUCKETS)))
            write_starts(descent, jobs, starts)
            self.reduced.offer(order[np.argsort(starts, kind="stable")])
            yield 2 * BUCKETS * steps

    def anneal(self, work: float) -> Slices:
        """Anneal the incumbent once, for about `work` but no less than the first run, and search locally."""
        jobs, parameters, count = self.jobs, self.parameters, len(self.jobs.time)
        schedule = self.reduced.offer(self.reduced.best_order())
        if not parameters.annealing or annealing_bytes(jobs, schedule) > self.reduced.memory:
            return
        move_work, enough = MOVE_WORK + 2 * count // jobs.machines, parameters.annealing_moves * count**2
        moves = max(work / move_work, min(enough, FIRST_ANNEALING_WORK / move_work))
        stages = max(LEAST_STAGES, int(moves * move_work) // SLICE)
        # Too few moves couldn't repair what a high temperature does.
        temperature = parameters.annealing_temperature * min(1, moves / enough)
        first = temperature * jobs.time.mean() * jobs.weight.mean()
        annealing, stage_moves = new_annealing(jobs, schedule, self.random), int(moves / stages) + 1
        for stage in reversed(range(stages)):
            anneal(annealing, jobs, first * (stage / stages) ** 2, stage_moves)
            if annealing.least[0] < self.reduced.incumbent:
                self.reduced.offer_starts(annealing.best)
            yield stage_moves * move_work
        yield from self.improve(annealing.best)

    def anneal_ever_longer(self) -> Slices:
        """Each run takes as much work as all before it. It ends if a run does none, as when switched off."""
        total, before = 0, -1
        while total > before:
            before = total
            for work in self.anneal(total):
                total += work
                yield work
