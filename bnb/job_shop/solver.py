"""The default job shop solver.

A node is a set of chosen orders between pairs of operations of a machine, with a window for every start. The
search in `exact` asks for a schedule shorter than the incumbent, and orders a pair or halves a window
(`branching`). Windows narrow along arcs (`arcs`), by edge-finding and overload (`machines`), and by learned
clauses (`clauses`); a node fails when one empties. Each failure is explained and learned (`analysis`), and
the search restarts often (`tree`). A failure at the root proves the incumbent optimal. A long proof is cut
into parts by lookahead (`cubes`, `splitting`), which threads divide. Dispatching and the one-machine bound
come first. Then `portfolio` shares the work between a tabu search for schedules (`heuristics`), which opens,
the exact search, and trials that raise the bound of a hard instance (`bounds`).
"""

import numpy as np

from bnb.certificate.stream import Writer
from bnb.job_shop.arrays import Shop, new_shop
from bnb.job_shop.exact.bounds import critical_operation, root_bound, trivial_bound
from bnb.job_shop.exact.certificate import Proof, overload_steps
from bnb.job_shop.heuristics.construction import dispatch
from bnb.job_shop.incumbent import SMALL_SHOP, offer, reserve_time
from bnb.job_shop.parameters import DEFAULTS, Parameters
from bnb.job_shop.portfolio import Portfolio
from bnb.job_shop.problem import JobShop
from bnb.job_shop.warm_up import SAMPLES, warm_up, warm_up_certificate, warm_up_steps
from bnb.result import Result
from bnb.search import Search, cores

__all__ = ["SAMPLES", "solve", "warm_up", "warm_up_certificate", "warm_up_steps"]

# A thread is started only if it can have this many bytes, and this many more per operation. With less,
# many threads would leave none of them room for an exact search.
THREAD_BYTES, THREAD_BYTES_PER_OPERATION = 2**26, 600


def solve(
    instance: JobShop,
    *,
    search: Search,
    heuristic: bool = True,
    certificate: Writer | None = None,
    parameters: Parameters = DEFAULTS,
) -> Result:
    """Clause learning on the order of pairs, with edge-finding and a tabu search."""
    shop = new_shop(instance)
    if not search.proven:
        start(search, shop, heuristic, parameters)

    affordable = search.memory // (THREAD_BYTES + THREAD_BYTES_PER_OPERATION * len(shop.job))
    if len(shop.job) > SMALL_SHOP:  # its slices are long, and threads that wait for a core would stop late
        affordable = min(affordable, cores())
    count = max(1, min(search.limits.threads, affordable))
    memory = search.memory // count
    proof = Proof(certificate) if certificate else None
    threads = [Portfolio(search, shop, i, memory, heuristic, parameters, proof) for i in range(count)]
    for each in threads:
        each.threads, each.parts = threads, threads[0].parts
    search.in_threads(lambda index: threads[index].run() if index < count else None)
    if certificate:
        _certify(certificate, shop, search.bound // shop.unit, [proof, threads[-1].trials.proof])

    search.details["conflicts"] = sum(each.exact.conflicts for each in threads if each.exact)
    search.details["tabu_steps"] = sum(each.heuristics.steps for each in threads if each.heuristics)
    threads.clear()  # they refer to each other, so their arrays would wait for the garbage collector
    return search.result()


def start(search: Search, shop: Shop, heuristic: bool, parameters: Parameters) -> None:
    """A first schedule and bound. On a huge shop they are trivial unless time is left."""
    reserve_time(search, len(shop.job))
    search.raise_bound(trivial_bound(shop) * shop.unit)
    small = len(shop.job) <= parameters.small_operations
    if heuristic and (small or search.running()):
        offer(search, shop, dispatch(shop))
    else:
        offer(search, shop, np.argsort(shop.head, kind="stable") if heuristic else np.arange(len(shop.job)))
    if small or search.running():
        search.raise_bound(root_bound(shop) * shop.unit)


def _certify(certificate: Writer, shop: Shop, bound: int, proofs: list[Proof | None]) -> None:
    """Write the proof that reaches `bound`. If none does, the root bound is at least as high."""
    for proof in proofs:
        if proof and proof.bound >= bound > 0:
            certificate.append(proof.draft)
            return
    if bound > 0:
        certificate.write(overload_steps(shop, *critical_operation(shop)))
