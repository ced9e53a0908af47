import numpy as np
import pytest
from numba import njit

from bnb.kernels.bits import count_bits, highest_bit, lowest_bit
from bnb.kernels.lanes import (
    LANES,
    below,
    blend,
    filled,
    floats,
    lane_of,
    larger,
    least,
    load,
    load_half,
    store,
)

pytestmark = pytest.mark.kernels


def every_operation(table, number, lanes, ratios):
    vector = larger(load(table[0]) + load(table[1]), number)
    store(table[2], blend(lanes, larger(vector, filled(table, number + 5)) - 3, 7))
    store(ratios, load(ratios) * 2 + floats(load(table[0])) / (floats(vector) + 1))
    half = load_half(table[0], 5)
    bits = count_bits(lanes), lowest_bit(lanes), highest_bit(lanes)
    return below(vector, number + 1), least(vector, lanes), below(half, number // 2), lane_of(half, 3), bits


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
