"""The destructive bound: a *trial* is an exact search with a horizon just above the bound.

If it finds no schedule, the bound rises past that horizon. A longer stride takes fewer trials, and costlier
ones, so it is adjusted until a trial costs about half as much as all before it.
"""

from bnb.job_shop.exact.certificate import Proof
from bnb.job_shop.exact.cubes import CubeSearch
from bnb.job_shop.exact.prover import Prover
from bnb.search.scheduler import Slices

FIRST_STRIDES = 8  # the first stride would take so many to reach the incumbent
CHEAP_WORK = 5_000_000  # a trial is cheap with less work than this, or than an eighth of all trials' work
PATIENCE = 20_000_000  # work beyond that of all earlier trials, before a trial lowers its own horizon
STUCK_WORK, STUCK_SHARE = 150_000_000, 0.02  # the lowest trial is stuck if this work closes less than this
OVERHEAD = 500_000  # the work of making a trial's arrays


class DestructiveBound:
    def __init__(self, prover: Prover) -> None:
        self.prover, self.team = prover, prover.team
        self.stuck = False  # even the lowest horizon is not refuted, perhaps because it is the optimum
        self._work = self._stride = 0
        self._fits = True  # in memory

    @property
    def _bound(self) -> int:
        return self.team.search.bound // self.team.shop.unit

    def slices(self) -> Slices:
        while self._fits:
            gap = self.prover.horizon + 1 - self._bound
            self._stride = max(1, min(self._stride or gap // FIRST_STRIDES, gap // 2))
            for work in self._trial(self._bound + self._stride - 1):
                self._work += work
                yield work

    def _trial(self, horizon: int) -> Slices:
        """Each is a new search, as no clause holds for a later horizon. It has no schedule to follow."""
        team, parameters = self.team, self.prover.parameters.changed(guidance=False)
        proof = Proof(team.certificate) if team.certificate else None
        trial = CubeSearch(team.shop, horizon, team.memory, self.prover.random, parameters, proof)
        retreat_at = self._work + PATIENCE
        yield OVERHEAD
        while self._bound <= trial.horizon <= self.prover.horizon and self._fits:
            work, bound = team.explore(trial), self._bound
            self._fits = trial.active or trial.refuted
            self.stuck = (
                trial.horizon == bound and trial.work > STUCK_WORK and trial.cubes.closed < STUCK_SHARE
            )
            if trial.refuted:
                team.trial_proof = proof
                self._adjust_stride(trial.work)
            elif trial.work > retreat_at and trial.horizon > bound:  # a lower horizon keeps the clauses
                self._stride, retreat_at = (trial.horizon - bound + 1) // 2, retreat_at * 3 // 2
                trial.restrict(bound + self._stride - 1)
            yield work

    def _adjust_stride(self, work: int) -> None:
        if work < max(CHEAP_WORK, self._work // 8):
            self._stride += 1 + self._stride // 2
        elif work > self._work // 2:
            self._stride = max(1, self._stride * 2 // 3)
