"""A CP-SAT model that watches the clock and the memory while it is built, and hints at a start."""

from collections.abc import Iterable

from ortools.sat.python import cp_model

from baselines.linear import Terms
from baselines.task import Task
from baselines.windows import Window

# Peak memory up to the first nodes, in the model and again in each worker.
BYTES_PER_VARIABLE_OR_ROW = 800
BYTES_PER_NONZERO = 150


class Model(cp_model.CpModel):
    """A `Linear` in which every variable is whole, with intervals besides."""

    def __init__(self, task: Task) -> None:
        super().__init__()
        self._task = task

    def reserve(self, model: str, variables: int, rows: int, nonzeros: int) -> None:
        size = (variables + rows) * BYTES_PER_VARIABLE_OR_ROW + nonzeros * BYTES_PER_NONZERO
        self._task.require_memory(model, size * (1 + self._task.search.limits.threads))

    def variable(self, least: int, most: int, start: int, *, whole: bool = True) -> cp_model.IntVar:
        self._task.raise_if_stopped()
        variable = self.new_int_var(least, most, "")
        self.add_hint(variable, min(max(start, least), most))
        return variable

    def at_least(self, terms: Terms, value: int) -> None:
        self.add(self._sum(terms) >= value)

    def exactly(self, terms: Terms, value: int) -> None:
        self.add(self._sum(terms) == value)

    def minimise(self, terms: Terms) -> None:
        self.minimize(self._sum(terms))

    def intervals(
        self, windows: Iterable[Window], durations: Iterable[int]
    ) -> tuple[list[cp_model.IntVar], list[cp_model.IntervalVar]]:
        """A start and an interval for each operation, by job."""
        starts, intervals = [], []
        for window, duration, first in zip(windows, durations, self._task.schedule, strict=True):
            starts.append(self.variable(*window, first.start))
            intervals.append(self.new_fixed_size_interval_var(starts[-1], duration, ""))
        return starts, intervals

    def tardiness(
        self, starts: Iterable[cp_model.IntVar], windows: Iterable[Window], slacks: Iterable[int]
    ) -> list[cp_model.IntVar]:
        """By how much each job starts after its slack, the last start at which it is on time."""
        late = []
        for start, window, slack, first in zip(starts, windows, slacks, self._task.schedule, strict=True):
            late.append(self.variable(0, max(0, window.latest - slack), first.start - slack))
            self.add(late[-1] >= start - slack)
        return late

    def _sum(self, terms: Terms) -> cp_model.LinearExpr:
        self._task.raise_if_stopped()
        pairs = list(terms)
        return cp_model.LinearExpr.weighted_sum([each for each, _ in pairs], [factor for _, factor in pairs])
