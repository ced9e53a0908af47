"""A first schedule in O(n log n): no machine idles while work waits, and the longest tail goes first."""

from typing import NamedTuple

import numpy as np

from bnb.job_shop.arrays import Shop
from bnb.kernels import inlined, kernel
from bnb.kernels.heap import pop, push


class _ShopFloor(NamedTuple):
    priority: np.ndarray  # [operation] the lowest goes first
    end: np.ndarray  # [operation]
    queues: np.ndarray  # a heap of waiting operations per machine
    queue_start: np.ndarray  # [machine]
    waiting: np.ndarray  # [machine] the size of its heap
    busy: np.ndarray  # [machine]
    running: np.ndarray  # a heap of operations by their end


def dispatch(shop: Shop) -> np.ndarray:
    """The sequence in which the operations end."""
    count, loads = len(shop.job), np.bincount(shop.machine)
    floor = _ShopFloor(
        priority=-shop.tail,
        end=np.zeros(count, np.int64),
        queues=np.zeros(count, np.int64),
        queue_start=np.cumsum(loads) - loads,
        waiting=np.zeros_like(loads),
        busy=np.zeros(shop.machines, np.bool_),
        running=np.zeros_like(loads),
    )
    sequence = np.empty(count, np.int64)
    _simulate(shop, floor, sequence)
    return sequence


@kernel
def _simulate(shop: Shop, floor: _ShopFloor, sequence: np.ndarray) -> None:
    for operation in range(len(sequence)):
        if operation == 0 or shop.job[operation - 1] != shop.job[operation]:
            _enqueue(shop, floor, operation)
    running = 0
    for machine in range(shop.machines):
        running = _start_next(shop, floor, machine, 0, running)
    for position in range(len(sequence)):
        done = sequence[position] = pop(floor.running, running, floor.end)
        running -= 1
        floor.busy[shop.machine[done]] = False
        if done + 1 < len(sequence) and shop.job[done + 1] == shop.job[done]:
            _enqueue(shop, floor, done + 1)
            running = _start_next(shop, floor, shop.machine[done + 1], floor.end[done], running)
        running = _start_next(shop, floor, shop.machine[done], floor.end[done], running)


@inlined
def _enqueue(shop: Shop, floor: _ShopFloor, operation: int) -> None:
    machine = shop.machine[operation]
    push(floor.queues[floor.queue_start[machine] :], floor.waiting[machine], operation, floor.priority)
    floor.waiting[machine] += 1


@inlined
def _start_next(shop: Shop, floor: _ShopFloor, machine: int, now: int, running: int) -> int:
    """Put `machine` to work if it can be, and return how many operations then run."""
    if floor.busy[machine] or not floor.waiting[machine]:
        return running
    operation = pop(floor.queues[floor.queue_start[machine] :], floor.waiting[machine], floor.priority)
    floor.waiting[machine] -= 1
    floor.busy[machine], floor.end[operation] = True, now + shop.duration[operation]
    push(floor.running, running, operation, floor.end)
    return running + 1
