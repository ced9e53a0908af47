"""The nodes that the tree and the beam search share: some jobs fixed at the front, and some at the back.

A schedule read backwards is a schedule of the machines in reverse, so the two sides run the same code. A head
at the back is what is usually called a tail.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnb.flow_shop.arrays import lane_type, time_after
from bnb.kernels import inlined
from bnb.kernels.lanes import LANES
from bnb.search.parameters import Group, switch

FRONT, BACK, EITHER = 0, 1, 2


@dataclass(frozen=True)
class NodeParameters(Group):
    one_machine_bound: bool = switch("count each machine's unplaced work in a child's bound")
    rising_heads: bool = switch("raise a side's heads to the earliest start of its children")
    equal_jobs: bool = switch("of jobs with the same times, try only the first")
    side_choice: bool = switch("branch at the side with fewer children, not at the front")
    side_weights: bool = switch("weight a side's children by how often its recent ones survived")
    lowest_first: bool = switch("take the child of least bound first")


class VectorShop(NamedTuple):
    """The instance as kernels read it, and the `NodeParameters` that they heed."""

    times: np.ndarray  # (jobs, machines), int64
    blocks: np.ndarray  # (blocks, machines, LANES): the same, job j in lane j % LANES of block j // LANES
    tails: np.ndarray  # (machines,): the least time that any job has after each
    twin: np.ndarray  # (jobs,): the last job before it that has the same times, or -1
    one_machine_bound: bool
    rising_heads: bool
    lowest_first: bool


class Nodes(NamedTuple):
    heads: np.ndarray  # (nodes, side, machines): no unplaced job starts nearer than this to that side
    work: np.ndarray  # (nodes, machines): the total time of the unplaced jobs
    unplaced: np.ndarray  # (nodes, blocks): sets of lanes
    candidates: np.ndarray  # (nodes, side, blocks): the jobs that may still come next at that side


def new_shop(times: np.ndarray, parameters: NodeParameters) -> VectorShop:
    blocks, tails = in_blocks(times.astype(lane_type(times))), time_after(times).min(axis=0)
    twin = _twins(times) if parameters.equal_jobs else np.full(len(times), -1)
    switches = parameters.one_machine_bound, parameters.rising_heads, parameters.lowest_first
    return VectorShop(times, blocks, tails, twin, *switches)


def blocks_bytes(times: np.ndarray) -> int:
    """Of `VectorShop.blocks`, and of each array of its shape. On few jobs it is many times the instance."""
    return (len(times) + LANES) * times.shape[1] * lane_type(times).itemsize


def in_blocks(table: np.ndarray) -> np.ndarray:
    """(blocks, columns, LANES): row i in lane i % LANES of block i // LANES, and zeros after the last."""
    rows, columns = table.shape
    padded = np.zeros((rows + -rows % LANES, columns), dtype=table.dtype)
    padded[:rows] = table
    return padded.reshape(len(padded) // LANES, LANES, columns).transpose(0, 2, 1).copy()


def _twins(times: np.ndarray) -> np.ndarray:
    twin, last = np.empty(len(times), dtype=np.int64), dict[bytes, int]()
    for job, row in enumerate(map(np.ndarray.tobytes, times)):
        twin[job], last[row] = last.get(row, -1), job
    return twin


def new_nodes(shop: VectorShop, count: int) -> Nodes:
    """Room for `count` nodes, the first of which is the root."""
    blocks, machines, _ = shop.blocks.shape
    nodes = Nodes(
        heads=np.zeros((count, 2, machines), dtype=shop.blocks.dtype),
        work=np.zeros((count, machines), dtype=shop.blocks.dtype),
        unplaced=np.zeros((count, blocks), dtype=np.int64),
        candidates=np.zeros((count, 2, blocks), dtype=np.int64),
    )
    nodes.heads[0, BACK] = shop.tails
    nodes.work[0] = shop.times.sum(axis=0)
    nodes.unplaced[0] = (1 << np.minimum(LANES, len(shop.times) - LANES * np.arange(blocks))) - 1
    nodes.candidates[0] = nodes.unplaced[0]
    return nodes


def node_bytes(shop: VectorShop) -> int:
    blocks, machines, _ = shop.blocks.shape
    return 3 * (machines * shop.blocks.itemsize + 8 * blocks)


def node_work(shop: VectorShop) -> int:
    """What it takes to make a node and bound its children. A unit of work is roughly a nanosecond."""
    blocks, machines, _ = shop.blocks.shape
    return 50 + machines * (5 + blocks * shop.blocks.itemsize)


@inlined
def has_job(sets: np.ndarray, job: int) -> int:
    """1 if the set, a word per block, holds the job, else 0."""
    return sets[job // LANES] >> job % LANES & 1


@inlined
def follows_twin(shop: VectorShop, nodes: Nodes, node: int, job: int) -> bool:
    """Of jobs with the same times, only the first that is unplaced need be tried."""
    return shop.twin[job] >= 0 and has_job(nodes.unplaced[node], shop.twin[job]) == 1


@inlined
def walk(side: int, machines: int) -> tuple[np.uintp, np.uintp, np.uintp]:
    """The first machine from `side`, the one past the last, and the step.

    Unsigned, so that numba doesn't wrap an index. LLVM can't count the turns of `while k != stop`, so it
    doesn't unroll the loop, which costs more than it gains on so few machines.
    """
    return np.uintp(side * (machines - 1)), np.uintp(machines - side * (machines + 1)), np.uintp(1 - 2 * side)


@inlined
def place(shop: VectorShop, nodes: Nodes, parent: int, child: int, side: int, job: int) -> None:
    """Make node `child` of node `parent`, by fixing `job` next at `side`.

    The job stays a candidate at the other side: striking it there tells bounding that the heads may rise.
    """
    k, stop, step = walk(side, shop.times.shape[1])
    end = 0
    while k != stop:
        end = max(end, nodes.heads[parent, side, k]) + shop.times[job, k]
        nodes.heads[child, side, k] = end
        nodes.heads[child, 1 - side, k] = nodes.heads[parent, 1 - side, k]
        nodes.work[child, k] = nodes.work[parent, k] - shop.times[job, k]
        k += step
    for block in range(len(shop.blocks)):
        unplaced = nodes.unplaced[parent, block] & ~((block == job // LANES) << job % LANES)
        nodes.unplaced[child, block] = nodes.candidates[child, side, block] = unplaced
        nodes.candidates[child, 1 - side, block] = nodes.candidates[parent, 1 - side, block]


def order_of(sides: np.ndarray, jobs: np.ndarray) -> np.ndarray:
    """What comes of fixing each of `jobs` in turn at its side."""
    return np.concatenate([jobs[sides == FRONT], jobs[sides == BACK][::-1]])
