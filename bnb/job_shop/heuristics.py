"""Upper bounds: tabu walks that start between two good schedules (path relinking; Peng, Lü & Cheng 2015)."""

from typing import NamedTuple

import numpy as np

from bnb.job_shop import tabu
from bnb.job_shop.shop import Shop, positions, ranks
from bnb.kernels.random import new_random

H = dict(pool=8, patience=2000, growth=0.02, near=0.1, tenure=4, spread=4, mode=0, noise=0.1, pgrow=0.0)


class Elite(NamedTuple):
    makespan: int
    positions: np.ndarray  # [operation] in its sequence
    ranks: np.ndarray  # [operation] on its machine


class Improver:
    """A pool of good and distinct schedules, and the walk under way."""

    def __init__(self, shop: Shop, sequence: np.ndarray, seed: int, stream: int = 0) -> None:
        self.shop = shop
        self.random = np.random.default_rng([seed, stream])
        self.walk = tabu.new_walk(shop, new_random(seed, stream))
        self.progress = self.walk.progress[0]
        for k in ("tenure", "spread", "mode"):
            self.progress[k] = H[k]
        self.pool: list[Elite] = []
        self.walks = 0
        self._walking = True
        self.start(sequence)

    @property
    def work(self) -> int:
        return int(self.progress["work"])

    def start(self, sequence: np.ndarray) -> None:
        """Drop the walk under way for one from `sequence`."""
        tabu.start(self.walk, self.shop.machine, sequence)
        self._walking = True

    def advance(self, bound: int, work: int) -> tuple[int, np.ndarray]:
        """Walk for at most about `work`, and return the walk's best makespan and sequence so far."""
        if not self._walking:
            self.start(self._next_start())
        patience = int(H["patience"] * (1 + H["growth"] * self.walks))
        self._walking = tabu.advance(self.walk, patience, bound, work)
        makespan = int(self.progress["best"])
        if not self._walking:
            self.walks += 1
            self.progress["work"] += 100_000
            self._admit(Elite(makespan, positions(self.walk.best), ranks(self.shop, self.walk.best)))
        return makespan, self.walk.best

    def _next_start(self) -> np.ndarray:
        if len(self.pool) < H["pool"] + H["pgrow"] * self.walks:
            jobs = self.random.permutation(self.shop.job)
            return positions(np.argsort(jobs, kind="stable"))
        first, second = (self.pool[i] for i in self.random.choice(len(self.pool), 2, replace=False))
        share = self.random.uniform(0.25, 0.5)
        keys = first.positions + share * (second.positions - first.positions)
        shifts = self.random.uniform(0, H["noise"] * len(keys), self.shop.job[-1] + 1)
        return np.argsort(keys + shifts[self.shop.job], kind="stable")

    def _admit(self, new: Elite) -> None:
        """Of schedules that are close only the best stays, or the pool would collapse into one valley."""
        radius = H["near"] * len(new.ranks)
        close = [np.abs(elite.ranks - new.ranks).sum() <= radius for elite in self.pool]
        if any(near and elite.makespan < new.makespan for elite, near in zip(self.pool, close, strict=True)):
            return
        others = [elite for elite, near in zip(self.pool, close, strict=True) if not near]
        self.pool = sorted([new, *others], key=lambda elite: elite.makespan)[: int(H["pool"] + H["pgrow"] * self.walks + 0.999)]
