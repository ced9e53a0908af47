"""What the problems' generators share. A seed gives the same instance on every system."""

import hashlib
from numbers import Integral, Real
from random import Random

from bnb.errors import InputError
from bnb.problem.limits import MAX_OPERATIONS

_MODULUS = 2**31 - 1


class Lehmer:
    """The random numbers of Taillard (1993)."""

    def __init__(self, state: int) -> None:
        self.state = state

    def uniform(self, low: int, high: int) -> int:
        self.state = 16807 * self.state % _MODULUS
        return low + self.state * (high - low + 1) // _MODULUS


def named_stream(kind: str, seed: int) -> tuple[str, Lehmer]:
    """An instance's name, and a stream of its own: small states would all start with small numbers."""
    require_whole("seed", seed, 0, _MODULUS)
    name = f"{kind}_s{seed}"
    return name, Lehmer(1 + int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]) % (_MODULUS - 1))


def mostly_near(random: Random, most: int) -> int:
    """The size of a tiny case: few rules can go wrong on two jobs."""
    return max(random.randint(1, most) for _ in range(3))


def require_size(jobs: int, machines: int) -> None:
    require_whole("jobs", jobs, 1, MAX_OPERATIONS)
    require_whole("machines", machines, 1, MAX_OPERATIONS // jobs)


def require_whole(label: str, value: int, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{label} must be a whole number from {least} to {most}, not {value!r}")


def require_share(label: str, share: float, most: float) -> None:
    if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= share <= most:
        raise InputError(f"{label} must be a number from 0 to {most}, not {share!r}")
