"""A table of expanded nodes, to drop those that they dominate.

One node dominates another if the same jobs are unplaced and none of its heads is larger: any way to finish
the other does as well there. Only nodes that are expanded are kept, so two equal nodes can't drop each
other, whichever threads meet them. Forgetting a node costs only time.
"""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.exact.nodes import Nodes, VectorShop
from bnb.kernels import inlined
from bnb.kernels.locks import try_lock, unlock
from bnb.kernels.vectors import assign

MIXER = 0x5851F42D4C957F2D  # odd, with well-spread bits
WAYS = 16  # nodes in a bucket; more keep more nodes of one set of jobs, and slow each look-up
STORED, DROPPED = 0, 1


class Table(NamedTuple):
    """The nodes, hashed by their unplaced jobs. The threads of one tree share it."""

    unplaced: np.ndarray  # (buckets, ways, blocks); an empty place has no jobs
    heads: np.ndarray  # (buckets, ways, side, machines)
    locks: np.ndarray  # (buckets,)


def new_table(shop: VectorShop, buckets: int) -> Table:
    blocks, machines, _ = shop.blocks.shape
    unplaced = np.zeros((buckets, WAYS, blocks), dtype=np.int64)
    heads = np.zeros((buckets, WAYS, 2, machines), dtype=shop.blocks.dtype)
    return Table(unplaced, heads, locks=np.zeros(buckets, dtype=np.int32))


def bucket_bytes(shop: VectorShop) -> int:
    return sum(array.nbytes for array in new_table(shop, 1))


@inlined
def admit(table: Table, counts: np.ndarray, nodes: Nodes, node: int) -> bool:
    """Keep the node, unless one that is kept dominates it. Rather than wait for a bucket, let it pass."""
    bucket = _bucket(nodes.unplaced[node], len(table.locks))
    if not try_lock(table.locks, bucket):
        return True
    way = _way_for(table, bucket, nodes, node, counts[STORED])
    if way >= 0:
        _keep(table, bucket, way, nodes, node)
    counts[STORED if way >= 0 else DROPPED] += 1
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
    assign(table.unplaced[bucket, way], nodes.unplaced[node])
    for side in range(2):
        assign(table.heads[bucket, way, side], nodes.heads[node, side])
