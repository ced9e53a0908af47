"""How the parts of a solver share one thread.

A solver lists its parts: a start, a bound, the heuristics, and last the exact search. Each is a generator
that does a slice of work, reports what it found to the `Search`, and yields the amount of that work.

The last part *leads*: for each unit of its work, every other part is credited with its `share`. A turn goes
to the first part that has credit, and else to the leader. If the leader ends or isn't ready, the part before
it leads. Turns depend on work alone, never on the clock, so a search on one thread repeats exactly.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from math import inf

from bnb.search import Search

Slices = Iterator[int]

# As a part's credit: it runs to its end before any later part has a turn.
FIRST = inf


@dataclass(eq=False)
class Part:
    name: str
    slices: Slices
    share: float | Callable[[], float] = 0.0  # its work for each unit of the leader's
    credit: float = 0.0  # work that it does before the leader goes on
    ready: Callable[[], bool] = lambda: True  # whether it has anything to do just now
    work: int = 0  # done so far


class Scheduler:
    """An iterator over the slices of all its parts, so it can itself be a part of another."""

    def __init__(self, parts: Iterable[Part]) -> None:
        self.parts = list(parts)  # those that have not ended

    def run(self, search: Search) -> None:
        """Give turns while the search is running, and at least one, so that there is a schedule."""
        for _ in self:
            if not search.running():
                return

    def __iter__(self) -> Slices:
        return self

    def __next__(self) -> int:
        while ready := [part for part in self.parts if part.ready()]:
            *others, leader = ready
            part = next((part for part in others if part.credit > 0), leader)
            work = next(part.slices, None)
            if work is None:
                self.parts.remove(part)
                continue
            part.work += work
            if part is leader:
                for other in others:
                    other.credit += work * (other.share() if callable(other.share) else other.share)
            else:
                part.credit -= work
            return work
        raise StopIteration
