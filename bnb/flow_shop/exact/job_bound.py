"""The job-based bound, on the pairs of machines for which it pays.

Take a pair of machines and an unplaced job, the pivot. Every other job runs before the pivot on the first
machine, or after it on the second. So from the one head to the other there lie the pivot's times on the pair
and between it, and the shorter of the two times of each other job. The best pivot is the job whose *excess*,
what it adds as the pivot, is largest. On distant machines this nearly reaches the two-machine bound, and it
takes a few vector operations for all children.

A few pairs make nearly all the strikes, and which they are shifts as the search moves on. So now and then a
node is sampled: it counts what every pair would strike beyond those that rank above it.
"""

from math import comb, isqrt
from typing import NamedTuple

import numpy as np

from bnb.flow_shop.arrays import lane_type, time_before
from bnb.flow_shop.exact.nodes import Nodes, Shop, in_blocks
from bnb.flow_shop.parameters import Parameters
from bnb.kernels import inlined
from bnb.kernels.bits import count_bits, lowest_bit
from bnb.kernels.lanes import LANES, Vector, below, filled, larger, load, smaller, store

NEVER = 2**62


class JobBound(NamedTuple):
    """The pairs are listed by rank, but for `changes`."""

    in_use: int  # the first so many pairs strike
    period: int  # nodes from one sample to the next
    pairs: np.ndarray  # (pairs, 3): the first machine, the second, and the pair's place in `changes`
    by_job: np.ndarray  # (blocks of pairs, jobs, 2, LANES): the shorter time, and the excess
    changes: np.ndarray  # (side, blocks, pairs, 2, LANES): what a child adds, as any job and as the pivot
    lengths: np.ndarray  # (2, lanes of pairs): in one node, the way from head to head, and the second excess
    struck: np.ndarray  # (pairs,): in the sampled nodes
    nodes: np.ndarray  # (2,): how many were sampled, and how many have passed since the last


class Ranking:
    """Chooses the pairs for one subtree, between its slices."""

    def __init__(self, shop: Shop, all_pairs: JobBound, parameters: Parameters) -> None:
        self._all, self._parameters = all_pairs, parameters
        self.bound = no_job_bound(shop)
        self._strikes, self._samples = np.zeros(0), 0.0

    def update(self, nodes: int) -> None:
        """The subtree has had so many `nodes`."""
        bound, parameters = self.bound, self._parameters
        if not len(bound.pairs):
            own = {name: np.zeros_like(getattr(self._all, name)) for name in ("lengths", "struck", "nodes")}
            bound = self._all._replace(**own)
            self._strikes = np.zeros(len(bound.pairs))
        kept = parameters.sample_decay ** int(bound.nodes[0])
        self._strikes = kept * self._strikes + bound.struck
        self._samples = kept * self._samples + int(bound.nodes[0])
        bound.struck[:] = bound.nodes[0] = 0
        rates = self._strikes / (self._samples + parameters.sample_doubt)
        useful = rates[rates >= parameters.useful_pair][:LANES]
        in_use = len(useful) if useful.sum() >= parameters.useful_pairs else 0
        if in_use:
            order = np.argsort(-rates, kind="stable")
            self._strikes, pairs = self._strikes[order], bound.pairs[order]
            bound = bound._replace(pairs=pairs, by_job=_reordered(self._all.by_job, pairs[:, 2]))
        period = min(1 + nodes // parameters.early_samples, parameters.sample_spacing * len(bound.pairs))
        self.bound = bound._replace(in_use=in_use, period=period or 1)


def no_job_bound(shop: Shop) -> JobBound:
    """One without pairs, which strikes nothing."""
    by_job, changes, lengths = (np.zeros((0,) * axes, dtype=shop.blocks.dtype) for axes in (4, 5, 2))
    pairs, struck, nodes = (np.zeros(shape, dtype=np.int64) for shape in ((0, 3), 0, 2))
    return JobBound(0, NEVER, pairs, by_job, changes, lengths, struck, nodes)


def on_all_pairs(shop: Shop, parameters: Parameters) -> JobBound:
    """The distant pairs come first. Of many machines, only some that are evenly spaced are paired."""
    times, lane = shop.times, shop.blocks.dtype
    count = _paired_machines(times, parameters)
    chosen = np.linspace(0, times.shape[1] - 1, count).round().astype(np.int64)
    pairs = chosen[np.transpose(np.triu_indices(count, 1))]
    first, second = pairs[np.argsort(pairs[:, 0] - pairs[:, 1], kind="stable")].T
    before, shorter = time_before(times), np.minimum(times[:, first], times[:, second])
    excess = before[:, second] + times[:, second] - before[:, first] - shorter
    changes = [
        np.stack([in_blocks(near - shorter), in_blocks(near - shorter - excess)], axis=2).astype(lane)
        for near in (times[:, first], times[:, second])
    ]
    return no_job_bound(shop)._replace(
        pairs=np.column_stack([first, second, np.arange(len(pairs))]),
        by_job=np.stack([in_blocks(shorter.T.astype(lane)), in_blocks(excess.T.astype(lane))], axis=2),
        changes=np.array(changes),
        lengths=np.zeros((2, len(pairs) + -len(pairs) % LANES), dtype=lane),
        struck=np.zeros(len(pairs), dtype=np.int64),
    )


def pair_table_bytes(times: np.ndarray, parameters: Parameters) -> int:
    """Of a number for each job and pair. `by_job` takes two such, and `changes` four."""
    pairs = comb(_paired_machines(times, parameters), 2)
    return (len(times) + LANES) * (pairs + LANES) * lane_type(times).itemsize


def _paired_machines(times: np.ndarray, parameters: Parameters) -> int:
    jobs, machines = times.shape
    return min(machines, parameters.most_machines, max(2, isqrt(2 * parameters.max_sorted // jobs)))


def _reordered(by_job: np.ndarray, places: np.ndarray) -> np.ndarray:
    rows = by_job[places // LANES, :, :, places % LANES]
    return in_blocks(rows.reshape(len(places), -1)).reshape(by_job.shape)


@inlined
def prepare_pairs(bound: JobBound, nodes: Nodes, node: int) -> int:
    """Sum over the unplaced jobs. Return for how many pairs: those in use, or in a sampled node all."""
    count = bound.in_use
    bound.nodes[1] += 1
    if bound.nodes[1] >= bound.period:
        bound.nodes[0], bound.nodes[1], count = bound.nodes[0] + 1, 0, len(bound.pairs)
    for pairs in range((count + LANES - 1) // LANES):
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
    return count


@inlined
def strike_by_pairs(
    bound: JobBound, count: int, nodes: Nodes, node: int, side: int, starts: np.ndarray, cutoff: int
) -> int:
    """Strike the candidates whose bound, from their `starts`, reaches the cutoff. 0 if none is left."""
    left = 0
    for block in range(len(starts)):
        candidates = nodes.candidates[node, side, block]
        if not candidates:
            continue
        if bound.nodes[1] == 0:
            spared = candidates
            for pair in range(count):
                late = spared & ~below(_by_pair(bound, pair, nodes, node, side, starts, block), cutoff)
                bound.struck[pair] += count_bits(late)
                spared ^= late
        largest = filled(starts, 0)
        for pair in range(bound.in_use):
            largest = larger(largest, _by_pair(bound, pair, nodes, node, side, starts, block))
        nodes.candidates[node, side, block] = candidates & below(largest, cutoff)
        left |= nodes.candidates[node, side, block]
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
    changes = bound.changes[side, block, np.uintp(bound.pairs[pair, 2])]
    change = smaller(load(changes[0]), load(changes[1]) + bound.lengths[1, pair])
    return load(starts[block, near]) + change + (bound.lengths[0, pair] + nodes.heads[node, 1 - side, far])
