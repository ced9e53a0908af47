"""What a linear model needs of an engine. Both PuLP and CP-SAT provide it."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol

Variable = Any
# No variable may come twice.
Terms = Iterable[tuple[Variable, Any]]
# The value of each variable in a solution.
Values = Callable[[Variable], Any]
# From a solution to its order of jobs.
Decoder = Callable[[Values], Iterable[int]]


class Linear(Protocol):
    def reserve(self, model: str, variables: int, rows: int, nonzeros: int) -> None:
        """Raise `Unsupported` if a model of this size is too large."""

    def variable(self, least: int, most: int, start: int, *, whole: bool = False) -> Variable:
        """`start` is its value in the task's first schedule."""

    def at_least(self, terms: Terms, value: int) -> None: ...

    def exactly(self, terms: Terms, value: int) -> None: ...

    def minimise(self, terms: Terms) -> None: ...
