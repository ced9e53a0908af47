"""The job-based bound.

Take a pair of machines and an unplaced job, the pivot. Every other job runs before the pivot on the first
machine, or after it on the second. So from the one head to the other there lie the pivot's times on the pair
and between it, and the shorter of the two times of each other job. The best pivot is the job whose *excess*,
what it adds as the pivot, is largest. On distant machines this nearly reaches the two-machine bound, and it
takes a few vector operations for all children.
"""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.arrays import lane_type
from bnb.flow_shop.exact.nodes import Nodes, VectorShop, in_blocks
from bnb.kernels import inlined
from bnb.kernels.bits import count_bits, lowest_bit
from bnb.kernels.lanes import LANES, Vector, below, filled, larger, load, smaller, store

MOST_PAIRS = 64  # as many as a certificate can name


class JobBound(NamedTuple):
    pairs: np.ndarray  # (pairs, 2): the first machine and the second
    by_job: np.ndarray  # (blocks of pairs, jobs, 2, LANES): the shorter time, and the excess
    changes: np.ndarray  # (side, blocks, pairs, 2, LANES): what a child adds, as any job and as the pivot
    lengths: np.ndarray  # (2, MOST_PAIRS): in one node, the way from head to head, and the second excess
    struck: np.ndarray  # (pairs,): how many candidates each has struck that the earlier ones had left


def new_job_bound(shop: VectorShop, before: np.ndarray, pairs: np.ndarray) -> JobBound:
    """`before` is each job's time on the machines before each machine."""
    (first, second), lane = pairs.T, shop.blocks.dtype
    on_first, on_second = shop.times[:, first].astype(lane), shop.times[:, second].astype(lane)
    shorter = np.minimum(on_first, on_second)
    excess = (before[:, second] - before[:, first]).astype(lane) + on_second - shorter
    by_job = np.stack([in_blocks(shorter.T), in_blocks(excess.T)], axis=2)
    changes = [
        np.stack([in_blocks(added), in_blocks(added - excess)], axis=2)
        for added in (on_first - shorter, on_second - shorter)
    ]
    lengths, struck = np.zeros((2, MOST_PAIRS), lane), np.zeros(len(pairs), np.int64)
    return JobBound(pairs, by_job, np.array(changes), lengths, struck)


def job_bound_bytes(times: np.ndarray) -> int:
    """Six numbers for each job and pair, and as many again while they are made."""
    return 12 * (len(times) + LANES) * MOST_PAIRS * lane_type(times).itemsize


@inlined
def sum_unplaced(bound: JobBound, nodes: Nodes, node: int) -> None:
    """Sum over the unplaced jobs, a pair to a lane."""
    for pairs in range(len(bound.by_job)):
        total = largest = second = filled(bound.by_job, 0)
        for block in range(nodes.unplaced.shape[1]):
            unplaced = nodes.unplaced[node, block]
            while unplaced:
                job = np.uintp(block * LANES + lowest_bit(unplaced))
                unplaced &= unplaced - 1
                total, excess = total + load(bound.by_job[pairs, job, 0]), load(bound.by_job[pairs, job, 1])
                largest, second = larger(largest, excess), larger(second, smaller(largest, excess))
        store(bound.lengths[0, pairs * LANES :], total + largest)
        store(bound.lengths[1, pairs * LANES :], second)


@inlined
def strike_by_jobs(
    bound: JobBound, nodes: Nodes, node: int, side: int, starts: np.ndarray, cutoff: int
) -> int:
    """Strike the candidates whose bound, from their `starts`, reaches the cutoff. 0 if none is left."""
    left = 0
    for block in range(len(starts)):
        candidates, pair = nodes.candidates[node, side, block], 0
        while candidates and pair < len(bound.pairs):
            late = candidates & ~below(_by_pair(bound, pair, nodes, node, side, starts, block), cutoff)
            bound.struck[pair] += count_bits(late)
            candidates, pair = candidates ^ late, pair + 1
        nodes.candidates[node, side, block] = candidates
        left |= candidates
    return left


@inlined
def _by_pair(
    bound: JobBound, pair: int, nodes: Nodes, node: int, side: int, starts: np.ndarray, block: int
) -> Vector:
    """A child adds its time on the near machine, and takes away its shorter time.

    If it is the pivot it takes away its excess too, and the second largest steps in. For any other child that
    would be a gain, so the smaller of the two changes is the right one.
    """
    near, far = np.uintp(bound.pairs[pair, side]), np.uintp(bound.pairs[pair, 1 - side])
    changes = bound.changes[side, block, pair]
    change = smaller(load(changes[0]), load(changes[1]) + bound.lengths[1, pair])
    return load(starts[block, near]) + change + (bound.lengths[0, pair] + nodes.heads[node, 1 - side, far])
