"""A memory of expanded nodes, to drop those that they dominate.

One node dominates another if the same jobs are unplaced and none of its heads is larger: any way to finish
the other does as well there. Only nodes that are expanded are kept, so two equal nodes can't drop each
other, whichever threads meet them. Forgetting a node costs only time.
"""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.exact.nodes import Nodes, Shop
from bnb.kernels import inlined
from bnb.kernels.locks import try_lock, unlock

MIXER = 0x5851F42D4C957F2D  # odd, with well-spread bits


class Table(NamedTuple):
    """The nodes, hashed by their unplaced jobs. The threads of one tree share it."""

    unplaced: np.ndarray  # (buckets, ways, blocks); an empty place has no jobs
    heads: np.ndarray  # (buckets, ways, side, machines)
    locks: np.ndarray  # (buckets,)


class Memory(NamedTuple):
    """One thread's use of a table."""

    table: Table
    active: np.ndarray  # (1,): whether it is in use
    stored: np.ndarray  # (1,): how many nodes were put in
    dropped: np.ndarray  # (1,): how many nodes were dominated


def new_table(shop: Shop, buckets: int, ways: int) -> Table:
    blocks, machines, _ = shop.blocks.shape
    unplaced = np.zeros((buckets, ways, blocks), dtype=np.int64)
    heads = np.zeros((buckets, ways, 2, machines), dtype=shop.blocks.dtype)
    return Table(unplaced, heads, locks=np.zeros(buckets, dtype=np.int32))


def bucket_bytes(shop: Shop, ways: int) -> int:
    blocks, machines, _ = shop.blocks.shape
    return ways * (8 * blocks + 2 * machines * shop.blocks.itemsize) + 4


def new_memory(table: Table) -> Memory:
    return Memory(table, *(np.zeros(1, dtype=np.int64) for _ in range(3)))


@inlined
def admit(memory: Memory, nodes: Nodes, node: int) -> bool:
    """Keep the node, unless one that is kept dominates it. Rather than wait for a bucket, let it pass."""
    table = memory.table
    bucket = _bucket(nodes.unplaced[node], len(table.locks))
    if not try_lock(table.locks, bucket):
        return True
    way = _way_for(table, bucket, nodes, node, memory.stored[0])
    if way >= 0:
        _keep(table, bucket, way, nodes, node)
        memory.stored[0] += 1
    else:
        memory.dropped[0] += 1
    unlock(table.locks, bucket)
    return way >= 0


@inlined
def _bucket(unplaced: np.ndarray, buckets: int) -> int:
    key = 0
    for word in unplaced:
        key = (key ^ word) * MIXER
        key ^= key >> 32
    return ((key * MIXER >> 33) & 0x7FFFFFFF) * buckets >> 31


@inlined
def _way_for(table: Table, bucket: int, nodes: Nodes, node: int, turn: int) -> int:
    """The first place that is empty or dominated by the node, else each in turn. -1 if it is dominated."""
    ways = table.heads.shape[1]
    for way in range(ways):
        differs = filled = 0
        for block in range(nodes.unplaced.shape[1]):
            differs |= table.unplaced[bucket, way, block] ^ nodes.unplaced[node, block]
            filled |= table.unplaced[bucket, way, block]
        if not filled:
            return way
        if not differs:
            better, worse = _compare(nodes.heads[node], table.heads[bucket, way])
            if not (better and worse):
                return way if better else -1
    return turn % ways


@inlined
def _compare(heads: np.ndarray, others: np.ndarray) -> tuple[bool, bool]:
    """Whether any of `heads` is smaller than the other's, and whether any is larger."""
    better = worse = False
    for side in range(2):
        for k in range(heads.shape[1]):
            better |= heads[side, k] < others[side, k]
            worse |= heads[side, k] > others[side, k]
    return better, worse


@inlined
def _keep(table: Table, bucket: int, way: int, nodes: Nodes, node: int) -> None:
    for block in range(nodes.unplaced.shape[1]):
        table.unplaced[bucket, way, block] = nodes.unplaced[node, block]
    for side in range(2):
        for k in range(nodes.heads.shape[2]):
            table.heads[bucket, way, side, k] = nodes.heads[node, side, k]
