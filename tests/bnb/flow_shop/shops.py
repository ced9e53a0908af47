"""What the flow shop's tests share."""

from dataclasses import replace
from random import Random

import numpy as np

from bnb import FlowShop
from bnb.flow_shop.arrays import makespan
from bnb.flow_shop.exact.dominance import new_memory, new_table
from bnb.flow_shop.exact.job_bound import no_job_bound
from bnb.flow_shop.exact.two_machines import choose, strongest_pairs
from bnb.flow_shop.parameters import DEFAULTS
from bnb.flow_shop.pieces import PieceSolver
from bnb.search import Limits, Search
from bnb.search.pieces import Piece
from experiments.verification.tiny import tiny_instance

# Trials, portfolios, thefts, lost memories and abandoned targets within a few nodes.
HURRIED = replace(
    DEFAULTS,
    shortest_slice=300,
    longest_slice=300,
    first_trial=1,
    trial_nodes=3,
    first_buckets=1,
    early_samples=1000,
    sample_doubt=1,
    overrun=1 / 8,
    first_step=1,
)


def alike(case):
    """Seven jobs whose own times are alike, with many ties."""
    random = Random(case)
    machines, sizes = random.randint(2, 4), [random.randint(0, 6) for _ in range(7)]
    return FlowShop([[max(0, size + random.randint(-2, 2)) for _ in range(machines)] for size in sizes])


ALL = 10**9
CASES = [*(tiny_instance("flow-shop", case, seed=7) for case in range(140)), *map(alike, range(40))]


def rules(shop, *, pairs=False, buckets=0):
    chosen = strongest_pairs(shop.times, DEFAULTS)[0]
    memory = new_memory(new_table(shop, buckets or 1, DEFAULTS.ways))
    choose(chosen, np.arange(len(chosen.order) if pairs else 0))
    memory.active[0] = buckets > 0
    return no_job_bound(shop), chosen, memory


def loose_cutoff(times):
    return makespan(times, np.arange(len(times))) + 1


class Turns(Search):
    """A turn ends after so many looks at the clock."""

    looks = 0

    def stopped(self):
        self.looks -= 1
        return self.looks < 0


def new_worker(instance, parameters, heuristic=False, **limits):
    search = Turns(instance, Limits(**limits))
    return search, PieceSolver(instance, search, heuristic=heuristic, parameters=parameters)


def prove(instance, random, parameters, heuristic=False, sides=None):
    """Random turns of three workers, of which some are lost. Returns the optimum and the number of turns."""
    best, turns = Search(instance), 0
    every_job = (0, -1, 2**instance.num_jobs - 1)
    waiting = [Piece() if sides is None else Piece((sides, *every_job))]
    workers, worker = [new_worker(instance, parameters, heuristic) for _ in range(3)], 0
    while waiting and not best.proven:
        worker = worker if random.random() < 0.7 else random.randrange(3)
        if random.random() < 0.05:
            workers[worker] = new_worker(instance, parameters, heuristic)
        search, solver = workers[worker]
        if best.order:
            search.offer(best.objective, best.order)
        search.raise_bound(best.bound)
        search.looks, parts, turns = random.randint(0, 6), random.choice([1, 1, 1, 2, 5]), turns + 1
        at = -1 if random.random() < 0.7 else random.randrange(len(waiting))
        left = solver.advance(waiting[at], parts=parts, age=turns * 1e-5)
        assert len(left) <= parts
        assert sum(piece.share for piece in left) <= waiting[at].share * (1 + 1e-9)
        if random.random() < 0.75:
            waiting.pop(at)
            waiting += reversed(left)
            best.offer(search.objective, search.order)
            best.raise_bound(search.bound)
    return best.result().objective, turns
