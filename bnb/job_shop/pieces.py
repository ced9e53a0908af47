"""The job shop's side of a long proof (`bnb.search.pieces`).

A piece's decisions are operations, numbered from 0 job by job, in twos: the first precedes the second on
their machine. A worker runs the portfolio of one thread, whose exact search keeps to the piece. Its clauses
follow from the horizon alone, so they serve every piece, whatever becomes of an answer.
"""

from itertools import chain

from bnb.errors import InputError
from bnb.job_shop.arrays import new_shop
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
        return [] if self.search.proven else [Piece(tuple(chain(*part.pairs)), part.share) for part in left]

    def _split(self, left: list[Part], parts: int) -> None:
        """Split the largest of `left` until there are so many."""
        for _ in range(2 * parts):  # a try may only rule pairs out
            if not 0 < len(left) < parts or self.search.proven:
                return
            largest = max(range(len(left)), key=lambda i: left[i].share)
            left[largest : largest + 1] = self.portfolio.exact_search().split(left[largest])[::-1]

    def _part(self, piece: Piece) -> Part:
        decisions, machine = piece.decisions, self.shop.machine
        pairs = tuple(zip(decisions[::2], decisions[1::2], strict=False))
        if len(decisions) % 2 or not all(0 <= operation < len(machine) for operation in decisions):
            raise InputError(f"the piece {decisions!r:.80} doesn't list operations of this shop in twos")
        if any(first == second or machine[first] != machine[second] for first, second in pairs):
            raise InputError(f"the piece {decisions!r:.80} has a pair that isn't two operations of a machine")
        if len(set(map(frozenset, pairs))) < len(pairs):
            raise InputError(f"the piece {decisions!r:.80} decides a pair twice")
        return Part(pairs, piece.share)
