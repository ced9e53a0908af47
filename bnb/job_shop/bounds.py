"""The bound at the root: each machine alone, with interruptions allowed (Jackson 1955; Carlier 1982)."""

import numpy as np

from bnb.job_shop.shop import Shop
from bnb.kernels import kernel
from bnb.kernels.heap import pop, push


def root_bound(shop: Shop) -> int:
    """No schedule ends sooner, as each is on every machine one that keeps the heads and tails."""
    arrivals = np.lexsort((shop.head, shop.machine))
    ends = np.cumsum(np.bincount(shop.machine))
    return _preemptive_bound(shop, arrivals, ends, -shop.tail, shop.duration.copy(), np.empty_like(arrivals))


@kernel
def _preemptive_bound(
    shop: Shop,
    arrivals: np.ndarray,
    ends: np.ndarray,
    priority: np.ndarray,
    left: np.ndarray,
    heap: np.ndarray,
) -> int:
    """Always run the waiting operation with the longest tail. `ends` cuts `arrivals` into machines."""
    bound = arrived = 0
    for end in ends:
        now = waiting = 0
        while arrived < end or waiting:
            if not waiting:
                now = max(now, shop.head[arrivals[arrived]])
            while arrived < end and shop.head[arrivals[arrived]] <= now:
                push(heap, waiting, arrivals[arrived], priority)
                arrived, waiting = arrived + 1, waiting + 1
            running = heap[0]
            run = left[running] if arrived == end else min(left[running], shop.head[arrivals[arrived]] - now)
            now += run
            left[running] -= run
            if left[running] == 0:
                bound = max(bound, now + shop.tail[running])
                pop(heap, waiting, priority)
                waiting -= 1
    return bound
