"""What is known of each problem before an engine starts. A module per problem provides a `Preparation`."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from baselines.reduction import Precision, Reduction

# The quadratic dispatch rules place this many jobs at most, so that the engine is left some time.
MAX_PLACED_JOBS = 2000


class Preparation(Protocol):
    def first_order(self, instance: Any, stopped: Callable[[], bool]) -> list[int]:
        """A start, by a textbook rule. Once `stopped()`, a slow rule appends the other jobs as they come."""

    def simple_bound(self, instance: Any) -> int:
        """No schedule costs less."""

    def reduce(self, instance: Any, order: Sequence[int], precision: Precision) -> Reduction:
        """The instance for an engine, with its horizon and the cost of `order` within `precision`."""
