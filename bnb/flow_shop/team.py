"""One exact search, shared among threads by work stealing, with the dearer rules on where they pay."""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.incumbent import Incumbent
from bnb.flow_shop.memory import new_memory
from bnb.flow_shop.nodes import EITHER, Shop, node_bytes, node_work
from bnb.flow_shop.pairs import Pairs, choose, for_another_tree
from bnb.flow_shop.tree import explore, new_tree, steal

# A trial runs all the rules for some nodes and keeps those that prune enough. Trials come ever more rarely:
# they trade their own cost against the time for which a needed rule stays off.
FIRST_TRIAL = 2000  # nodes
TRIAL_NODES = 300
TRIAL_SPACING = 4
# What a rule must prune, for each node, to be worth its time. Below it they slow Taillard's instances down.
USEFUL_STRIKES = 0.15
USEFUL_DROPS = 0.15
FIRST_SLOTS = 1024  # the memory starts small, since touching new pages is slow, and grows as it fills
MEMORY_GROWTH = 8


class Plan(NamedTuple):
    """What all the searches of one run share."""

    shop: Shop
    pairs: Pairs
    walkers: int  # at most so many in a team
    memory: int  # bytes for each walker's memory of nodes


class Walker:
    """A part of the tree, and the rules that prune it. One thread at a time runs it."""

    def __init__(self, plan: Plan, sides: int, cutoff: int) -> None:
        self.tree = new_tree(plan.shop, sides, cutoff)
        self.rules_pay = False
        self._shop, self._pairs = plan.shop, for_another_tree(plan.pairs)
        self._most_slots = max(1, plan.memory // node_bytes(plan.shop))
        self._slots = min(FIRST_SLOTS, self._most_slots)
        self._memory = new_memory(plan.shop, self._slots)
        self._nodes = 0
        self._trial = FIRST_TRIAL if sides == EITHER else 0  # the node at which the next one starts

    @property
    def idle(self) -> bool:
        return bool(self.tree.depth[0] < 0)

    def run(self, incumbent: Incumbent, target: int, work: int) -> tuple[int, int]:
        """Seek makespans below `target` for about so much work. Return the nodes and the work done."""
        if self._nodes == self._trial:
            self._open_trial()
        pause = self._trial if self._nodes < self._trial else self._trial + TRIAL_NODES
        each = self._work_per_node()
        cutoff = self.tree.cutoff[0] = min(target, incumbent.makespan)
        budget = min(1 + work // each, pause - self._nodes)
        nodes = explore(self._shop, self.tree, self._pairs, self._memory, budget)
        if self.tree.cutoff[0] < cutoff:
            incumbent.offer(self.tree.cutoff[0], self.tree.order)
        self._nodes += nodes
        if self._nodes == self._trial + TRIAL_NODES:
            self._close_trial()
        if self._memory.stored[0] > self._slots // 2 and self._slots < self._most_slots:
            self._grow_memory()
        return nodes, nodes * each

    def _work_per_node(self) -> int:
        jobs, machines = self._shop.times.shape
        by_pairs = int(self._pairs.in_use[0]) * jobs * (2 + machines // 4)
        return node_work(self._shop) * (1 + int(self._memory.active[0])) + by_pairs

    def _open_trial(self) -> None:
        choose(self._pairs, np.arange(len(self._pairs.chosen)))
        self._memory.active[0], self._memory.dropped[0] = True, 0

    def _close_trial(self) -> None:
        useful = self._pairs.struck >= USEFUL_STRIKES * TRIAL_NODES
        remembers = self._memory.dropped[0] >= USEFUL_DROPS * TRIAL_NODES
        self.rules_pay = bool(remembers or useful.any())
        # A tree that grows at one side only has nothing else to stand on.
        if self.tree.sides != EITHER:
            useful |= self._pairs.struck > 0
        choose(self._pairs, np.flatnonzero(useful))
        self._memory.active[0] = self.rules_pay or self.tree.sides != EITHER
        self._trial = TRIAL_SPACING * self._nodes

    def _grow_memory(self) -> None:
        self._slots = min(MEMORY_GROWTH * self._slots, self._most_slots)
        self._memory = new_memory(self._shop, self._slots)._replace(
            active=self._memory.active, dropped=self._memory.dropped
        )


class Team:
    """The walkers of one tree. The caller holds a lock, except while a walker that it has taken runs."""

    def __init__(self, plan: Plan, sides: int, target: int) -> None:
        self.sides, self.target = sides, target
        self.work = 0
        self.paused = [Walker(plan, sides, target)]  # those that have work, and no thread
        self._plan = plan
        self._idle: list[Walker] = []
        self._running = 0

    @property
    def finished(self) -> bool:
        return not (self.paused or self._running)

    def take(self) -> Walker:
        self._running += 1
        return self.paused.pop()

    def give_back(self, walker: Walker, work: int) -> None:
        """While it is paused, idle walkers steal from it."""
        self.work += work
        while not walker.idle and len(self.paused) + self._running < self._plan.walkers:
            thief = self._idle.pop() if self._idle else Walker(self._plan, self.sides, self.target)
            if not steal(thief.tree, walker.tree):
                self._idle.append(thief)
                break
            self.paused.append(thief)
        self._running -= 1
        (self._idle if walker.idle else self.paused).append(walker)
