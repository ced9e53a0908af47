"""How a user's function reports its progress."""

from bnb.problem.decimals import Number, number
from bnb.search import MAX_TRACE_POINTS, Search


class Improvements:
    """What a function gets as `on_improvement`: called with a schedule's cost, it notes the time."""

    def __init__(self, search: Search) -> None:
        self.trace: list[tuple[float, Number | None, Number | None]] = []
        self._search = search
        self._best: Number | None = None

    def __call__(self, objective: Number) -> None:
        if self._best is None or objective < self._best:
            self._best = number(objective)
            if len(self.trace) >= MAX_TRACE_POINTS:
                del self.trace[1::2]
            self.trace.append((round(self._search.elapsed, 6), self._best, None))
