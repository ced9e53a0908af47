from random import Random

import numpy as np
import pytest

from bnb.kernels.heap import sort_by_key


@pytest.mark.parametrize("count", [0, 1, 2, 7, 32, 33, 64, 201])
def test_sorts_by_key_and_then_by_index(count):
    random = Random(count)
    key = np.array([random.randint(-5, 5) for _ in range(2 * count)])
    chosen = random.sample(range(2 * count), count)
    indices = np.array(chosen, np.int64)
    sort_by_key(indices, key)
    assert list(indices) == sorted(chosen, key=lambda index: (key[index], index))
