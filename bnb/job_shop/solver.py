"""The default job shop solver."""

from functools import cache

import numpy as np

from bnb.instances import Instance, JobShop
from bnb.job_shop.bounds import root_bound
from bnb.job_shop.dispatch import dispatch
from bnb.job_shop.heuristics import Improver
from bnb.job_shop.learner import Learner
from bnb.job_shop.shop import NARROW_TOTAL, Shop, makespan_of, new_shop, sequence_of, time_type
from bnb.result import Result
from bnb.search import Search

SLICE = 3_000_000


def solve(instance: JobShop, *, search: Search, heuristic: bool = True) -> Result:
    """Clause learning on the order of pairs, with edge-finding and tabu search."""
    shop = new_shop(instance)
    search.raise_bound(root_bound(shop) * shop.unit)
    _offer(search, shop, dispatch(shop) if heuristic else np.arange(len(shop.job)))
    if not search.running():
        return search.result()
    improver = Improver(shop, sequence_of(search.order), search.limits.seed)
    learner = Learner(shop)
    while search.running():
        if heuristic and improver.work <= learner.counters["work"]:
            makespan, sequence = improver.advance(search.bound // shop.unit, SLICE)
            if makespan * shop.unit < search.objective:
                _offer(search, shop, sequence)
            continue
        if learner.horizon >= search.objective // shop.unit:
            learner.restrict(search.objective // shop.unit - 1)
            learner.follow(sequence_of(search.order))
        found = learner.explore(SLICE)
        if found is not None:
            _offer(search, shop, found)
        if learner.refuted:
            search.raise_bound((learner.horizon + 1) * shop.unit)
        search.nodes = learner.counters["decisions"]
    return search.result()


def _offer(search: Search, shop: Shop, sequence: np.ndarray) -> None:
    search.offer(makespan_of(shop, sequence) * shop.unit, shop.job[sequence].tolist())


def warm_up(instance: JobShop) -> None:
    _compile(time_type(new_shop(instance)))


@cache
def _compile(time: type) -> None:
    long = 2 if time is np.int32 else NARROW_TOTAL
    shop = new_shop(JobShop([[(0, 1), (1, long)], [(1, 1), (0, 1)]]))
    sequence = dispatch(shop)
    Improver(shop, sequence, 0).advance(root_bound(shop), 1)
    Learner(shop).warm_up(makespan_of(shop, sequence))
