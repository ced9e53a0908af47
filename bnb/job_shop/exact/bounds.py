"""Lower bounds without a proof: the one-machine bound at the root, and the destructive bound."""

from dataclasses import replace

import numpy as np

from bnb.certificate.stream import Writer
from bnb.job_shop.arrays import Shop
from bnb.job_shop.exact.certificate import Proof
from bnb.job_shop.exact.cubes import SplittingSearch
from bnb.job_shop.exact.driver import NEVER
from bnb.job_shop.parameters import Parameters
from bnb.kernels import kernel
from bnb.kernels.heap import pop, push


def trivial_bound(shop: Shop) -> int:
    """The longest job, or the mean load of a machine."""
    return int(max((shop.head + shop.duration).max(), shop.duration.sum() // shop.machines))


def root_bound(shop: Shop) -> int:
    """Each machine alone, with interruptions allowed (Jackson 1955; Carlier 1982). No schedule ends sooner,
    as each is on every machine one that keeps the heads and tails."""
    return critical_operation(shop)[0]


def critical_operation(shop: Shop) -> tuple[int, int]:
    """The root bound, and the operation whose end and tail add up to it."""
    arrivals = np.lexsort((shop.head, shop.machine))
    ends = np.cumsum(np.bincount(shop.machine))
    return _preemptive_bound(shop, arrivals, ends, -shop.tail, shop.duration.copy(), np.empty_like(arrivals))


@kernel
def _preemptive_bound(
    shop: Shop, arrivals: np.ndarray, ends: np.ndarray, keys: np.ndarray, left: np.ndarray, heap: np.ndarray
) -> tuple[int, int]:
    """Always run the waiting operation with the longest tail. `ends` cuts `arrivals` into machines."""
    bound = critical = arrived = 0
    for end in ends:
        now = waiting = 0
        while arrived < end or waiting:
            if not waiting:
                now = max(now, shop.head[arrivals[arrived]])
            while arrived < end and shop.head[arrivals[arrived]] <= now:
                push(heap, waiting, arrivals[arrived], keys)
                arrived, waiting = arrived + 1, waiting + 1
            running = heap[0]
            run = left[running] if arrived == end else min(left[running], shop.head[arrivals[arrived]] - now)
            now += run
            left[running] -= run
            if left[running] == 0:
                if now + shop.tail[running] > bound:
                    bound, critical = now + shop.tail[running], running
                pop(heap, waiting, keys)
                waiting -= 1
    return bound, critical


class DestructiveBound:
    """Refutes trial horizons just above the bound, one by one, with a stride that follows their cost."""

    def __init__(
        self,
        shop: Shop,
        memory: int,
        random: np.random.Generator,
        parameters: Parameters,
        certificate: Writer | None = None,
    ) -> None:
        self.shop, self.memory, self.random, self.certificate = shop, memory, random, certificate
        # A trial has no schedule to follow.
        self.parameters = replace(parameters, guided_period=NEVER, roaming_work=0)
        self.bound = 0  # no schedule ends sooner
        self.proof: Proof | None = None  # of that, if there is a certificate
        self.work = self.decisions = 0
        self.active = True
        self.stuck = False  # even the easiest trial gets nowhere: its horizon may well be the optimum
        self._trial: SplittingSearch | None = None
        self._stride = 0
        self._retreat_at = 0  # in the trial's own work

    def advance(self, bound: int, makespan: int, work: int) -> np.ndarray | None:
        """Try horizons between `bound` and `makespan` for about `work`, and return any schedule found."""
        if self._trial is None or not bound <= self._trial.horizon < makespan:
            self._trial = self._next_trial(bound, makespan)
        trial, parameters = self._trial, self.parameters
        before, decisions = trial.work, trial.decisions
        found = trial.advance(work)
        self.work += trial.work - before
        self.decisions += trial.decisions - decisions
        self.active = trial.active or trial.refuted
        dragging = trial.active and trial.horizon == bound and trial.work > parameters.work_before_trials
        self.stuck = dragging and trial.parts.closed < parameters.hopeless_trial
        if trial.refuted:
            if trial.horizon >= self.bound:
                self.bound, self.proof = trial.horizon + 1, trial.proof
            # Aim for trials that cost about half as much as all before them.
            if trial.work < max(parameters.cheap_trial_work, self.work // parameters.cheap_trial_divisor):
                self._stride += 1 + self._stride // 2
            elif trial.work > self.work // parameters.costly_trial_divisor:
                self._stride = max(1, self._stride * 2 // 3)
        elif trial.work > self._retreat_at and trial.horizon > bound:
            self._stride = max(1, (trial.horizon - bound + 1) // 2)
            self._retreat_at += self._retreat_at // 2
            trial.restrict(bound + self._stride - 1)
        return found

    def _next_trial(self, bound: int, makespan: int) -> SplittingSearch:
        """A new search each time, as no clause holds for a later horizon."""
        gap = makespan - bound
        self._stride = max(1, min(self._stride or gap // self.parameters.first_stride_divisor, gap // 2))
        self._retreat_at = self.parameters.trial_patience + self.work
        self._trial = None  # frees its arrays before the next are made
        self.work += self.parameters.trial_overhead
        proof = Proof(self.certificate) if self.certificate else None
        return SplittingSearch(
            self.shop, bound + self._stride - 1, self.memory, self.random, self.parameters, proof
        )
