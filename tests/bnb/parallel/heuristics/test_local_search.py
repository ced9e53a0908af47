from dataclasses import replace

import numpy as np
import pytest

from bnb.parallel.arrays import Reduced
from bnb.parallel.heuristics.driver import Heuristics
from bnb.search import Search
from tests.support import optimum

pytestmark = pytest.mark.kernels


def test_local_search_solves_two_machines(tied):
    for instance in (replace(each, machines=2) for each in tied(60, 7)):
        reduced = Reduced(instance, Search(instance))
        Heuristics(reduced).improve(reduced.offer(np.arange(7)[::-1].copy()))
        assert reduced.search.objective == optimum(instance), instance
