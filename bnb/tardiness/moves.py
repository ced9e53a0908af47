"""Three ways to rearrange the positions `first` to `last` of an order."""

import numpy as np

from bnb.kernels import inlined

ADVANCE = 0  # the last job goes first
SWAP = 1  # the first and the last change places
POSTPONE = 2  # the first job goes last
MOVES = 3


@inlined
def job_after_move(order: np.ndarray, move: int, first: int, last: int, position: int) -> int:
    """The job that the move puts at `position`."""
    if position == first and move != POSTPONE:
        return order[last]
    if position == last and move != ADVANCE:
        return order[first]
    return order[position + move - SWAP]
