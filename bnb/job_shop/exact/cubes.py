"""A long proof goes part by part: cube and conquer (Heule, Kullmann, Wieringa & Biere 2011).

A part that outlasts a short turn is split in two by `splitting`, and the halves are searched depth first. Its
decisions are only assumed, so each clause holds for all parts. Threads and workers divide the parts.

Depth first, a better schedule might wait long for its part's turn. So the search also *roams* among all
schedules: until they have stalled for the first time, and ever more seldom after that.
"""

import threading
from collections import defaultdict, deque
from math import inf

import numpy as np
from numpy.random import Generator

from bnb.job_shop.arrays import Shop
from bnb.job_shop.exact.certificate import Proof
from bnb.job_shop.exact.driver import NEVER, ExactSearch
from bnb.job_shop.exact.splitting import Lookahead, Part
from bnb.job_shop.parameters import Parameters

WHOLE = Part()


class OpenParts:
    """What is left of `first`. Threads may share it: each has a stack, and when that is empty it steals."""

    def __init__(self, first: Part = WHOLE) -> None:
        self.first = first
        self.count = 1  # with those that are being searched
        self.closed = 0.0  # the sum of the shares of the parts that are closed
        self.horizon = inf  # the least under which a part was closed
        self._stacks: defaultdict[int, deque[Part]] = defaultdict(deque, {0: deque([first])})
        self._lock = threading.Lock()

    @property
    def of_piece(self) -> bool:
        """Whether they began as one piece of a long proof, and not as the whole."""
        return bool(self.first.decisions)

    def take(self, thread: int) -> Part | None:
        """The thread's latest part, or else the largest of the others'."""
        with self._lock:
            if self._stacks[thread]:
                return self._stacks[thread].pop()
            stacks = [stack for stack in self._stacks.values() if stack]
            return max(stacks, key=lambda stack: stack[0].share).popleft() if stacks else None

    def put(self, thread: int, parts: list[Part]) -> None:
        """Replace a part that was taken with parts that cover it."""
        with self._lock:
            self._stacks[thread] += parts
            self.count += len(parts) - 1

    def close(self, part: Part, horizon: int) -> None:
        """No schedule of a part that was taken ends by `horizon`."""
        with self._lock:
            self.horizon = min(self.horizon, horizon)
            self.closed += part.share
            self.count -= 1


class SplittingSearch(ExactSearch):
    """An exact search that works off `parts`. If they began as the whole, the last refutes the horizon."""

    def __init__(
        self,
        shop: Shop,
        horizon: int,
        memory: int,
        random: Generator,
        parameters: Parameters,
        proof: Proof | None = None,
        thread: int = 0,
    ) -> None:
        self._improved_at = self._turn_ends = self._roams_until = 0  # in work
        self._roams_next = parameters.roaming_period
        super().__init__(shop, horizon, memory, random, parameters, proof)
        self.parts, self.thread = OpenParts(), thread
        self._part: Part | None = None  # without one, it looks among all schedules
        self._lookahead: Lookahead | None = None
        self._split_work = 0  # of the last split

    def restrict(self, horizon: int) -> None:
        """One better schedule often leads to the next, so it roams at once."""
        if horizon < self.horizon:
            self._improved_at = self._roams_next = self.work
            if self._part is not None:
                self.put_back()
        super().restrict(horizon)

    def advance(self, work: int) -> np.ndarray | None:
        end = self.work + work
        while self.active and self.parts.count and self.work < end:
            if self.work >= self._turn_ends:
                self._next_turn()
            if (sequence := super().advance(min(end, self._turn_ends) - self.work)) is not None:
                return sequence
            if self.exhausted:
                self._close()
        if not self.active:
            self.put_back()
        return None

    def split(self, part: Part) -> list[Part]:
        """Two halves of `part`, the smaller first; or else itself."""
        if not self.active:
            return [part]
        self._lookahead = self._lookahead or Lookahead(self)
        before = self.work
        halves = self._lookahead.split(self, part)
        self._split_work, self._turn_ends = self.work - before, 0
        return halves

    def put_back(self) -> None:
        """End the turn, and leave its part open."""
        if self._part is not None:
            self.parts.put(self.thread, [self._part])
        self._part, self._turn_ends = None, 0

    def _next_turn(self) -> None:
        """Split the part whose turn is over, and take the next unless it is time to roam."""
        parameters = self.parameters
        if self._part is not None:
            self.parts.put(self.thread, self.split(self._part))
        whole = self.parts.count == 1 and not self.parts.of_piece
        if not whole and self.work >= self._roams_next:
            self._roams_until = self.work + parameters.roaming_work
            stalled = int(parameters.roaming_growth * (self.work - self._improved_at))
            self._roams_next = self.work + parameters.roaming_period + stalled
        roams = self.work < (
            self._improved_at + parameters.work_before_splitting if whole else self._roams_until
        )
        self._part = None if roams else self.parts.take(self.thread)
        self._turn_ends = self.work + max(parameters.part_work, parameters.work_per_split * self._split_work)
        self.assume(self._part.decisions if self._part else ())
        self.guide_every(parameters.guided_period if whole else 1 if roams else NEVER)

    def _close(self) -> None:
        assert self._part is not None
        self.certify_exhaustion()
        if self.active:
            self.parts.close(self._part, self.horizon)
            self._part, self._turn_ends = None, 0
            if self.parts.count == 0 and not self.parts.of_piece:
                self.refute(int(self.parts.horizon))
