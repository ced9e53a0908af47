"""What needs no compiled code: the table of times, (jobs, machines), and sums over it."""

import numpy as np

from bnb.instances import FlowShop


def times_of(instance: FlowShop) -> np.ndarray:
    return np.array(instance.processing, dtype=np.int64)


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
