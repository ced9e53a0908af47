"""What the two beams share: finding equal states, and choosing the best."""

import numpy as np

from bnb.kernels import inlined, subroutine

BISECTIONS = 24  # for the rank that separates the kept states from the dropped
SPARE_SHARE = 1 / 16  # they end early once less than this share of the width is left to chance


@subroutine
def threshold(width: int, ranks: np.ndarray) -> tuple[float, float, int]:
    """(low, high, spare): all ranks below `low` fit, and `spare` more from those up to `high`."""
    if len(ranks) <= width:
        return np.inf, np.inf, 0
    low, high, spare = np.inf, -np.inf, width
    for rank in ranks:
        low, high = min(low, rank), max(high, rank)
    for _ in range(BISECTIONS):
        middle, below = (low + high) / 2, 0
        for i in range(len(ranks)):
            below += ranks[i] < middle
        if below > width:
            high = middle
        else:
            low, spare = middle, width - below
            if spare < SPARE_SHARE * width:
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
