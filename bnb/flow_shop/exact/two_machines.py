"""The two-machine bound with lags (Lageweg, Lenstra & Rinnooy Kan 1978).

Let the machines between a pair take any number of jobs at once. What is left is solved by Johnson's rule on
the times plus the lag, and that order serves for every subset of the jobs, so it is sorted once.
"""

from math import isqrt
from typing import NamedTuple

import numpy as np

from bnb.flow_shop.arrays import johnson_order, machine_bounds, time_after, time_before
from bnb.flow_shop.exact.bounds import Children
from bnb.flow_shop.exact.job_bound import MOST_PAIRS
from bnb.flow_shop.exact.nodes import FRONT, Nodes, VectorShop, has_job, walk
from bnb.kernels import inlined
from bnb.kernels.lanes import LANES

NO_PATH = 0  # the length where there is no path: never the longest, even with a job's time taken off
MOST_SORTED = 200_000  # jobs times pairs of machines; more delay the start


class Pairs(NamedTuple):
    # The instance's, and never changed:
    machines: np.ndarray  # (pairs, 2), the pair with the largest root bound first
    order: np.ndarray  # (pairs, jobs): Johnson's
    before: np.ndarray  # (jobs, machines): a job's time on the machines before each
    # One subtree's own:
    chosen: np.ndarray  # the pairs that are in use
    struck: np.ndarray  # (pairs,): how many candidates each has struck
    jobs: np.ndarray  # (jobs + 1,): the unplaced ones in Johnson's order
    path: np.ndarray  # (jobs,): the length of the path that changes machines at each of them
    longest_before: np.ndarray  # (jobs,): the longest of the paths that change earlier


def strongest_pairs(times: np.ndarray) -> tuple[Pairs, int]:
    """The pairs with the largest bounds at the root, and the largest of those bounds."""
    machines = _promising_machines(times)
    first, second = (machines[each] for each in np.triu_indices(len(machines), 1))
    before = time_before(times)
    on_first, on_second = times.T[first], times.T[second]
    lag = before.T[second] - before.T[first] - on_first
    order = johnson_order(on_first + lag, on_second + lag)
    on_first, lag, on_second = (np.take_along_axis(each, order, 1) for each in (on_first, lag, on_second))
    paths = np.cumsum(on_first, axis=1) + lag + np.cumsum(on_second[:, ::-1], axis=1)[:, ::-1]
    bounds = before.min(axis=0)[first] + paths.max(axis=1) + time_after(times).min(axis=0)[second]
    best = np.argsort(-bounds, kind="stable")[:MOST_PAIRS]
    pairs = new_pairs(np.column_stack([first[best], second[best]]), order[best], before)
    return pairs, int(bounds.max(initial=0))


def new_pairs(machines: np.ndarray, order: np.ndarray, before: np.ndarray) -> Pairs:
    """None is in use."""
    count, jobs = order.shape
    own = (np.zeros(size, dtype=np.int64) for size in (0, count, jobs + 1, jobs, jobs))
    return Pairs(machines, order, before, *own)


def _promising_machines(times: np.ndarray) -> np.ndarray:
    """The outer two, and as many of the busiest as can be paired quickly."""
    busiest = np.argsort(-machine_bounds(times), kind="stable")[: isqrt(2 * MOST_SORTED // len(times))]
    return np.array(sorted({0, times.shape[1] - 1, *busiest.tolist()}))


@inlined
def bound_by_johnson(
    shop: VectorShop,
    pairs: Pairs,
    pair: int,
    nodes: Nodes,
    node: int,
    side: int,
    cutoff: int,
    children: Children,
) -> None:
    """Raise the bounds of the candidates at `side`, and strike those that reach the cutoff.

    Without a child's job, the paths that change machines before it lose its second time, and those that
    change after it lose its first. So one scan each way bounds all the children.
    """
    first, second = pairs.machines[pair, 0], pairs.machines[pair, 1]
    longest_after = NO_PATH
    for i in range(_scan_paths(shop, pairs, pair, nodes, node) - 1, -1, -1):
        job = pairs.jobs[i]
        block, lane = job // LANES, job % LANES
        if has_job(nodes.candidates[node, side], job):
            changing_before = pairs.longest_before[i] - shop.times[job, second]
            rest = max(changing_before, longest_after - shop.times[job, first])
            near, far = (first, second) if side == FRONT else (second, first)
            bound = _end(shop, nodes, node, side, job, near) + rest + nodes.heads[node, 1 - side, far]
            if bound >= cutoff:
                nodes.candidates[node, side, block] ^= 1 << lane
                pairs.struck[pair] += 1
            elif bound > children.bounds[side, block, lane]:
                children.bounds[side, block, lane] = bound
        longest_after = max(longest_after, pairs.path[i])


@inlined
def _scan_paths(shop: VectorShop, pairs: Pairs, pair: int, nodes: Nodes, node: int) -> int:
    """List the unplaced jobs with their paths, and count them."""
    count = 0
    for job in pairs.order[pair]:
        pairs.jobs[count] = job
        count += has_job(nodes.unplaced[node], job)
    first, second = pairs.machines[pair, 0], pairs.machines[pair, 1]
    length, longest = nodes.work[node, second], NO_PATH
    for i in range(count):
        job = pairs.jobs[i]
        pairs.path[i] = length + pairs.before[job, second] - pairs.before[job, first]
        pairs.longest_before[i] = longest
        longest = max(longest, pairs.path[i])
        length += shop.times[job, first] - shop.times[job, second]
    return count


@inlined
def _end(shop: VectorShop, nodes: Nodes, node: int, side: int, job: int, machine: int) -> int:
    """How far from `side` the job would leave `machine`, if it came next there."""
    k, _, step = walk(side, shop.times.shape[1])
    end = nodes.heads[node, side, k] + shop.times[job, k]
    while k != np.uintp(machine):
        k += step
        end = max(end, nodes.heads[node, side, k]) + shop.times[job, k]
    return end
