"""Upper bounds: tabu walks that start between two good schedules (path relinking; Peng, Lü & Cheng 2015)."""

from typing import NamedTuple

import numpy as np

from bnb.job_shop import tabu
from bnb.job_shop.shop import Shop, positions, ranks
from bnb.job_shop.walk import new_walk
from bnb.kernels.random import new_random
from bnb.limits import MAX_COST

# The pool gains a place every so many walks: a small one improves sooner, and a large one gets further.
FIRST_POOL, WALKS_PER_PLACE, LARGEST_POOL = 2, 8, 30
# Steps per operation without a new best that end a walk, and the share by which each walk adds to that.
PATIENCE, PATIENCE_GROWTH = 8, 0.02
# Two schedules are close if an operation's places on its machine differ by at most this much on average.
CLOSE = 0.2
# A new start shifts each job by up to this share of the sequence, to leave the line between its parents.
SHAKE = 0.1
# What the bookkeeping between two walks costs, as work.
WALK_OVERHEAD = 100_000


class Elite(NamedTuple):
    makespan: int
    positions: np.ndarray  # [operation] in its sequence
    ranks: np.ndarray  # [operation] on its machine


class Improver:
    """A pool of good and distinct schedules, and the walk under way."""

    def __init__(self, shop: Shop, memory: int, random: np.random.Generator) -> None:
        self.shop, self.random = shop, random
        self.walk = new_walk(shop, new_random(int(random.integers(2**31))))
        self.progress = self.walk.progress[0]
        self.best = MAX_COST  # the least makespan of all its walks
        self.pool: list[Elite] = []  # best first
        self._largest_pool = max(FIRST_POOL, min(LARGEST_POOL, memory // (32 * len(shop.job))))
        self._walks = 0
        self._walking = False

    @property
    def work(self) -> int:
        return int(self.progress["work"]) + self._walks * WALK_OVERHEAD

    @property
    def steps(self) -> int:
        return int(self.progress["step"])

    def start(self, sequence: np.ndarray) -> None:
        """Drop the walk under way for one from `sequence`."""
        tabu.start(self.walk, self.shop.machine, sequence)
        self._walking = True

    def advance(self, bound: int, work: int) -> np.ndarray | None:
        """Walk for at most about `work`, but not past `bound`. Returns a sequence if `best` has fallen."""
        if not self._walking:
            self.start(self._next_start())
        patience = int(PATIENCE * len(self.shop.job) * (1 + PATIENCE_GROWTH * self._walks))
        self._walking = tabu.advance(self.walk, patience, bound, work)
        makespan, sequence = int(self.progress["best"]), self.walk.best
        if not self._walking:
            self._walks += 1
            self._admit(Elite(makespan, positions(sequence), ranks(self.shop, sequence)))
        if makespan >= self.best:
            return None
        self.best = makespan
        return sequence.copy()

    def _places(self) -> int:
        return min(self._largest_pool, FIRST_POOL + self._walks // WALKS_PER_PLACE)

    def _next_start(self) -> np.ndarray:
        """A random sequence while the pool has room, else a blend of two. Both keep each job in order."""
        if len(self.pool) < self._places():
            return positions(np.argsort(self.random.permutation(self.shop.job), kind="stable"))
        first, second = (self.pool[i].positions for i in self.random.permutation(len(self.pool))[:2])
        keys = first + self.random.uniform(0.25, 0.5) * (second - first)
        shifts = self.random.uniform(0, SHAKE * len(keys), self.shop.job[-1] + 1)
        return np.argsort(keys + shifts[self.shop.job], kind="stable")

    def _admit(self, new: Elite) -> None:
        """Of schedules that are close only the best stays, or the pool would collapse into one valley."""
        distant = [new]
        for elite in self.pool:
            if np.abs(elite.ranks - new.ranks).sum() > CLOSE * len(new.ranks):
                distant.append(elite)
            elif elite.makespan < new.makespan:
                return
        self.pool = sorted(distant, key=lambda elite: elite.makespan)[: self._places()]
