"""How branch-and-price splits a node."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnb.parallel.arrays import Jobs
from bnb.parallel.exact.dominance import Windows, propagate
from bnb.parallel.exact.lbfgs import Flow
from bnb.parallel.exact.nodes import Node


class Split(NamedTuple):
    """The job starts by `start`, or later."""

    job: int
    start: int


def widest_spread(windows: Windows, flow: Flow) -> Split:
    """Split the window of the job whose starts differ most, at their mean. Any flow gives a valid split."""
    job = int(np.argmax(np.where(windows.earliest < windows.latest, np.nan_to_num(flow.spread), -1)))
    return Split(
        job, int(np.clip(np.nan_to_num(flow.mean[job]), windows.earliest[job], windows.latest[job] - 1))
    )


def children(jobs: Jobs, node: Node, split: Split) -> list[Node]:
    """The two sides of a split, but for one that the precedences rule out."""
    early, late = node.windows.copy(), node.windows.copy()
    early.latest[split.job], late.earliest[split.job] = split.start, split.start + 1
    return [replace(node, windows=windows) for windows in (late, early) if propagate(jobs, windows)]
