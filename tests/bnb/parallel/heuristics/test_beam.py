import numpy as np
import pytest

from bnb.parallel.arrays import proven
from bnb.parallel.exact.dominance import root_windows
from bnb.parallel.exact.ratio.relaxation import new_relaxation, price
from bnb.parallel.heuristics import beam

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("breakpoints", [0, 256])
@pytest.mark.parametrize("width", [1, 3, 1000])
def test_a_beam_finds_the_optimum_or_admits_that_it_dropped_it(enumerated, some_duals, width, breakpoints):
    dropped = 0
    for case, (jobs, optimum, _) in enumerate(enumerated):
        windows = root_windows(jobs)
        relaxation, states = (
            new_relaxation(jobs, windows, breakpoints),
            beam.new_beam(jobs, width, True),
        )
        price(relaxation, windows, some_duals(jobs, case))
        while not beam.advance_beam(states, relaxation, windows, 2 * optimum + relaxation.margin, budget=1)[
            0
        ]:
            pass
        found = jobs.weight @ beam.best_starts(states) if states.size[0] else np.inf
        assert found == optimum or proven(states.least_dropped[0], relaxation.margin) <= optimum < found
        dropped += states.least_dropped[0] < np.inf
    assert bool(dropped) == (width < 1000)
