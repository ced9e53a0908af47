"""What the two beams share: finding equal states, and choosing the best."""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, subroutine
from bnb.parallel.parameters import Parameters


class Selection(NamedTuple):
    width: int
    bisections: int
    least_spare: float


def new_selection(width: int, parameters: Parameters) -> Selection:
    return Selection(width, parameters.bisections, parameters.spare_share * width)


@subroutine
def threshold(selection: Selection, ranks: np.ndarray) -> tuple[float, float, int]:
    """(low, high, spare): all ranks below `low` fit, and `spare` more from those up to `high`."""
    if len(ranks) <= selection.width:
        return np.inf, np.inf, 0
    low, high, spare = np.inf, -np.inf, selection.width
    for rank in ranks:
        low, high = min(low, rank), max(high, rank)
    for _ in range(selection.bisections):
        middle, below = (low + high) / 2, 0
        for i in range(len(ranks)):
            below += ranks[i] < middle
        if below > selection.width:
            high = middle
        else:
            low, spare = middle, selection.width - below
            if spare < selection.least_spare:
                break
    return low, high, spare


@inlined
def clear_slots(slots: np.ndarray, entries: int) -> int:
    """Empty enough of a hash table, which has four slots for each entry, and return the mask of that part."""
    size = 2
    while size < 2 * entries:
        size *= 2
    for slot in range(size):
        slots[slot] = -1
    return size - 1


@inlined
def hashed(number: int) -> int:
    mixed = number * 0x2545F4914F6CDD1D
    return (mixed ^ (mixed >> 29)) * 0x5851F42D4C957F2D
