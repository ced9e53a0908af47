"""How one thread divides its work between the tabu search, the exact search and the destructive bound."""

from collections import deque
from math import inf

import numpy as np

from bnb.job_shop.arrays import Shop, sequence_of
from bnb.job_shop.exact.bounds import DestructiveBound
from bnb.job_shop.exact.certificate import Proof
from bnb.job_shop.exact.cubes import OpenParts, SplittingSearch
from bnb.job_shop.exact.driver import ExactSearch
from bnb.job_shop.heuristics.driver import Heuristics
from bnb.job_shop.incumbent import offer
from bnb.job_shop.parameters import Parameters
from bnb.search import Search


class Portfolio:
    """One thread. Schedules and bounds pass through the search, and clauses through the threads' inboxes."""

    def __init__(
        self,
        search: Search,
        shop: Shop,
        index: int,
        memory: int,
        heuristic: bool,
        parameters: Parameters,
        proof: Proof | None = None,
    ) -> None:
        self.search, self.shop, self.heuristic, self.parameters = search, shop, heuristic, parameters
        self.proof = proof  # that the exact searches of all threads write
        self.memory = memory // 3  # for each of the three
        self.threads = [self]  # the portfolios of all threads
        self.inbox: deque[np.ndarray] = deque(maxlen=parameters.inbox_batches)
        self.random = np.random.default_rng([search.limits.seed, index])
        self.slice = max(parameters.slice_work, parameters.slice_work_per_operation * len(shop.job))
        self.heuristics: Heuristics | None = None
        self.exact: SplittingSearch | None = None
        self.index, self.parts = index, OpenParts()  # the threads share what is left of the proof
        self.thrift = 1.0  # a factor on the shares of the tabu search and the trials
        self.trials = DestructiveBound(
            shop, self.memory, self.random, parameters, proof.certificate if proof else None
        )
        # The work that each is owed before the exact search goes on.
        opening = min(parameters.opening_work * len(shop.job) ** 2, parameters.longest_opening)
        self.tabu_credit, self.trial_credit = opening if heuristic else 0.0, 0.0
        self.improved_at = 0  # in the exact search's work
        self.closed = self.pace = 0.0  # the share of the proof that is done, and lately per unit of that work

    @property
    def makespan(self) -> int:
        return self.search.objective // self.shop.unit

    @property
    def bound(self) -> int:
        return self.search.bound // self.shop.unit

    @property
    def decisions(self) -> int:
        return self.trials.decisions + (self.exact.decisions if self.exact else 0)

    def run(self) -> None:
        while self.search.running() and self.parts.count:
            provable = self.exact is None or self.exact.active
            if self.trial_credit > 0 and self.trials.active:
                self._try_horizon()
            elif self.heuristic and (self.tabu_credit > 0 or not provable):
                self._improve()
            elif provable:
                self._explore()
            else:
                return
            self.search.nodes = sum(each.decisions for each in self.threads)

    def _incumbent(self) -> np.ndarray:
        assert self.search.order is not None
        return sequence_of(self.search.order)

    def _improve(self) -> None:
        if self.heuristics is None:
            self.heuristics = Heuristics(self.shop, self.memory, self.random, self.parameters)
        heuristics, before = self.heuristics, self.heuristics.work
        if self.makespan < heuristics.best:
            heuristics.start(self._incumbent())
        sequence = heuristics.advance(self.bound, self.slice)
        if sequence is not None and heuristics.best < self.makespan:
            offer(self.search, self.shop, sequence)
        self.tabu_credit -= heuristics.work - before

    def _try_horizon(self) -> None:
        bound, makespan, before = self.bound, self.makespan, self.trials.work
        if bound < makespan and (sequence := self.trials.advance(bound, makespan, self.slice)) is not None:
            offer(self.search, self.shop, sequence)
        self.search.raise_bound(self.trials.bound * self.shop.unit)
        self.trial_credit -= self.trials.work - before

    def exact_search(self) -> SplittingSearch:
        """The exact search, with the horizon of the present incumbent."""
        if self.exact is None:
            self.exact = SplittingSearch(
                self.shop,
                self.makespan - 1,
                self.memory,
                self.random,
                self.parameters,
                self.proof,
                self.index,
            )
            self.exact.follow(self._incumbent())
        exact, self.exact.parts = self.exact, self.parts
        if exact.horizon >= self.makespan:
            exact.restrict(self.makespan - 1)
            exact.follow(self._incumbent())
            self.improved_at = exact.work
        return exact

    def _explore(self) -> None:
        exact = self.exact_search()
        before = exact.work
        if exact.active and len(self.threads) > 1:
            self._exchange(exact)
        if (sequence := exact.advance(self.slice)) is not None:
            offer(self.search, self.shop, sequence)
        if exact.refuted:
            self.search.raise_bound((exact.horizon + 1) * self.shop.unit)
        self._grant(exact.work, exact.work - before)

    def _exchange(self, exact: ExactSearch) -> None:
        if len(clauses := exact.export(self.parameters.shared_glue)):
            for other in self.threads:
                if other is not self:
                    other.inbox.append(clauses)
        for _ in range(len(self.inbox)):
            clauses = self.inbox.popleft()
            # Read after the clauses, the incumbent is no worse than the one they were learned under.
            exact.adopt(clauses, self.makespan - 1)

    def _grant(self, total: int, work: int) -> None:
        """Credit the others for `work` of the exact search, which has done `total`."""
        self._note_pace(total, work)
        outlook = self._outlook(total)
        most_tabu, most_trials = (share * outlook for share in self.parameters.outlook_shares)
        tabu, trials = min(self._tabu_share(total), most_tabu), min(self._trial_share(total), most_trials)
        self.tabu_credit += self.thrift * tabu * work
        if self is self.threads[-1]:  # trials by several threads would repeat each other
            self.trial_credit += self.thrift * trials * work * len(self.threads)

    def _tabu_share(self, total: int) -> float:
        """A proof that drags on mostly waits for a better schedule, and all the more in a large shop."""
        parameters, count = self.parameters, len(self.shop.job)
        stall = parameters.stall_factor * self.improved_at + parameters.stall_slices * parameters.slice_work
        share = parameters.improving_share if total < stall else parameters.stalled_share
        provable = count <= parameters.provable_operations
        most = parameters.most_tabu_share if provable else parameters.large_tabu_share
        if self.parts.of_piece:
            return share
        return max(share, min(total * count / parameters.waiting_work, most))

    def _trial_share(self, total: int) -> float:
        parameters = self.parameters
        if total < parameters.work_before_trials:
            return 0
        idle = self.trials.stuck or self.parts.of_piece
        return parameters.idle_trial_share if idle else parameters.trial_share

    def _note_pace(self, total: int, work: int) -> None:
        """A piece doesn't tell how far its proof has got, so it has none."""
        if not self.parts.of_piece:
            span = max(1, work, self.parameters.pace_memory * total)
            gain, self.closed = max(0, self.parts.closed - self.closed), self.parts.closed
            self.pace += (gain - self.pace * work) / span

    def _outlook(self, total: int) -> float:
        """The work that the proof has ahead at its recent pace, as a multiple of that behind it."""
        if self.parts.of_piece or self.pace * total <= 1e-12:
            return inf
        return max(0, 1 - self.closed) / (self.pace * total)
