"""How branch-and-price splits a node."""

import numpy as np

from bnb.parallel.arrays import Jobs
from bnb.parallel.exact.dominance import Windows, propagate
from bnb.parallel.exact.smoothing import Flow


def branch(jobs: Jobs, windows: Windows, flow: Flow) -> list[Windows]:
    """Split the window of the job whose starts differ most, at their mean. Any flow gives a valid split."""
    job = np.argmax(np.where(windows.earliest < windows.latest, np.nan_to_num(flow.spread), -1))
    split = int(np.clip(np.nan_to_num(flow.mean[job]), windows.earliest[job], windows.latest[job] - 1))
    early, late = windows.copy(), windows.copy()
    early.latest[job], late.earliest[job] = split, split + 1
    return [child for child in (late, early) if propagate(jobs, child)]
