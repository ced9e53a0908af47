"""The instance as a table of times, (jobs, machines), with sums and sorts over it. It loads no kernel."""

import numpy as np

from bnb.flow_shop.problem import FlowShop, flow_shop
from bnb.problem.limits import MAX_COST

# One for each `lane_type`. Their proofs last long enough to fill the tables of the set bound.
SAMPLE_SHOPS = {
    lane: FlowShop(np.array(flow_shop(jobs=6, machines=8, seed=2).processing) * scale + 1)
    for lane, scale in (("int16", 1), ("int32", 100), ("int64", 10**7))
}


def times_of(instance: FlowShop) -> np.ndarray:
    return np.array(instance.processing, dtype=np.int64)


def unit_of(times: np.ndarray) -> int:
    return int(np.gcd.reduce(times, axis=None)) or 1


def lane_type(times: np.ndarray) -> np.dtype:
    """The narrowest integers that hold every bound.

    Each operation on a path through the table enters a new job or a new machine, which limits a makespan.
    A bound is such a path, except that its head and its tail may pass through the same job.
    """
    longest_path = int(times.max(axis=1).sum()) + int(times.max(axis=0).sum())
    largest = longest_path + int(times.sum(axis=1).max())
    # In 64 bits: a bound counts no operation twice, and all of them sum to less than 2^62.
    return np.dtype("int16" if largest < 2**15 - 1 else "int32" if largest < 2**31 - 1 else "int64")


def sample_like(instance: FlowShop) -> FlowShop:
    """A small shop that needs the same compiled code."""
    times = times_of(instance)
    return SAMPLE_SHOPS[lane_type(times // unit_of(times)).name]


def makespan(times: np.ndarray, order: np.ndarray) -> int:
    """The longest path through the table, which is the same by rows as by columns."""
    table = times[order]
    rows = table if len(table) < table.shape[1] else table.T
    ends = np.zeros(rows.shape[1], dtype=np.int64)
    for row in rows:
        total = np.cumsum(row)
        ends = np.maximum.accumulate(ends - total + row) + total
    return int(ends[-1])


def time_before(times: np.ndarray) -> np.ndarray:
    """Each job's work on the machines before each machine."""
    return np.cumsum(times, axis=1) - times


def time_after(times: np.ndarray) -> np.ndarray:
    return time_before(times[:, ::-1])[:, ::-1]


def machine_bounds(times: np.ndarray) -> np.ndarray:
    """For each machine: the shortest way to it, all its work, and the shortest way from it."""
    return time_before(times).min(axis=0) + times.sum(axis=0) + time_after(times).min(axis=0)


def johnson_order(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Row by row: jobs shorter on the first machine by rising time, then the rest by falling second time."""
    return np.argsort(np.where(first < second, first - MAX_COST, MAX_COST - second), kind="stable")


def summed_order(times: np.ndarray) -> np.ndarray:
    """Johnson's order for the sum of all machines but the last, and the sum of all but the first."""
    return johnson_order(times[:, :-1].sum(axis=1), times[:, 1:].sum(axis=1))
