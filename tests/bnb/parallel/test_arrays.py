import numpy as np

from bnb.parallel.arrays import never_late, ratio_order


def test_ratios_that_are_equal_as_doubles_are_ordered_exactly():
    time, weight = np.array([999999999, 5, 1000000000, 0]), np.array([999999998, 0, 999999999, 0])
    assert time[0] / weight[0] == time[2] / weight[2]
    assert ratio_order(time, weight, time).tolist() == [3, 2, 0, 1]


def test_a_job_that_is_never_late_may_free_another():
    # Job 2 starts by (3 + 4 + 5) // 2. Without it, job 0 starts by (4 + 5) // 2. Job 3 may then start at 2.
    assert never_late(np.array([3, 4, 6, 5]), np.array([4, 0, 6, 1]), machines=2).tolist() == [0, 2]
