"""The job shop's side of a long proof (`bnb.search.pieces`).

A piece lists the decisions of a part, one after the other (`exact.decisions`). A worker runs the portfolio
of one thread, whose exact search keeps to the piece. Its clauses follow from the horizon alone, so they serve
every piece, whatever becomes of an answer.
"""

from itertools import chain

from bnb.errors import InputError
from bnb.job_shop.arrays import new_shop
from bnb.job_shop.exact.allocation import most_decisions
from bnb.job_shop.exact.cubes import OpenParts
from bnb.job_shop.exact.splitting import Part
from bnb.job_shop.parameters import DEFAULTS, Parameters
from bnb.job_shop.portfolio import Portfolio
from bnb.job_shop.problem import JobShop
from bnb.job_shop.solver import start, warm_up
from bnb.search import Search
from bnb.search.pieces import Piece

__all__ = ["PieceSolver", "warm_up"]


class PieceSolver:
    def __init__(
        self, instance: JobShop, search: Search, *, heuristic: bool = True, parameters: Parameters = DEFAULTS
    ) -> None:
        self.search, self.shop, self.parameters = search, new_shop(instance), parameters
        start(search, self.shop, heuristic, parameters)
        self.portfolio = Portfolio(search, self.shop, 0, search.memory, heuristic, parameters)

    def advance(self, piece: Piece, *, parts: int, age: float) -> list[Piece]:
        portfolio, open_parts = self.portfolio, OpenParts(self._part(piece))
        if piece.decisions and portfolio.exact is None:  # whoever split the proof has done the opening
            portfolio.tabu_credit = 0
        portfolio.thrift = max(1, age / self.parameters.young_seconds) ** -0.5
        portfolio.parts = open_parts
        portfolio.run()
        if portfolio.exact:
            portfolio.exact.put_back()
        left = list(iter(lambda: open_parts.take(0), None))
        if left == [open_parts.first] and piece.seconds > self.parameters.stuck_seconds:
            parts = max(2, parts)
        self._split(left, parts)
        if (exact := portfolio.exact) and exact.refuted:  # a split may end the proof, too
            self.search.raise_bound((exact.horizon + 1) * self.shop.unit)
        elif exact and not (exact.active or portfolio.heuristic or self.search.proven):
            raise InputError("the exact search doesn't fit in memory")
        pieces = [Piece(tuple(chain(*part.decisions)), part.share) for part in left]
        return [] if self.search.proven else pieces

    def _split(self, left: list[Part], parts: int) -> None:
        """Split the largest of `left` until there are so many."""
        for _ in range(2 * parts):  # a try may only settle what it probes
            if not 0 < len(left) < parts or self.search.proven:
                return
            largest = max(range(len(left)), key=lambda i: left[i].share)
            left[largest : largest + 1] = self.portfolio.exact_search().split(left[largest])[::-1]

    def _part(self, piece: Piece) -> Part:
        numbers, name = piece.decisions, f"the piece {piece.decisions!r:.80}"
        decisions = tuple(zip(numbers[::2], numbers[1::2], strict=False))
        if len(numbers) % 2 or len(decisions) > most_decisions(self.shop):
            raise InputError(f"{name} has an odd count of numbers, or more than any split gives")
        if not all(self._is_decision(*decision) for decision in decisions):
            raise InputError(f"{name} has what is neither a pair of a machine nor a start of this shop")
        pairs = [frozenset(decision) for decision in decisions if decision[0] >= 0]
        if len(set(pairs)) < len(pairs):
            raise InputError(f"{name} decides a pair twice")
        return Part(decisions, piece.share)

    def _is_decision(self, subject: int, other: int) -> bool:
        operations, machine = range(len(self.shop.job)), self.shop.machine
        if subject < 0:
            return ~subject in operations and 0 < abs(other) <= self.shop.total - self.shop.duration[~subject]
        known = subject in operations and other in operations
        return known and subject != other and machine[subject] == machine[other]
