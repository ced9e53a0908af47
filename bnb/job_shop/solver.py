"""The default job shop solver.

A node is a set of chosen orders between pairs of operations of a machine, with a window for every start. The
search asks for a schedule shorter than the incumbent, and branches on an open pair (`branching`). Windows
narrow along arcs (`arcs`), by edge-finding and overload (`machines`), and by learned clauses (`clauses`); a
node fails when one empties. Each failure is explained and learned (`analysis`), and the search restarts often
(`tree`). A failure at the root proves the incumbent optimal. Between its slices run a tabu search for
schedules (`heuristics`) and probes for a lower bound (`prober`), in the shares that `portfolio` sets.
"""

from functools import cache

import numpy as np

from bnb.instances import JobShop
from bnb.job_shop.bounds import root_bound
from bnb.job_shop.dispatch import dispatch
from bnb.job_shop.heuristics import Improver
from bnb.job_shop.learner import Learner
from bnb.job_shop.portfolio import Worker, offer
from bnb.job_shop.shop import NARROW_TOTAL, Shop, makespan_of, new_shop, time_type
from bnb.result import Result
from bnb.search import Search

# Up to this size the one-machine bound and dispatching take milliseconds, and run whatever the time limit.
SMALL_OPERATIONS = 10_000
# A thread is started only if it can have this many bytes, and this many more per operation.
THREAD_BYTES, THREAD_BYTES_PER_OPERATION = 2**24, 600


def solve(instance: JobShop, *, search: Search, heuristic: bool = True) -> Result:
    """Clause learning on the order of pairs, with edge-finding and a tabu search."""
    shop = new_shop(instance)
    _open(search, shop, heuristic)

    affordable = search.memory // (THREAD_BYTES + THREAD_BYTES_PER_OPERATION * len(shop.job))
    threads = max(1, min(search.limits.threads, affordable))
    team: list[Worker] = []
    for _ in range(threads):
        team.append(Worker(search, shop, team, search.memory // threads, heuristic))
    search.in_threads(lambda index: team[index].run() if index < threads else None)

    search.details["conflicts"] = sum(worker.learner.conflicts for worker in team if worker.learner)
    search.details["tabu_steps"] = sum(worker.improver.steps for worker in team if worker.improver)
    team.clear()  # workers refer to their team, so their arrays would wait for the garbage collector
    return search.result()


def _open(search: Search, shop: Shop, heuristic: bool) -> None:
    """A trivial bound and schedule, then better ones, which on a huge shop must wait for time to be left."""
    longest_job, mean_load = (shop.head + shop.duration).max(), shop.duration.sum() // shop.machines
    search.raise_bound(max(longest_job, mean_load) * shop.unit)
    offer(search, shop, np.argsort(shop.head, kind="stable") if heuristic else np.arange(len(shop.job)))
    small = len(shop.job) <= SMALL_OPERATIONS
    if small or search.running():
        search.raise_bound(root_bound(shop) * shop.unit)
    if heuristic and (small or search.running()):
        offer(search, shop, dispatch(shop))


def warm_up(instance: JobShop) -> None:
    _compile(time_type(new_shop(instance)))


@cache
def _compile(time: type) -> None:
    """Call every kernel once, on a shop whose times need integers of this width."""
    shop = new_shop(JobShop([[(0, 1), (1, 2 if time is np.int32 else NARROW_TOTAL)], [(1, 1), (0, 1)]]))
    sequence, random = dispatch(shop), np.random.default_rng(0)
    improver = Improver(shop, THREAD_BYTES, random)
    improver.start(sequence)
    improver.advance(root_bound(shop), 1)
    learner = Learner(shop, makespan_of(shop, sequence), THREAD_BYTES, random)
    learner.forget()
    learner.adopt(learner.export(0), learner.horizon)
    learner.explore(1)
