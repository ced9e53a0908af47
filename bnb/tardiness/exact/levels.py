"""The nodes of one depth of the tree, in a hash table by their sets of jobs."""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, subroutine
from bnb.kernels.vectors import assign
from bnb.tardiness.exact.dominance import NEVER, Prefix, beats

WIDTH_SLACK = 8  # a cut may fall short of the width by one in so many, which shortens its bisection

NODE = np.dtype(
    [
        ("cost", np.int64),
        ("end", np.int64),
        ("bound", np.int64),  # on any order that begins so, in the search's scale; NEVER once beaten
        ("prices_left", np.int64),  # the prices of the jobs that remain
        ("hash", np.int64),  # of its set of jobs
        ("job", np.int32),  # the last one
        ("parent", np.int32),  # its place in the history
        ("link", np.int64),  # the next node of its bucket, or 0
    ]
)
_COUNTS = np.dtype([("size", np.int64), ("least_dropped", np.int64), ("full_at", np.int64)])


class Level(NamedTuple):
    """Buckets and links count nodes from 1, so that fresh memory is an empty table."""

    nodes: np.ndarray  # (capacity,) NODE
    done: np.ndarray  # (capacity, words) each node's set of jobs
    buckets: np.ndarray  # (a power of two,) the first node of each
    # One record: the number of nodes, the least bound ever dropped for lack of room, and the bound from which
    # this level has no room.
    counts: np.ndarray


def new_level(capacity: int, words: int) -> Level:
    buckets = np.zeros(1 << capacity.bit_length(), np.int32)
    counts = np.array([(0, NEVER, NEVER)], dtype=_COUNTS)
    return Level(np.empty(capacity, NODE), np.empty((capacity, words), np.int64), buckets, counts)


@inlined
def survives(level: Level, key: int, done: np.ndarray, new: Prefix) -> bool:
    """Whether no node with the set `done` beats `new`. Marks those that `new` beats."""
    link = np.int64(level.buckets[key & (len(level.buckets) - 1)])
    while link:
        node = level.nodes[link - 1]
        if node["hash"] == key and _same(level.done[link - 1], done):
            old = (node["cost"], node["end"], np.int64(node["job"]))
            if beats(old, new):  # type: ignore[arg-type]
                return False
            if beats(new, old):  # type: ignore[arg-type]
                node["bound"] = NEVER
        link = node["link"]
    return True


@inlined
def _same(one: np.ndarray, other: np.ndarray) -> bool:
    difference = 0
    for word in range(len(one)):
        difference |= one[word] ^ other[word]
    return difference == 0


@inlined
def remember(level: Level, index: int) -> None:
    bucket = level.nodes[index]["hash"] & (len(level.buckets) - 1)
    level.nodes[index]["link"] = level.buckets[bucket]
    level.buckets[bucket] = index + 1


@subroutine
def keep_best(level: Level, width: int) -> None:
    """Keep at most `width` nodes, those of least bound, and empty the hash table."""
    counts, nodes = level.counts[0], level.nodes
    threshold = _threshold(level, width)
    ties = width - _count_below(level, threshold)
    kept = 0
    for i in range(counts["size"]):
        bound = nodes[i]["bound"]
        level.buckets[nodes[i]["hash"] & (len(level.buckets) - 1)] = 0
        if bound < threshold or (bound == threshold and bound < NEVER and ties > 0):
            ties -= bound == threshold
            nodes[kept] = nodes[i]
            assign(level.done[kept], level.done[i])
            kept += 1
        else:
            counts["least_dropped"] = min(counts["least_dropped"], bound)
    counts["size"], counts["full_at"] = kept, min(counts["full_at"], threshold)


@subroutine
def _threshold(level: Level, width: int) -> int:
    """A bound below which there are at most `width` nodes, and if ties allow, nearly so many."""
    low, high, alive = NEVER, -NEVER, 0
    for i in range(level.counts[0]["size"]):
        bound = level.nodes[i]["bound"]
        if bound < NEVER:
            low, high, alive = min(low, bound), max(high, bound), alive + 1
    if alive <= width:
        return NEVER
    while low < high:
        middle = high - (high - low) // 2
        below = _count_below(level, middle)
        if width - width // WIDTH_SLACK <= below <= width:
            return middle
        low, high = (middle, high) if below <= width else (low, middle - 1)
    return low


@subroutine
def _count_below(level: Level, threshold: int) -> int:
    count = 0
    for i in range(level.counts[0]["size"]):
        count += level.nodes[i]["bound"] < threshold
    return count
