"""The open pieces that no worker has in hand, and which of them a worker gets next."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping

from bnb.search.pieces import Piece


class Waiting:
    """Work stealing: a worker goes on depth first with its own pieces, and else takes the largest of all."""

    def __init__(self, pieces: Mapping[int, Piece]) -> None:
        self._pieces = pieces
        self._numbers: set[int] = set()
        # A heap by share, and a stack for each worker. Entries that aren't in `_numbers` are stale.
        self._largest: list[tuple[float, int]] = []
        self._own: dict[int | None, list[int]] = defaultdict(list)  # the most urgent last
        self.add(None, pieces)

    def __len__(self) -> int:
        return len(self._numbers)

    def add(self, worker: int | None, numbers: Iterable[int]) -> None:
        """Take in pieces, the most urgent first."""
        numbers = list(numbers)
        self._numbers.update(numbers)
        self._own[worker] += reversed(numbers)
        for number in numbers:
            heapq.heappush(self._largest, (-self._pieces[number].share, number))
        if len(self._largest) > 4 * len(self._numbers):
            self._largest = sorted((-self._pieces[number].share, number) for number in self._numbers)

    def discard(self, numbers: Iterable[int]) -> None:
        self._numbers.difference_update(numbers)

    def take(self, worker: int, most: int) -> list[int]:
        """Small pieces go several to a turn, but half of a worker's own stay for others to steal."""
        own = self._own[worker] = [number for number in self._own[worker] if number in self._numbers]
        taken = [own.pop() if own else self._steal()]
        room = (sum(self._pieces[number].share for number in own) - self._pieces[taken[0]].share) / 2
        while own and len(taken) < most and self._pieces[own[-1]].share < room:
            room -= self._pieces[own[-1]].share
            taken.append(own.pop())
        self.discard(taken)
        return taken

    def _steal(self) -> int:
        while (number := heapq.heappop(self._largest)[1]) not in self._numbers:
            pass
        return number
