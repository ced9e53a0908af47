"""When each job may start, and which go before which.

A problem's windows and precedences keep at least one optimal schedule, also when all are used together.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Rules that compare all pairs of jobs are skipped on more jobs than this.
MAX_COMPARED_JOBS = 500

# True at [i, j] where job i goes before job j.
Relation = NDArray[np.bool_]


class Window(NamedTuple):
    """The first and the last time at which a job may start."""

    earliest: int
    latest: int


def no_greater(*columns: Sequence[int]) -> Relation:
    """Job i goes before job j if it is greater in no column. Equal jobs go by their numbers."""
    values = np.array(columns)
    at_most = (values[:, :, None] <= values[:, None, :]).all(axis=0)
    return at_most & ~np.tril(at_most.T)


def direct_pairs(before: Relation) -> list[tuple[int, int]]:
    """The pairs of a transitive relation that no two others imply."""
    direct = [row & ~before[row].any(axis=0) for row in before]
    return [(i, j) for i, j in np.argwhere(direct).tolist()]
