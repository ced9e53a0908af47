"""How one thread divides its work between the tabu search, the exact search and probes for a bound."""

from collections import deque

import numpy as np

from bnb.job_shop.heuristics import Improver
from bnb.job_shop.learner import Learner
from bnb.job_shop.prober import Prober
from bnb.job_shop.shop import Shop, makespan_of, sequence_of
from bnb.search import Search

# Work between two looks at the clock. A unit is about one update of a head in the tabu search.
SLICE = 2_000_000
# The tabu search opens alone, for this work times the square of the number of operations, up to a limit.
OPENING_WORK, LONGEST_OPENING = 300, 500_000_000
# The exact search does this much before the first probe, so that easy instances pay for none.
WORK_BEFORE_PROBES = 150_000_000
# Work of the tabu search and of probes for each unit of the exact search: while schedules still improve, once
# they have stalled, and where the gap is so wide that a proof is unlikely.
IMPROVING, STALLED, OUT_OF_REACH = (1.0, 0.1), (0.3, 0.1), (3.0, 2.0)
WIDE_GAP = 0.03
# Threads share the clauses of at most this many levels, and keep this many unread batches.
SHARED_GLUE = 8
INBOX_BATCHES = 32


def offer(search: Search, shop: Shop, sequence: np.ndarray) -> None:
    search.offer(makespan_of(shop, sequence) * shop.unit, shop.job[sequence].tolist())


class Worker:
    """One thread. Schedules and bounds pass through the search, and clauses through its team's inboxes."""

    def __init__(
        self, search: Search, shop: Shop, team: list["Worker"], memory: int, heuristic: bool
    ) -> None:
        self.search, self.shop, self.team, self.memory, self.heuristic = search, shop, team, memory, heuristic
        self.inbox: deque[np.ndarray] = deque(maxlen=INBOX_BATCHES)
        self.random = np.random.default_rng([search.limits.seed, len(team)])
        self.slice = max(SLICE, 20 * len(shop.job))
        self.improver: Improver | None = None
        self.learner: Learner | None = None
        self.prober = Prober(shop, memory // 3, self.random)
        # The work that each is owed before the exact search goes on.
        self.tabu_credit = min(OPENING_WORK * len(shop.job) ** 2, LONGEST_OPENING) if heuristic else 0.0
        self.probe_credit = 0.0
        self.improved_at = 0  # in the learner's work

    @property
    def makespan(self) -> int:
        return self.search.objective // self.shop.unit

    @property
    def bound(self) -> int:
        return self.search.bound // self.shop.unit

    @property
    def decisions(self) -> int:
        return self.prober.decisions + (self.learner.decisions if self.learner else 0)

    def run(self) -> None:
        while self.search.running():
            exact = self.learner is None or self.learner.active
            if self.probe_credit > 0 and self.prober.active:
                self._probe()
            elif self.heuristic and (self.tabu_credit > 0 or not exact):
                self._improve()
            elif exact:
                self._explore()
            else:
                return
            self.search.nodes = sum(worker.decisions for worker in self.team)

    def _incumbent(self) -> np.ndarray:
        assert self.search.order is not None
        return sequence_of(self.search.order)

    def _improve(self) -> None:
        if self.improver is None:
            self.improver = Improver(self.shop, self.memory // 3, self.random)
        improver, before = self.improver, self.improver.work
        if self.makespan < improver.best:
            improver.start(self._incumbent())
        sequence = improver.advance(self.bound, self.slice)
        if sequence is not None and improver.best < self.makespan:
            offer(self.search, self.shop, sequence)
        self.tabu_credit -= improver.work - before

    def _probe(self) -> None:
        bound, makespan, before = self.bound, self.makespan, self.prober.work
        if bound < makespan and (sequence := self.prober.advance(bound, makespan, self.slice)) is not None:
            offer(self.search, self.shop, sequence)
        self.search.raise_bound(self.prober.bound * self.shop.unit)
        self.probe_credit -= self.prober.work - before

    def _explore(self) -> None:
        if self.learner is None:
            self.learner = Learner(self.shop, self.makespan - 1, self.memory // 3, self.random)
            self.learner.follow(self._incumbent())
        learner, before = self.learner, self.learner.work
        if learner.horizon >= self.makespan:
            learner.restrict(self.makespan - 1)
            learner.follow(self._incumbent())
            self.improved_at = learner.work
        if learner.active and len(self.team) > 1:
            self._exchange(learner)
        if (sequence := learner.explore(self.slice)) is not None:
            offer(self.search, self.shop, sequence)
        if learner.refuted:
            self.search.raise_bound((learner.horizon + 1) * self.shop.unit)
        self._grant(learner.work, learner.work - before)

    def _exchange(self, learner: Learner) -> None:
        if len(clauses := learner.export(SHARED_GLUE)):
            for other in self.team:
                if other is not self:
                    other.inbox.append(clauses)
        for _ in range(len(self.inbox)):
            clauses = self.inbox.popleft()
            # Read after the clauses, the incumbent is no worse than the one they were learned under.
            learner.adopt(clauses, self.makespan - 1)

    def _grant(self, total: int, work: int) -> None:
        """Credit the others for `work` of the exact search, which has done `total`."""
        tabu, probes = IMPROVING if total < 2 * self.improved_at + 5 * SLICE else STALLED
        if total < WORK_BEFORE_PROBES:
            probes = 0
        elif self.makespan - self.bound > WIDE_GAP * self.makespan:
            # Probes come first: on most instances they soon show that the gap is narrow.
            tabu, probes = OUT_OF_REACH if self.team[-1].prober.work > WORK_BEFORE_PROBES else (tabu, 1.0)
        self.tabu_credit += tabu * work
        if self is self.team[-1]:  # probes by several threads would repeat each other
            self.probe_credit += probes * work * len(self.team)
