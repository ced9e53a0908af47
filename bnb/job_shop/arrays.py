"""An instance as arrays. Operations are numbered job by job, and a sequence is a feasible order of them."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from bnb.job_shop.problem import JobShop
from bnb.kernels import inlined, kernel

# Below this total duration, the sum of two times fits in 32 bits.
NARROW_TOTAL = 2**30


class Shop(NamedTuple):
    """Each array has an entry per operation. Times count in `unit`s, and unused machines are left out."""

    job: np.ndarray
    machine: np.ndarray
    duration: np.ndarray
    head: np.ndarray  # the work of its job before it
    tail: np.ndarray  # and after it
    machines: int
    unit: int  # the common factor of the instance's durations
    total: int  # the sum of the durations; a window keeps that of the whole shop, which bounds its times


def new_shop(instance: JobShop) -> Shop:
    lengths = np.fromiter(map(len, instance.jobs), np.int64)
    steps = np.fromiter(chain.from_iterable(chain.from_iterable(instance.jobs)), np.int64).reshape(-1, 2)
    unit = max(1, int(np.gcd.reduce(steps[:, 1])))
    duration = steps[:, 1] // unit
    numbers = np.cumsum(np.bincount(steps[:, 0]) > 0) - 1
    job = np.repeat(np.arange(len(lengths)), lengths)
    done = np.concatenate([[0], np.cumsum(duration)])
    ends = np.cumsum(lengths)
    head, tail = done[:-1] - done[ends - lengths][job], done[ends][job] - done[1:]
    return Shop(job, numbers[steps[:, 0]], duration, head, tail, int(numbers[-1]) + 1, unit, int(done[-1]))


def mirrored(shop: Shop) -> Shop:
    """The shop with time reversed. Its first operation is the other's last."""
    job, machine, duration, head, tail = (each[::-1].copy() for each in shop[:5])
    return shop._replace(job=job[0] - job, machine=machine, duration=duration, head=tail, tail=head)


@inlined
def has_successor(shop: Shop, operation: int) -> bool:
    return operation + 1 < len(shop.job) and shop.job[operation + 1] == shop.job[operation]


def time_type(shop: Shop) -> type:
    """The narrowest integers that hold the shop's times."""
    return np.int32 if shop.total < NARROW_TOTAL else np.int64


def sequence_of(order: list[int]) -> np.ndarray:
    """The sequence that an order of jobs (see `bnb.problem.orders`) stands for."""
    return positions(np.argsort(order, kind="stable"))


def positions(sequence: np.ndarray) -> np.ndarray:
    """For each operation, its place in `sequence`."""
    places = np.empty(len(sequence), np.int64)
    places[sequence] = np.arange(len(sequence))
    return places


def ranks(shop: Shop, sequence: np.ndarray) -> np.ndarray:
    """For each operation, its place on its machine."""
    counts = np.bincount(shop.machine)
    by_machine = sequence[np.argsort(shop.machine[sequence], kind="stable")]
    return positions(by_machine) - (np.cumsum(counts) - counts)[shop.machine]


def makespan_of(shop: Shop, sequence: np.ndarray) -> int:
    return earliest_makespan(shop.job, shop.machine, shop.duration, sequence)


def earliest_makespan(
    job: np.ndarray, machine: np.ndarray, duration: np.ndarray, sequence: np.ndarray
) -> int:
    """The makespan when each operation of `sequence` in turn starts as early as it can."""
    steps = np.stack([job, machine, duration], axis=1)[sequence]
    return _makespan(steps, np.zeros(job[-1] + 1, np.int64), np.zeros(machine.max() + 1, np.int64))


@kernel
def _makespan(steps: np.ndarray, job_free: np.ndarray, machine_free: np.ndarray) -> int:
    makespan = 0
    for step in steps:
        job, machine, duration = step[0], step[1], step[2]
        job_free[job] = machine_free[machine] = max(job_free[job], machine_free[machine]) + duration
        makespan = max(makespan, job_free[job])
    return makespan
