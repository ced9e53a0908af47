"""Duals for times that are too large for the table, from a copy of the jobs with rounded times."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from bnb.parallel.bounds import Windows, eastman_duals, root_windows
from bnb.parallel.jobs import Jobs
from bnb.parallel.smoothing import cool
from bnb.parallel.table import count_cells, new_table
from bnb.search import Search

# The copy's table has about so many cells at most, and its longest job so many units: finer is slower.
MOST_CELLS = 2_000_000
MOST_UNITS = 500
# Later ascents would only fit the rounding errors.
ASCENTS = 5


def coarse_duals(
    search: Search, jobs: Jobs, windows: Windows, temperature: float
) -> Iterator[tuple[np.ndarray, int]]:
    """The duals and the work of each ascent on the copy."""
    cells = min(MOST_CELLS, search.memory // 4 // 32)
    unit = max(1.0, count_cells(windows) / cells, jobs.time.max() / MOST_UNITS)
    copy = jobs._replace(time=np.rint(jobs.time / unit).astype(np.int64))
    # The duals must suit the envelope, which knows no windows.
    wide = root_windows(copy)
    wide.earliest[:], wide.latest[:], wide.least[:] = 0, wide.most[-1], 0
    true_start, start = eastman_duals(jobs), eastman_duals(copy)
    ascents = cool(search, copy, new_table(wide), wide, start, temperature / unit, np.inf)
    for flow, work in islice(ascents, ASCENTS):
        # Only the change is carried over, which cancels most of the rounding.
        yield true_start + unit * (flow.duals - start), work
