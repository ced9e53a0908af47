"""A job shop as flat arrays, and the plain schedule with which every search starts."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from bnb.instances import JobShop
from bnb.kernels import kernel

NONE = -1  # no operation, machine or arc


class Shop(NamedTuple):
    """Operations are numbered job after job. Machines without work are left out."""

    job: np.ndarray  # [operations]
    machine: np.ndarray  # [operations]
    duration: np.ndarray  # [operations]
    successor: np.ndarray  # [operations] the job's next operation, or NONE
    job_tail: np.ndarray  # [operations] the work that the job has left after this operation
    job_begin: np.ndarray  # [jobs + 1] each job's first operation
    by_machine: np.ndarray  # [operations] machine after machine, each in ascending order
    machine_begin: np.ndarray  # [machines + 1] where each machine starts in `by_machine`


def flatten(instance: JobShop) -> Shop:
    steps = np.fromiter(chain.from_iterable(chain.from_iterable(instance.jobs)), np.int64).reshape(-1, 2)
    lengths = np.fromiter(map(len, instance.jobs), np.int64)
    _, machine, loads = np.unique(steps[:, 0], return_inverse=True, return_counts=True)
    duration = steps[:, 1].copy()
    job = np.repeat(np.arange(len(lengths)), lengths)
    last, done = np.cumsum(lengths) - 1, np.cumsum(duration)
    successor = np.arange(1, len(job) + 1)
    successor[last] = NONE
    return Shop(
        job=job,
        machine=machine,
        duration=duration,
        successor=successor,
        job_tail=done[last][job] - done,
        job_begin=np.append(0, last + 1),
        by_machine=np.argsort(machine, kind="stable"),
        machine_begin=np.append(0, np.cumsum(loads)),
    )


def integers(length: int) -> np.ndarray:
    """Zeros, which take no memory until they are written."""
    return np.zeros(length, np.int64)


def round_robin(shop: Shop) -> tuple[int, np.ndarray]:
    """The makespan and the order in which the jobs take turns."""
    operations = np.argsort(np.arange(len(shop.job)) - shop.job_begin[shop.job], kind="stable")
    makespan = _dispatch(shop, operations, integers(len(shop.job_begin)), integers(len(shop.machine_begin)))
    return makespan, shop.job[operations]


def order_of(shop: Shop, start: np.ndarray) -> np.ndarray:
    """The order (see `bnb.orders`) of a schedule that is given by its start times."""
    return shop.job[np.lexsort((shop.duration, start))]


@kernel
def _dispatch(shop: Shop, operations: np.ndarray, ready: np.ndarray, free: np.ndarray) -> int:
    makespan = 0
    for operation in operations:
        job, machine = shop.job[operation], shop.machine[operation]
        ready[job] = free[machine] = max(ready[job], free[machine]) + shop.duration[operation]
        makespan = max(makespan, ready[job])
    return makespan
