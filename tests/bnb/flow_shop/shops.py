"""What the flow shop's tests share."""

from random import Random

import numpy as np

from bnb import FlowShop
from bnb.flow_shop.arrays import makespan
from bnb.flow_shop.exact.dominance import new_table
from bnb.flow_shop.exact.job_bound import new_job_bound
from bnb.flow_shop.exact.nodes import NodeParameters, new_shop
from bnb.flow_shop.exact.rules import new_rules
from bnb.flow_shop.exact.two_machines import strongest_pairs
from bnb.flow_shop.pieces import PieceSolver
from bnb.search import Limits, Search
from bnb.search.pieces import Piece
from experiments.verification.tiny import tiny_instance


def alike(case):
    """Seven jobs whose own times are alike, with many ties."""
    random = Random(case)
    machines, sizes = random.randint(2, 4), [random.randint(0, 6) for _ in range(7)]
    return FlowShop([[max(0, size + random.randint(-2, 2)) for _ in range(machines)] for size in sizes])


ALL = 10**9
CASES = [*(tiny_instance("flow-shop", case, seed=7) for case in range(140)), *map(alike, range(40))]


def vector_shop(times, **switches):
    return new_shop(times, NodeParameters(**switches))


def rules(shop, *, by_jobs=False, pairs=False, buckets=0, by_sets=None):
    off = new_rules(shop, strongest_pairs(shop.times)[0])
    machines = off.by_johnson.machines
    return off._replace(
        by_jobs=new_job_bound(shop, off.by_johnson.before, machines) if by_jobs else off.by_jobs,
        by_johnson=off.by_johnson._replace(chosen=np.arange(len(machines) if pairs else 0)),
        by_sets=by_sets or off.by_sets,
        table=new_table(shop, buckets),
    )


def loose_cutoff(times):
    return makespan(times, np.arange(len(times))) + 1


class Turns(Search):
    """A turn ends after so many looks at the clock."""

    looks = 0

    def stopped(self):
        self.looks -= 1
        return self.looks < 0


def new_worker(instance, parameters, **limits):
    search = Turns(instance, Limits(**limits))
    return search, PieceSolver(instance, search, parameters=parameters)


def prove(instance, random, parameters, sides=None):
    """Random turns of three workers, of which some are lost. Returns the optimum and the number of turns."""
    best, turns = Search(instance), 0
    every_job = (0, -1, 2**instance.num_jobs - 1)
    waiting = [Piece() if sides is None else Piece((sides, *every_job))]
    workers, worker = [new_worker(instance, parameters) for _ in range(3)], 0
    while waiting and not best.proven:
        worker = worker if random.random() < 0.7 else random.randrange(3)
        if random.random() < 0.05:
            workers[worker] = new_worker(instance, parameters)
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
