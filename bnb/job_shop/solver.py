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

from functools import cache, partial
from io import BytesIO

import numpy as np

from bnb.certificate.stream import Writer
from bnb.job_shop.arrays import NARROW_TOTAL, Shop, new_shop, time_type
from bnb.job_shop.exact.bounds import critical_operation, root_bound, trivial_bound
from bnb.job_shop.exact.certificate import Proof, overload_steps
from bnb.job_shop.exact.driver import ExactSearch
from bnb.job_shop.heuristics import driver as heuristics
from bnb.job_shop.heuristics.construction import dispatch
from bnb.job_shop.parameters import DEFAULTS, Parameters
from bnb.job_shop.portfolio import Portfolio, offer
from bnb.job_shop.problem import JobShop
from bnb.kernels.first_run import Step, compile_all
from bnb.result import Result
from bnb.search import Search

# A thread is started only if it can have this many bytes, and this many more per operation.
THREAD_BYTES, THREAD_BYTES_PER_OPERATION = 2**24, 600
# One of each kind that has compiled code of its own: times of 32 and of 64 bits.
SAMPLES = [JobShop([[(0, 1), (1, time)], [(1, 1), (0, 1)]]) for time in (2, NARROW_TOTAL)]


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
    start(search, shop, heuristic, parameters)

    affordable = search.memory // (THREAD_BYTES + THREAD_BYTES_PER_OPERATION * len(shop.job))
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
    search.raise_bound(trivial_bound(shop) * shop.unit)
    small = len(shop.job) <= parameters.small_operations
    if heuristic and (small or search.running()):
        offer(search, shop, dispatch(shop))
    else:
        offer(search, shop, np.argsort(shop.head, kind="stable") if heuristic else np.arange(len(shop.job)))
    if small or search.running():
        search.raise_bound(root_bound(shop) * shop.unit)
    if not small:
        search.reserve = min(parameters.answer_seconds * len(shop.job), search.limits.time_limit / 2)


def _certify(certificate: Writer, shop: Shop, bound: int, proofs: list[Proof | None]) -> None:
    """Write the proof that reaches `bound`. If none does, the root bound is at least as high."""
    for proof in proofs:
        if proof and proof.bound >= bound > 0:
            certificate.append(proof.draft)
            return
    if bound > 0:
        certificate.write(overload_steps(shop, *critical_operation(shop)))


def warm_up(instance: JobShop) -> None:
    compile_all(warm_up_steps(instance))


def warm_up_steps(instance: JobShop) -> list[Step]:
    sample = _sample_like(instance)
    return [partial(step, sample) for step in (_warm_up_tree, _warm_up_heuristics, _warm_up_clauses)]


def warm_up_certificate(instance: JobShop) -> None:
    _warm_up_certificate(_sample_like(instance))


def _sample_like(instance: JobShop) -> JobShop:
    return SAMPLES[time_type(new_shop(instance)) is np.int64]


def _exact_search(sample: JobShop, proof: Proof | None = None) -> ExactSearch:
    shop = new_shop(sample)
    return ExactSearch(shop, shop.total, THREAD_BYTES, np.random.default_rng(0), DEFAULTS, proof)


@cache
def _warm_up_tree(sample: JobShop) -> None:
    _exact_search(sample).advance(work=1)


@cache
def _warm_up_heuristics(sample: JobShop) -> None:
    root_bound(new_shop(sample))
    heuristics.warm_up(new_shop(sample), DEFAULTS)


@cache
def _warm_up_clauses(sample: JobShop) -> None:
    exact = _exact_search(sample)
    exact.forget()
    exact.adopt(exact.export(glue=0), exact.horizon)


@cache
def _warm_up_certificate(sample: JobShop) -> None:
    exact = _exact_search(sample, Proof(Writer(BytesIO())))
    exact.forget()
    exact.certify_exhaustion()
