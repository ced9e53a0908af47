"""The exact search as Python sees it: the calls that drive its kernels."""

import numpy as np
from numpy.random import Generator

from bnb.job_shop.arrays import Shop, positions
from bnb.job_shop.exact import allocation, tree
from bnb.job_shop.exact.clauses import adopt_clauses, forget_clauses
from bnb.job_shop.parameters import Parameters


class ExactSearch:
    """Looks for a schedule that ends by `horizon`. Its clauses stay valid as the horizon falls.

    It is `active` until it has `refuted` the horizon, or finds that it doesn't fit in `memory` bytes.
    """

    def __init__(
        self, shop: Shop, horizon: int, memory: int, random: Generator, parameters: Parameters
    ) -> None:
        self.shop, self.memory, self.random, self.parameters = shop, memory, random, parameters
        self.horizon = horizon
        self.refuted = False
        self.work = self.decisions = self.conflicts = 0
        self._growth = 1
        self._build()

    def restrict(self, horizon: int) -> None:
        """Go back to the root, with a horizon that is no later than before."""
        self.horizon = min(self.horizon, horizon)
        if self.active:
            self._expect(tree.restrict(self.state, self.horizon - self.shop.tail))

    def follow(self, sequence: np.ndarray) -> None:
        """Take `sequence` as the guide, from the next decision on."""
        if self.active:
            self.state.slots["guide"][self.state.forward] = positions(sequence)
            self.counters["restarts"] -= self.counters["restarts"] % self.parameters.guided_period

    def advance(self, work: int) -> np.ndarray | None:
        """Search for about `work`, and return the sequence of a schedule if one turns up."""
        end = self.work + work
        while self.active and self.work < end:
            outcome = tree.explore(self.state, self.clauses, self.analysis, end - self.work)
            self._tally()
            if outcome == tree.SOLVED:
                return np.lexsort((self.shop.duration, self.state.bound[self.state.forward]))
            if outcome == tree.CROWDED:
                self.forget()
            elif outcome != tree.PAUSED:
                self._expect(False)
        return None

    def forget(self) -> None:
        """At the root, drop the worse half of the clauses."""
        limit = self.counters["clause_limit"] + self.parameters.more_clauses
        self.counters["clause_limit"] = min(limit, self.parameters.most_clauses)
        self._expect(forget_clauses(self.state, self.clauses))

    def export(self, glue: int) -> np.ndarray:
        """The clauses set aside since the last call. From now on, those of up to `glue` levels are."""
        clauses = self.clauses.outbox[: self.counters["exported"]].copy()
        self.counters["exported"], self.counters["export_glue"] = 0, glue
        return clauses

    def adopt(self, clauses: np.ndarray, horizon: int) -> None:
        """Take on what another search exported. `horizon` must be no later than that search's was."""
        self.restrict(horizon)
        if self.active:
            self._expect(adopt_clauses(self.state, self.clauses, clauses))

    def _build(self) -> None:
        room = allocation.capacity(self.shop, self.memory, self.parameters, self._growth)
        self.active = room is not None
        if room is None:
            return
        self.state = allocation.new_state(self.shop, room, self.parameters)
        self.clauses = allocation.new_clauses(self.state, room, self.parameters)
        self.analysis = allocation.new_analysis(self.state, room, self.parameters)
        self.counters = self.state.counters[0]
        self.counters["bump"], self.counters["clause_limit"] = 1, self.parameters.first_clauses
        self.state.activity[:] = self.random.random(len(self.state.activity)) * self.parameters.activity_noise
        self.restrict(self.horizon)

    def _expect(self, consistent: bool) -> None:
        """A kernel gives up at a contradiction, or at a full trail: that proves nothing, so start afresh."""
        if consistent:
            return
        if self.counters["events"] == len(self.state.trail):
            self._growth *= self.parameters.trail_growth
            self._build()
        else:
            self.refuted, self.active = True, False

    def _tally(self) -> None:
        self.work += int(self.counters["work"])
        self.decisions += int(self.counters["decisions"])
        self.counters["work"] = self.counters["decisions"] = 0
        self.conflicts = int(self.counters["conflicts"])
