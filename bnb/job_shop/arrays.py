"""An instance as arrays. Operations are numbered job by job, and a sequence is a feasible order of them."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from bnb.job_shop.problem import JobShop
from bnb.kernels import inlined, kernel

# Below this total duration, the sum of two times fits in 32 bits.
NARROW_TOTAL = 2**30
JOB, MACHINE, DURATION = range(3)  # the columns of `steps_of`


class FlatShop(NamedTuple):
    """Each array has an entry per operation. Times count in `unit`s, and unused machines are left out."""

    job: np.ndarray
    machine: np.ndarray
    duration: np.ndarray
    head: np.ndarray  # the work of its job before it
    tail: np.ndarray  # and after it
    machines: int
    unit: int  # the common factor of the instance's durations
    total: int  # the sum of the durations; a window keeps that of the whole shop, which bounds its times


def new_shop(instance: JobShop) -> FlatShop:
    lengths = np.fromiter(map(len, instance.jobs), np.int64)
    steps = np.fromiter(chain.from_iterable(chain.from_iterable(instance.jobs)), np.int64).reshape(-1, 2)
    unit = max(1, int(np.gcd.reduce(steps[:, 1])))
    duration = steps[:, 1] // unit
    numbers = np.cumsum(np.bincount(steps[:, 0]) > 0) - 1
    job = np.repeat(np.arange(len(lengths)), lengths)
    done = np.concatenate([[0], np.cumsum(duration)])
    ends = np.cumsum(lengths)
    head, tail = done[:-1] - done[ends - lengths][job], done[ends][job] - done[1:]
    return FlatShop(
        job, numbers[steps[:, 0]], duration, head, tail, int(numbers[-1]) + 1, unit, int(done[-1])
    )


def mirrored(shop: FlatShop) -> FlatShop:
    """The shop with time reversed. Its first operation is the other's last."""
    job, machine, duration, head, tail = (each[::-1].copy() for each in shop[:5])
    return shop._replace(job=job[0] - job, machine=machine, duration=duration, head=tail, tail=head)


def jobs_per_machine(shop: FlatShop) -> float:
    return int(shop.job[-1] + 1) / shop.machines


@inlined
def has_successor(shop: FlatShop, operation: int) -> bool:
    return operation + 1 < len(shop.job) and shop.job[operation + 1] == shop.job[operation]


def time_type(shop: FlatShop) -> type:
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


def ranks(shop: FlatShop, sequence: np.ndarray) -> np.ndarray:
    """For each operation, its place on its machine."""
    counts = np.bincount(shop.machine)
    by_machine = sequence[np.argsort(shop.machine[sequence], kind="stable")]
    return positions(by_machine) - (np.cumsum(counts) - counts)[shop.machine]


def makespan_of(shop: FlatShop, sequence: np.ndarray) -> int:
    return earliest_makespan(steps_of(shop.job, shop.machine, shop.duration)[sequence])


def steps_of(job: np.ndarray, machine: np.ndarray, duration: np.ndarray) -> np.ndarray:
    """A row per operation. Machines are numbered after the jobs, so one array tells when either is free."""
    return np.stack([job, job[-1] + 1 + machine, duration], axis=1)


def earliest_makespan(steps: np.ndarray) -> int:
    return int(earliest_ends(steps, np.zeros(steps[:, MACHINE].max() + 1, np.int64)).max())


def earliest_ends(steps: np.ndarray, free: np.ndarray, backward: bool = False) -> np.ndarray:
    """When each step in turn ends if it starts as early as it can. This moves `free` on."""
    ends = np.empty(len(steps), np.int64)
    _run(steps, backward, free, ends)
    return ends


@kernel
def _run(steps: np.ndarray, backward: bool, free: np.ndarray, ends: np.ndarray) -> None:
    for done in range(len(steps)):
        i = np.uint32(len(steps) - 1 - done if backward else done)
        job, machine = np.uint32(steps[i, JOB]), np.uint32(steps[i, MACHINE])
        ends[i] = free[job] = free[machine] = max(free[job], free[machine]) + steps[i, DURATION]
