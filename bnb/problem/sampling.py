"""What the problems' generators share. A seed gives the same instance on every system."""

import hashlib
from dataclasses import dataclass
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


@dataclass(frozen=True)
class DueDateScheme:
    """Potts and Van Wassenhove (1985): weights, and due dates around a share of the total processing time."""

    jobs: int
    tardiness_factor: float
    due_range: float
    max_time: int
    max_weight: int

    def __post_init__(self) -> None:
        require_size(self.jobs, 1)
        require_whole("max_time", self.max_time, 1, 10**12)
        require_whole("max_weight", self.max_weight, 1, 10**6)
        require_share("tardiness_factor", self.tardiness_factor, 1)
        require_share("due_range", self.due_range, 1000)

    def label(self) -> str:
        dates = f"t{self.tardiness_factor:g}_r{self.due_range:g}"
        return f"pvw_n{self.jobs}_p{self.max_time}_w{self.max_weight}_{dates}"

    def draw(self, random: Lehmer) -> tuple[list[int], list[int] | None, list[int]]:
        """The times, the weights unless they would all be 1, and the due dates."""
        processing = [random.uniform(1, self.max_time) for _ in range(self.jobs)]
        weight = [random.uniform(1, self.max_weight) for _ in processing] if self.max_weight > 1 else None
        total, middle = sum(processing), 1 - self.tardiness_factor
        first, last = (round(total * (middle + side * self.due_range / 2)) for side in (-1, 1))
        return processing, weight, [max(0, random.uniform(first, last)) for _ in processing]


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
