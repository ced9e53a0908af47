"""A memory of expanded nodes, to drop those that they dominate.

One node dominates another if the same jobs are unplaced and none of its heads is larger: any way to finish
the other does as well there. Only nodes that are expanded are kept, so two equal nodes can't drop each
other, and forgetting a node costs only time.
"""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.nodes import Nodes, Shop
from bnb.kernels import inlined

WAYS = 16  # places in which a node may stand; more keep more nodes of one set, and make each look-up dearer
MIXER = 0x5851F42D4C957F2D


class Memory(NamedTuple):
    unplaced: np.ndarray  # (slots + WAYS, blocks); an empty slot has no jobs
    heads: np.ndarray  # (slots + WAYS, side, machines)
    stored: np.ndarray  # (1,): how many nodes were put in
    dropped: np.ndarray  # (1,): how many nodes were dominated
    active: np.ndarray  # (1,): whether it is in use


def new_memory(shop: Shop, slots: int) -> Memory:
    blocks, machines, _ = shop.blocks.shape
    return Memory(
        np.zeros((slots + WAYS, blocks), dtype=np.int64),
        np.zeros((slots + WAYS, 2, machines), dtype=shop.blocks.dtype),
        *(np.zeros(1, dtype=np.int64) for _ in range(3)),
    )


@inlined
def admit(memory: Memory, nodes: Nodes, node: int) -> bool:
    """Keep the node, unless one that is kept dominates it."""
    home = _home(memory, nodes, node)
    chosen = home + memory.stored[0] % WAYS
    for slot in range(home, home + WAYS):
        differs = filled = 0
        for block in range(nodes.unplaced.shape[1]):
            differs |= memory.unplaced[slot, block] ^ nodes.unplaced[node, block]
            filled |= memory.unplaced[slot, block]
        if not filled:
            chosen = slot
            break
        if not differs:
            better, worse = _compare(nodes.heads[node], memory.heads[slot])
            if not better:
                memory.dropped[0] += 1
                return False
            if not worse:
                chosen = slot
                break
    _keep(memory, chosen, nodes, node)
    return True


@inlined
def _home(memory: Memory, nodes: Nodes, node: int) -> int:
    key = 0
    for block in range(nodes.unplaced.shape[1]):
        key = (key ^ nodes.unplaced[node, block]) * MIXER
        key ^= key >> 32
    return ((key * MIXER >> 33) & 0x7FFFFFFF) * (len(memory.unplaced) - WAYS) >> 31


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
def _keep(memory: Memory, slot: int, nodes: Nodes, node: int) -> None:
    memory.stored[0] += 1
    for block in range(nodes.unplaced.shape[1]):
        memory.unplaced[slot, block] = nodes.unplaced[node, block]
    for side in range(2):
        for k in range(nodes.heads.shape[2]):
            memory.heads[slot, side, k] = nodes.heads[node, side, k]
