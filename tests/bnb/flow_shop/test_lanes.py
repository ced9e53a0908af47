import numpy as np
import pytest
from numba import njit

from bnb.flow_shop.lanes import LANES, add_ratio, below, filled, larger, least, load, plus, store

pytestmark = pytest.mark.kernels


def every_operation(table, number, lanes, ratios):
    vector = larger(plus(load(table[0]), load(table[1])), number)
    store(table[2], plus(larger(vector, filled(table, number + 5)), -3))
    store(ratios, add_ratio(load(ratios), load(table[0]), vector))
    return below(vector, number + 1), least(vector, lanes)


@pytest.mark.parametrize("lane", [np.int16, np.int32, np.int64])
def test_compiled_operations_agree_with_numpy(lane):
    compiled, random, half = njit(every_operation), np.random.default_rng(0), np.iinfo(lane).max // 2
    for lanes in [1, 2**31, 2**32 - 1, *random.integers(1, 2**32, 20).tolist()]:
        table, ratios = random.integers(0, half, (3, LANES), dtype=lane), random.random(LANES, np.float32)
        expected_table, expected_ratios = table.copy(), ratios.copy()
        expected = every_operation(expected_table, half, lanes, expected_ratios)
        assert compiled(table, half, lanes, ratios) == expected
        assert (table == expected_table).all()
        assert ratios == pytest.approx(expected_ratios)
