"""The dominance rule that holds for every problem."""

import numpy as np

from bnb.kernels import allocating
from bnb.tree.node import ANY_MACHINE, Node


@allocating
def no_later(a: Node, b: Node) -> bool:
    """`a` is no dearer, and has every machine and job ready no later. So is whatever follows it."""
    if a.cost > b.cost:
        return False
    for job in a.remaining:
        if a.ready[job] > b.ready[job]:
            return False
    if len(a.free) > 1 and a.machine[0, 0] == ANY_MACHINE:
        return bool((np.sort(a.free) <= np.sort(b.free)).all())
    return bool((a.free <= b.free).all())
