import numpy as np

from bnb.parallel.arrays import ratio_order


def test_ratios_that_are_equal_as_doubles_are_ordered_exactly():
    time, weight = np.array([999999999, 5, 1000000000, 0]), np.array([999999998, 0, 999999999, 0])
    assert time[0] / weight[0] == time[2] / weight[2]
    assert ratio_order(time, weight, time).tolist() == [3, 2, 0, 1]
