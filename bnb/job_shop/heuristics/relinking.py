"""Tabu walks that start between two good schedules (path relinking; Peng, Lü & Cheng 2015)."""

from dataclasses import replace
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from bnb.job_shop.arrays import Shop, makespan_of, positions, ranks
from bnb.job_shop.heuristics import tabu
from bnb.job_shop.heuristics.polish import Polish
from bnb.job_shop.heuristics.stages import Stages
from bnb.job_shop.parameters import Parameters
from bnb.kernels.random import new_random


class Elite(NamedTuple):
    makespan: int
    positions: np.ndarray  # [operation] in its sequence
    ranks: np.ndarray  # [operation] on its machine


class Relinking:
    """A pool of good and distinct schedules, and the walk or the polish under way."""

    def __init__(self, shop: Shop, memory: int, random: np.random.Generator, parameters: Parameters) -> None:
        self.shop, self.random, self.parameters = shop, random, parameters
        self.walk = tabu.new_walk(shop, new_random(int(random.integers(2**31))), parameters)
        self.progress = self.walk.progress[0]
        self.last_step = tabu.ENDLESS
        self.pool: list[Elite] = []  # best first
        self._memory = memory // 2  # for the pool, and as much for a polish
        self._largest_pool = min(parameters.largest_pool, self._memory // (32 * len(shop.job)))
        self._close = parameters.close * (np.bincount(shop.machine) ** 2).sum()
        self._stages = Stages(shop, parameters)
        self._walks = 0
        self._walking = False
        self._polish: Polish | None = None
        self._polish_work = 0  # of those that have ended

    @property
    def work(self) -> int:
        return self._walk_work() + self._polish_work + (self._polish.work if self._polish else 0)

    @property
    def steps(self) -> int:
        return int(self.progress["step"])

    def start(self, sequence: np.ndarray) -> None:
        """Drop the walk under way for one from `sequence`."""
        tabu.start(self.walk, sequence)
        self._walking = True

    def advance(self, bound: int, work: int) -> tuple[int, np.ndarray]:
        """Go on for at most about `work`, and return the best makespan and sequence of what is under way."""
        if self._polish and not self._walking:
            return self._advance_polish(self._polish, work)
        if not self._walking:
            self.start(self._next_start())
        growth = 1 + self.parameters.patience_growth * self._walks
        patience = int(self.parameters.patience * len(self.shop.job) * growth)
        self._walking = tabu.advance(self.walk, patience, bound, work, self.last_step)
        makespan, sequence = int(self.progress["best"]), self.walk.best
        if not self._walking:
            self._walks += 1
            place = self._admit(makespan, sequence)
            if place < self.parameters.polished_places and self._may_polish():
                self._polish = self._new_polish(sequence.copy())
        return makespan, sequence

    def _walk_work(self) -> int:
        return int(self.progress["work"]) + self._walks * self.parameters.walk_overhead

    def _may_polish(self) -> bool:
        """A polish is paid for in advance, so a short run has none."""
        parameters = self.parameters
        paid = self._polish_work + parameters.polish_patience <= parameters.polish_share * self._walk_work()
        return paid and self._polish is None and len(self.shop.job) <= parameters.polish_operations

    def _new_polish(self, sequence: np.ndarray) -> Polish:
        guided = replace(self.parameters, guided_period=1)
        return Polish(self.shop, sequence, partial(makespan_of, self.shop), self._memory, self.random, guided)

    def _advance_polish(self, polish: Polish, work: int) -> tuple[int, np.ndarray]:
        if (
            not polish.advance(work)
            or polish.search.work >= polish.improved_at + self.parameters.polish_patience
        ):
            self._polish, self._polish_work = None, self._polish_work + polish.work
            self._admit(polish.makespan, polish.sequence)
        return polish.makespan, polish.sequence

    def _places(self) -> int:
        first, gained = self.parameters.first_pool, self._walks // self.parameters.walks_per_place
        return max(first, min(self._largest_pool, first + gained))

    def _next_start(self) -> np.ndarray:
        if len(self.pool) >= self._places():
            return self._blend()
        if self._stages.distinct:
            return self._stages.draw(self.random)
        return positions(np.argsort(self.random.permutation(self.shop.job), kind="stable"))

    def _blend(self) -> np.ndarray:
        """A sequence between two of the pool. Like them, it keeps each job in order."""
        first, second = (self.pool[i].positions for i in self.random.permutation(len(self.pool))[:2])
        keys = first + self.random.uniform(*self.parameters.blend) * (second - first)
        shake = self.random.uniform(0, self.parameters.shake * len(keys))
        shifts = self.random.uniform(0, shake, self.shop.job[-1] + 1)
        return np.argsort(keys + shifts[self.shop.job], kind="stable")

    def _admit(self, makespan: int, sequence: np.ndarray) -> float:
        """Offer a schedule to the pool, and return its place there, or infinity.

        Of schedules that are close only the best stays, or the pool would collapse into one valley.
        """
        new = Elite(makespan, positions(sequence), ranks(self.shop, sequence))
        distant = [new]
        for elite in self.pool:
            if np.abs(elite.ranks - new.ranks).sum() > self._close:
                distant.append(elite)
            elif elite.makespan < new.makespan:
                return inf
        self.pool = sorted(distant, key=lambda elite: elite.makespan)[: self._places()]
        return next((place for place, elite in enumerate(self.pool) if elite is new), inf)
