"""Random instances of the kinds that the literature uses. A seed gives the same instance on every system."""

import hashlib
from numbers import Integral, Real

from bnb.errors import InputError
from bnb.instances import FlowShop, JobShop, Parallel, Tardiness
from bnb.limits import MAX_OPERATIONS

__all__ = ["chu", "correlated_flow_shop", "flow_shop", "job_shop", "parallel"]

_MODULUS = 2**31 - 1

# Kowalczyk & Leus (2018): the ranges of times and weights. None means a weight within 5 of the time.
_PARALLEL_CLASSES = {
    1: ((1, 10), (10, 100)),
    2: ((1, 100), (1, 100)),
    3: ((10, 20), (10, 20)),
    4: ((90, 100), (90, 100)),
    5: ((90, 100), None),
    6: ((10, 100), None),
}


class Lehmer:
    """The random numbers of Taillard (1993)."""

    def __init__(self, state: int) -> None:
        self.state = state

    @classmethod
    def from_name(cls, name: str) -> "Lehmer":
        """A stream of its own for each kind and seed; small states would all start with small numbers."""
        return cls(1 + int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]) % (_MODULUS - 1))

    def uniform(self, low: int, high: int) -> int:
        self.state = 16807 * self.state % _MODULUS
        return low + self.state * (high - low + 1) // _MODULUS


def chu(*, jobs: int, alpha: float = 0.5, beta: float = 0.25, max_time: int = 10, seed: int = 0) -> Tardiness:
    """Chu (1992): release dates up to alpha, and slack up to beta, times the total processing time."""
    _require_size(jobs, 1)
    _require_whole("max_time", max_time, 1, 10**12)
    for label, share in (("alpha", alpha), ("beta", beta)):
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= share <= 1000:
            raise InputError(f"{label} must be a number from 0 to 1000, not {share!r}")
    name, random = _named(f"chu_n{jobs}_p{max_time}_a{alpha:g}_b{beta:g}", seed)
    processing = [random.uniform(1, max_time) for _ in range(jobs)]
    total = sum(processing)
    release = [random.uniform(0, int(alpha * total)) for _ in range(jobs)]
    due = [release[job] + processing[job] + random.uniform(0, int(beta * total)) for job in range(jobs)]
    return Tardiness(processing, release, due, name=name)


def parallel(*, jobs: int, machines: int, kind: int = 1, seed: int = 0) -> Parallel:
    """One of the six classes of Kowalczyk & Leus (2018)."""
    _require_size(jobs, 1)
    _require_whole("kind", kind, 1, len(_PARALLEL_CLASSES))
    times, weights = _PARALLEL_CLASSES[kind]
    name, random = _named(f"parallel{kind}_n{jobs}_m{machines}", seed)
    processing = [random.uniform(*times) for _ in range(jobs)]
    weight = [random.uniform(*(weights or (time - 5, time + 5))) for time in processing]
    return Parallel(machines, processing, weight, name=name)


def flow_shop(*, jobs: int, machines: int, seed: int = 0) -> FlowShop:
    """Taillard (1993): times from 1 to 99."""
    _require_size(jobs, machines)
    name, random = _named(f"flow_n{jobs}_m{machines}", seed)
    return taillard_flow_shop(name, jobs, machines, random)


def correlated_flow_shop(*, jobs: int, machines: int, seed: int = 0) -> FlowShop:
    """A flow shop in which each job's times lie within 10 of a mean of its own."""
    _require_size(jobs, machines)
    name, random = _named(f"correlated_n{jobs}_m{machines}", seed)
    means = [random.uniform(11, 89) for _ in range(jobs)]
    return FlowShop(
        [[random.uniform(mean - 10, mean + 10) for _ in range(machines)] for mean in means], name=name
    )


def job_shop(*, jobs: int, machines: int, seed: int = 0) -> JobShop:
    """Taillard (1993): times from 1 to 99, and every job visits every machine in a random order."""
    _require_size(jobs, machines)
    name, random = _named(f"job_n{jobs}_m{machines}", seed)
    return taillard_job_shop(name, jobs, machines, random, random)


def taillard_flow_shop(name: str, jobs: int, machines: int, times: Lehmer) -> FlowShop:
    columns = [[times.uniform(1, 99) for _ in range(jobs)] for _ in range(machines)]
    return FlowShop(list(zip(*columns, strict=True)), name=name)


def taillard_job_shop(name: str, jobs: int, machines: int, times: Lehmer, swaps: Lehmer) -> JobShop:
    durations = [[times.uniform(1, 99) for _ in range(machines)] for _ in range(jobs)]
    routes = []
    for row in durations:
        route = list(range(machines))
        for i in range(machines):
            k = swaps.uniform(i, machines - 1)
            route[i], route[k] = route[k], route[i]
        routes.append(list(zip(route, row, strict=True)))
    return JobShop(routes, name=name)


def _named(kind: str, seed: int) -> tuple[str, Lehmer]:
    _require_whole("seed", seed, 0, _MODULUS)
    name = f"{kind}_s{seed}"
    return name, Lehmer.from_name(name)


def _require_size(jobs: int, machines: int) -> None:
    _require_whole("jobs", jobs, 1, MAX_OPERATIONS)
    _require_whole("machines", machines, 1, MAX_OPERATIONS // jobs)


def _require_whole(label: str, value: int, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{label} must be a whole number from {least} to {most}, not {value!r}")
