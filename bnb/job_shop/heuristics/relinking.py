"""Tabu walks that start between two good schedules (path relinking; Peng, Lü & Cheng 2015)."""

from typing import NamedTuple

import numpy as np

from bnb.job_shop.arrays import Shop, positions, ranks
from bnb.job_shop.heuristics import tabu
from bnb.job_shop.parameters import Parameters
from bnb.kernels.random import new_random


class Elite(NamedTuple):
    makespan: int
    positions: np.ndarray  # [operation] in its sequence
    ranks: np.ndarray  # [operation] on its machine


class Relinking:
    """A pool of good and distinct schedules, and the walk under way."""

    def __init__(self, shop: Shop, memory: int, random: np.random.Generator, parameters: Parameters) -> None:
        self.shop, self.random, self.parameters = shop, random, parameters
        self.walk = tabu.new_walk(shop, new_random(int(random.integers(2**31))), parameters)
        self.progress = self.walk.progress[0]
        self.last_step = tabu.ENDLESS
        self.pool: list[Elite] = []  # best first
        self._largest_pool = min(parameters.largest_pool, memory // (32 * len(shop.job)))
        self._walks = 0
        self._walking = False

    @property
    def work(self) -> int:
        return int(self.progress["work"]) + self._walks * self.parameters.walk_overhead

    @property
    def steps(self) -> int:
        return int(self.progress["step"])

    def start(self, sequence: np.ndarray) -> None:
        """Drop the walk under way for one from `sequence`."""
        tabu.start(self.walk, sequence)
        self._walking = True

    def advance(self, bound: int, work: int) -> tuple[int, np.ndarray]:
        """Walk for at most about `work`, and return the walk's best makespan and sequence."""
        if not self._walking:
            self.start(self._next_start())
        growth = 1 + self.parameters.patience_growth * self._walks
        patience = int(self.parameters.patience * len(self.shop.job) * growth)
        self._walking = tabu.advance(self.walk, patience, bound, work, self.last_step)
        makespan, sequence = int(self.progress["best"]), self.walk.best
        if not self._walking:
            self._walks += 1
            self._admit(Elite(makespan, positions(sequence), ranks(self.shop, sequence)))
        return makespan, sequence

    def _places(self) -> int:
        first, gained = self.parameters.first_pool, self._walks // self.parameters.walks_per_place
        return max(first, min(self._largest_pool, first + gained))

    def _next_start(self) -> np.ndarray:
        """A random sequence while the pool has room, else a blend of two. Both keep each job in order."""
        if len(self.pool) < self._places():
            return positions(np.argsort(self.random.permutation(self.shop.job), kind="stable"))
        first, second = (self.pool[i].positions for i in self.random.permutation(len(self.pool))[:2])
        keys = first + self.random.uniform(*self.parameters.blend) * (second - first)
        shifts = self.random.uniform(0, self.parameters.shake * len(keys), self.shop.job[-1] + 1)
        return np.argsort(keys + shifts[self.shop.job], kind="stable")

    def _admit(self, new: Elite) -> None:
        """Of schedules that are close only the best stays, or the pool would collapse into one valley."""
        distant = [new]
        for elite in self.pool:
            if np.abs(elite.ranks - new.ranks).sum() > self.parameters.close * len(new.ranks):
                distant.append(elite)
            elif elite.makespan < new.makespan:
                return
        self.pool = sorted(distant, key=lambda elite: elite.makespan)[: self._places()]
