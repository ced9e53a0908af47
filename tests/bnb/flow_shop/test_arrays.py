import numpy as np

from bnb import from_order
from bnb.flow_shop.arrays import makespan, times_of
from experiments.verification.tiny import tiny_instance

CASES = [tiny_instance("flow-shop", case, seed=3) for case in range(70)]


def test_makespan_by_rows_and_by_columns():
    for instance in CASES:
        order = np.arange(instance.num_jobs)[::-1]
        assert makespan(times_of(instance), order) == from_order(instance, order).objective
