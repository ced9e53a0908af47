"""Where the search keeps its nodes. Each is a job and a link to its parent; a `Path` works out the rest.

A node's place is used again once nothing *holds* it: the queue of open nodes, a child, the table of
dominance, or the record of the whole tree.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.tree.node import Path, place, take_back

NONE = -1
ORDERS = DEPTH_FIRST, BEST_FIRST, BREADTH_FIRST = range(3)
# What has become of a node. A schedule is cut by its cost unless it is the best so far.
FATES = OPEN, EXPANDED, CUT_BY_BOUND, CUT_BY_DOMINANCE, BEST_SO_FAR = range(5)

_ENTRY = np.dtype(
    [
        ("number", np.int64),  # in the order of making
        ("bound", np.int64),  # the largest from the root down to it; a schedule's cost
        ("rank", np.int64),  # among the open nodes of its depth
        ("key", np.int64),  # a hash of `placed`
        ("cause", np.int64),  # of its cut: the best cost at the time, or the number of the dominating node
        *[(name, np.int32) for name in ("parent", "job", "depth", "holds", "fate")],
        ("next", np.int32),  # in its bucket of the table, or among the unused places
    ]
)
_SIZES = np.dtype([(name, np.int64) for name in ("used", "touched", "unused", "open")])
BYTES_PER_NODE = _ENTRY.itemsize + 8


class Pool(NamedTuple):
    order: int  # one of ORDERS
    entries: np.ndarray  # (capacity,) of _ENTRY; the capacity is a power of two
    queue: np.ndarray  # (capacity,): a heap of the open nodes
    buckets: np.ndarray  # (capacity,): the table of dominance, as the first node of each
    sizes: np.ndarray  # one of _SIZES: places in use and ever used, the first unused one, open nodes


class Cursor(NamedTuple):
    """A path that can be moved to any node of the pool."""

    path: Path
    numbers: np.ndarray  # (depths,): of the nodes on it
    way: np.ndarray  # (depths,): scratch


def new_pool(order: int, capacity: int) -> Pool:
    queue, buckets = np.full((2, capacity), NONE, np.int32)
    return Pool(order, np.zeros(capacity, _ENTRY), queue, buckets, np.array([(0, 0, NONE, 0)], _SIZES))


def doubled(pool: Pool) -> Pool:
    capacity = len(pool.entries)
    larger = new_pool(pool.order, 2 * capacity)._replace(sizes=pool.sizes)
    larger.entries[:capacity], larger.queue[:capacity] = pool.entries, pool.queue
    move_table(pool.buckets, larger, forget=False)
    return larger


def new_cursor(path: Path) -> Cursor:
    return Cursor(path, *np.zeros((2, len(path.costs)), np.int64))


@kernel
def move_table(buckets: np.ndarray, pool: Pool, forget: bool) -> None:
    """Empty these buckets into those of `pool`. Nodes may be forgotten: that only costs some cuts."""
    for bucket in range(len(buckets)):
        while buckets[bucket] != NONE:
            index = buckets[bucket]
            buckets[bucket] = pool.entries[index]["next"]
            if not forget:
                remember(pool, index)
            release(pool, index)


@inlined
def remember(pool: Pool, index: int) -> None:
    entry = pool.entries[index]
    bucket = entry["key"] & (len(pool.buckets) - 1)
    entry["next"], pool.buckets[bucket] = pool.buckets[bucket], index
    entry["holds"] += 1


@inlined
def allocate(pool: Pool) -> int:
    sizes = pool.sizes[0]
    sizes["used"] += 1
    index = sizes["unused"]
    if index != NONE:
        sizes["unused"] = pool.entries[index]["next"]
        return index
    sizes["touched"] += 1
    return sizes["touched"] - 1


@inlined
def release(pool: Pool, index: int) -> None:
    """Let go of a node. If that frees its place, it lets go of its parent."""
    sizes = pool.sizes[0]
    while index != NONE:
        entry = pool.entries[index]
        entry["holds"] -= 1
        if entry["holds"]:
            return
        entry["next"], sizes["unused"] = sizes["unused"], index
        sizes["used"] -= 1
        index = entry["parent"]


@subroutine
def move_to(cursor: Cursor, pool: Pool, index: int) -> None:
    """Go up to the last node that the two paths share, and down from there."""
    path, target = cursor.path, pool.entries[index]["depth"]
    shared = np.int64(target)
    while shared > path.sizes[0] or cursor.numbers[shared] != pool.entries[index]["number"]:
        cursor.way[shared] = index
        shared, index = shared - 1, pool.entries[index]["parent"]
    while path.sizes[0] > shared:
        take_back(path)
    for depth in range(shared + 1, target + 1):
        entry = pool.entries[cursor.way[depth]]
        place(path, entry["job"])
        cursor.numbers[depth] = entry["number"]


@inlined
def _goes_before(pool: Pool, one: int, other: int) -> bool:
    a, b = pool.entries[one], pool.entries[other]
    if pool.order == BEST_FIRST and a["bound"] != b["bound"]:
        return a["bound"] < b["bound"]
    if a["depth"] != b["depth"]:
        return (a["depth"] < b["depth"]) == (pool.order == BREADTH_FIRST)
    return (a["rank"], a["number"]) < (b["rank"], b["number"])


@inlined
def enqueue(pool: Pool, index: int) -> None:
    queue, at = pool.queue, pool.sizes[0]["open"]
    pool.sizes[0]["open"] += 1
    while at > 0 and _goes_before(pool, index, queue[(at - 1) >> 1]):
        queue[at], at = queue[(at - 1) >> 1], (at - 1) >> 1
    queue[at] = index
    pool.entries[index]["holds"] += 1


@inlined
def dequeue(pool: Pool) -> int:
    """The open node whose turn it is. The caller takes over the queue's hold on it."""
    queue, size = pool.queue, pool.sizes[0]["open"] - 1
    pool.sizes[0]["open"] = size
    first, moved, at = queue[0], queue[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and _goes_before(pool, queue[child + 1], queue[child])
        if not _goes_before(pool, queue[child], moved):
            break
        queue[at], at = queue[child], child
    queue[at] = moved
    return first
