"""The state of a long proof, which changes by one worker's report at a time."""

from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from bnb.problem.limits import MAX_COST
from bnb.search.pieces import Piece


class Split(NamedTuple):
    """What became of one piece."""

    number: int
    seconds: float
    left: list[Piece]  # none if it is finished


class Report(NamedTuple):
    """What a turn did. Its splits drop whatever doesn't beat `objective`, so they need that schedule."""

    splits: list[Split]
    objective: int
    order: list[int] | None  # None unless it beats the schedule that the turn began with
    bound: int
    seconds: float
    nodes: int


@dataclass
class Proof:
    """At all times: if a schedule beats the incumbent, an open piece holds one that is as good."""

    open: dict[int, Piece] = field(default_factory=lambda: {0: Piece()})
    numbered: int = 1  # how many pieces were ever made, and so the next one's number
    objective: int = MAX_COST
    order: list[int] | None = None
    bound: int = 0
    share: float = 0.0  # the estimated part of the work that is done
    seconds: float = 0.0  # of all workers together
    nodes: int = 0
    turns: int = 0

    @property
    def complete(self) -> bool:
        return self.bound >= self.objective

    @property
    def work_left(self) -> float:
        """An estimate, in seconds of one worker."""
        return self.seconds * (1 - self.share) / self.share if self.share else inf

    def apply(self, report: Report) -> list[int]:
        """Replace the pieces that were worked on by what is left of them. Returns the new ones' numbers."""
        if report.order is not None and report.objective < self.objective:
            self.objective, self.order = report.objective, report.order
        if report.objective < self.objective:
            raise ValueError(f"a turn relies on a schedule of {report.objective} that nobody has")
        first = self.numbered
        for number, _, left in report.splits:
            self.share += max(0.0, self.open.pop(number).share - sum(piece.share for piece in left))
            self.open.update(enumerate(left, self.numbered))
            self.numbered += len(left)
        self.bound = max(self.bound, report.bound, 0 if self.open else self.objective)
        self.share = 1.0 if self.complete else self.share
        self.seconds += report.seconds
        self.nodes += report.nodes
        self.turns += 1
        return list(range(first, self.numbered))
