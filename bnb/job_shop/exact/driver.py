"""The exact search as Python sees it: the calls that drive its kernels."""

import numpy as np
from numpy.random import Generator

from bnb.job_shop.arrays import Shop, positions
from bnb.job_shop.exact import allocation, tree
from bnb.job_shop.exact.certificate import Proof, ProofLog
from bnb.job_shop.exact.clauses import adopt_clauses, forget_clauses
from bnb.job_shop.exact.decisions import Decisions
from bnb.job_shop.exact.hints import Notes
from bnb.job_shop.parameters import Parameters

NEVER = 2**62  # as a guided period
NO_NOTES = Notes(*np.zeros((3, 0), np.int64))


class ExactSearch:
    """Looks for a schedule that ends by `horizon`. Its clauses stay valid as the horizon falls.

    It is `active` until it has `refuted` the horizon, or finds that it doesn't fit in `memory` bytes.
    It writes its reasoning to `proof`, which it shares with the searches whose clauses it adopts.
    """

    def __init__(
        self,
        shop: Shop,
        horizon: int,
        memory: int,
        random: Generator,
        parameters: Parameters,
        proof: Proof | None = None,
    ) -> None:
        self.shop, self.memory, self.random, self.parameters = shop, memory, random, parameters
        self.horizon, self.proof = horizon, proof
        self._log: ProofLog | None = None
        self.refuted = False
        self.exhausted = False  # no schedule within the horizon meets the assumptions
        self._assumed: Decisions = ()
        self.work = self.decisions = self.conflicts = 0
        self._growth, self._guided_period = 1, parameters.guided_period
        self._build()

    def restrict(self, horizon: int) -> None:
        """Go back to the root, with a horizon that is no later than before."""
        self.horizon = min(self.horizon, horizon)
        if self.active:
            if self._log:
                self._log.lower_horizon(self.horizon)
            self._expect(tree.restrict(self.state, self.horizon - self.shop.tail))

    def assume(self, decisions: Decisions) -> None:
        """From now on, look only where `decisions` hold. Like any others, they are no premise of a clause."""
        self._assumed, self.exhausted = decisions, False
        if self.active:
            tree.assume(self.state, np.array(decisions, np.int64).reshape(-1, 2))

    def follow(self, sequence: np.ndarray) -> None:
        """Take `sequence` as the guide, from the next decision on."""
        if self.active:
            self.state.slots["guide"][self.state.forward] = positions(sequence)
            self.counters["restarts"] -= self.counters["restarts"] % self._guided_period

    def guide_every(self, period: int) -> None:
        """From now on, one descent in `period` follows the guide."""
        self._guided_period = period
        if self.active:
            self.counters["guided_period"] = period

    def advance(self, work: int) -> np.ndarray | None:
        """Search for about `work`, and return the sequence of a schedule if one turns up."""
        end, outcome = self.work + work, None
        while self.active and not self.exhausted and outcome != tree.PAUSED:
            notes = self._log.notes if self._log else NO_NOTES
            outcome = tree.explore(self.state, self.clauses, self.analysis, notes, end - self.work)
            self._tally()
            if outcome == tree.SOLVED:
                return np.lexsort((self.shop.duration, self.state.bound[self.state.forward]))
            if outcome == tree.CROWDED:
                self.forget()
            elif outcome == tree.EXHAUSTED:
                self.exhausted = True
            elif outcome == tree.NOTED:
                self._write()
            elif outcome != tree.PAUSED:
                self._expect(False)
        return None

    def probe(self, weights: np.ndarray) -> np.ndarray:
        """Promising decisions that the assumptions leave open, with their losses (see `probing`)."""
        state = self.state
        state.weights[state.forward], self.counters["unprobed"] = weights, 2 * len(state.candidates) + 1
        ExactSearch.advance(self, work=0)
        done, self.counters["unprobed"] = self.state is state and not self.counters["unprobed"], 0
        return state.candidates[done & (state.candidates["promise"] > 0)]

    def certify_exhaustion(self) -> None:
        """Write to the proof, if there is one, why the assumptions don't all hold."""
        if self._log:
            self._log.close()
            self.active &= self._log.intact

    def refute(self, horizon: int) -> None:
        """It is proven that no schedule ends by `horizon`."""
        self.horizon, self.refuted, self.active = horizon, True, False
        if self.proof:
            self.proof.bound = horizon + 1

    def forget(self) -> None:
        """At the root, drop the worse half of the clauses."""
        limit = self.counters["clause_limit"] + self.parameters.more_clauses
        self.counters["clause_limit"] = min(limit, self.parameters.most_clauses)
        self._expect(forget_clauses(self.state, self.clauses))
        if self._log and self.active:
            self._log.release()

    def export(self, glue: int) -> np.ndarray:
        """The clauses set aside since the last call. From now on, those of up to `glue` levels are."""
        clauses = self.clauses.outbox[: self.counters["exported"]].copy()
        self.counters["exported"], self.counters["export_glue"] = 0, glue
        if self._log and len(clauses):
            self._log.send(clauses)
            self.active &= self._log.intact
            return clauses if self._log.intact else clauses[:0]
        return clauses

    def adopt(self, clauses: np.ndarray, horizon: int) -> None:
        """Take on what another search exported. `horizon` must be no later than that search's was."""
        self.restrict(horizon)
        if self.active:
            if self._log:
                self._log.receive(clauses)
            headers = clauses.view(self.clauses.headers.dtype)
            self._expect(adopt_clauses(self.state, self.clauses, clauses, headers))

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
        self._log = ProofLog(self.proof, self.state, self.clauses) if self.proof else None
        self.guide_every(self._guided_period)
        self.assume(self._assumed)
        self.restrict(self.horizon)

    def _expect(self, consistent: bool) -> None:
        """A kernel gives up at a contradiction, or at a full trail: that proves nothing, so start afresh."""
        if consistent:
            return
        self._write()
        if not self.active:
            return
        if self.counters["events"] == len(self.state.trail):
            self._growth *= self.parameters.trail_growth
            self._build()
        else:
            self.refute(self.horizon)

    def _write(self) -> None:
        """After a step too long for the certificate, nothing more can be proven."""
        if self._log:
            self._log.write()
            self.active &= self._log.intact

    def _tally(self) -> None:
        self.work += int(self.counters["work"])
        self.decisions += int(self.counters["decisions"])
        self.counters["work"] = self.counters["decisions"] = 0
        self.conflicts = int(self.counters["conflicts"])
