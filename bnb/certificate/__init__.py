"""Certificates: proofs of a lower bound that are checked without trusting the solver.

A problem that has them names a module as its `certificate_checker`, with the function

    check(instance, blocks: Iterator[np.ndarray]) -> int

It gets the instance in whole numbers and the blocks of the file as arrays of int64, which may hold anything.
It returns the bound that they prove, or raises a `CertificateError` that names the step which fails.
"""

import importlib
from contextlib import suppress
from functools import cache
from os import PathLike
from random import Random

from bnb.errors import CertificateError, InputError
from bnb.problem import PROBLEMS, Instance
from bnb.problem.decimals import Number, shifted


def check_certificate(instance: Instance, path: str | PathLike[str]) -> Number:
    """The bound that the file proves for `instance`: no schedule costs less.

    Raises a `CertificateError` if the proof fails, and an `InputError` if the file is cut off or malformed.
    """
    from bnb.certificate.stream import reading

    checker = importlib.import_module(require_checker(instance))
    with reading(path) as certificate:
        if certificate.problem != instance.problem:
            raise CertificateError(f"it is a proof for {certificate.problem}, not for {instance.problem}")
        proven = checker.check(instance.whole(), certificate.blocks())
        claimed = certificate.claim()
    if proven < claimed:
        raise CertificateError(f"after its last step the bound is {proven}, but it claims {claimed}")
    return shifted(claimed, -instance.scale.objective)


@cache
def load_checker(problem: str) -> None:
    """Compile or load a checker's kernels, so that the time of a check is that of checking."""
    import numpy as np

    sample = PROBLEMS[problem].tiny(Random(0), lambda: 1)
    with suppress(CertificateError):
        importlib.import_module(require_checker(sample)).check(
            sample, iter([np.zeros(n, np.int64) for n in (1, 0)])
        )


def require_checker(instance: Instance) -> str:
    if instance.certificate_checker is None:
        those = " and ".join(name for name, each in PROBLEMS.items() if each.certificate_checker)
        raise InputError(f"there are certificates for {those}, but not for {instance.problem}")
    return instance.certificate_checker
