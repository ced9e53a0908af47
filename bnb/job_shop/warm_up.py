"""Calls on tiny samples that reach every kernel of the default solver."""

from functools import cache, partial
from io import BytesIO

import numpy as np

from bnb.certificate.stream import Writer
from bnb.job_shop.arrays import NARROW_TOTAL, new_shop, time_type
from bnb.job_shop.exact.bounds import root_bound
from bnb.job_shop.exact.certificate import Proof
from bnb.job_shop.exact.driver import ExactSearch
from bnb.job_shop.heuristics import driver as heuristics
from bnb.job_shop.parameters import DEFAULTS
from bnb.job_shop.problem import JobShop
from bnb.kernels.first_run import Step, compile_all

SAMPLE_BYTES = 2**24
# One of each kind that has compiled code of its own: times of 32 and of 64 bits.
SAMPLES = [JobShop([[(0, 1), (1, time)], [(1, 1), (0, 1)]]) for time in (2, NARROW_TOTAL)]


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
    return ExactSearch(shop, shop.total, SAMPLE_BYTES, np.random.default_rng(0), DEFAULTS, proof)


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
