"""The best schedule of a `Search`: how one is handed over, and the time that it takes to build at the end."""

import numpy as np

from bnb.job_shop.arrays import Shop, makespan_of
from bnb.search import Search

# Up to this many operations, a first schedule and the final check take milliseconds.
SMALL_SHOP = 10_000
# Per operation of a larger shop: the least and the most time that is held back.
RESERVED_SECONDS = 2e-6, 6e-6


def offer(search: Search, shop: Shop, sequence: np.ndarray) -> None:
    search.offer(makespan_of(shop, sequence) * shop.unit, shop.job[sequence].tolist())


def reserve_time(search: Search, operations: int) -> None:
    """Stop early enough to end a slice, and to build and check the schedule, within the time limit."""
    if operations > SMALL_SHOP:
        least, most = (seconds * operations for seconds in RESERVED_SECONDS)
        search.reserve = min(max(least, search.limits.time_limit / 2), most)
