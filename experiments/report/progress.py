"""What runs had reached at each moment, from the traces in the journal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from experiments.harness.folder import Record


class Progress(NamedTuple):
    """One run that has a schedule. Values hold from their second on, and are NaN while there is none."""

    seconds: np.ndarray
    objective: np.ndarray
    bound: np.ndarray

    @property
    def first_schedule(self) -> float:
        return float(self.seconds[~np.isnan(self.objective)][0])

    def objective_at(self, seconds: np.ndarray) -> np.ndarray:
        return self._at(self.objective, seconds)

    def bound_at(self, seconds: np.ndarray) -> np.ndarray:
        return self._at(self.bound, seconds)

    def _at(self, values: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        return np.append(np.nan, values)[np.searchsorted(self.seconds, seconds, side="right")]


def progress(record: Record, end: float) -> Progress:
    """The trace of a run that took `end` seconds.

    Only the final schedule was checked, so a point that claims more than the result is not believed.
    """
    points = np.array([*record.get("trace", []), (end, record["objective"], record["bound"])], dtype=float)
    points[:, 0] = points[:, 0].clip(0, end)
    seconds, objective, bound = points[np.argsort(points[:, 0], kind="stable")].T
    objective[objective < objective[-1]] = np.nan
    bound[~(bound <= bound[-1])] = np.nan
    return Progress(seconds, np.fmin.accumulate(objective), np.fmax.accumulate(bound))


def moments(runs: Sequence[Progress], most: int) -> np.ndarray:
    """The seconds at which any of the runs moved; where those are too many, an even choice of them."""
    seconds = np.unique(np.concatenate([run.seconds for run in runs]))
    return seconds[np.unique(np.linspace(0, len(seconds) - 1, most).round().astype(int))]
