"""One exact search, shared among threads by work stealing, with the dearer rules on where they pay."""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.incumbent import Incumbent
from bnb.flow_shop.memory import WAYS, Table, bucket_bytes, new_memory, new_table
from bnb.flow_shop.nodes import EITHER, Shop, node_work
from bnb.flow_shop.pairs import Pairs, choose, for_another_tree
from bnb.flow_shop.tree import explore, new_tree, steal

# A trial runs all the rules for some nodes and keeps those that prune enough. Trials come ever more rarely:
# they trade their own cost against the time for which a needed rule stays off.
FIRST_TRIAL = 2000  # nodes
TRIAL_NODES = 300
TRIAL_SPACING = 4
# What a rule must prune, for each node, to be worth its time.
USEFUL_STRIKES = 0.15
USEFUL_DROPS = 0.15
FIRST_BUCKETS = 64  # the memory starts small, since touching new pages is slow, and grows as it fills
MEMORY_GROWTH = 8


class Plan(NamedTuple):
    """What all the searches of one run share."""

    shop: Shop
    pairs: Pairs
    walkers: int  # at most so many in a team
    memory: int  # bytes for each team's memory of nodes


class Walker:
    """A part of the tree, and the rules that prune it. One thread at a time runs it."""

    def __init__(self, plan: Plan, sides: int, cutoff: int, table: Table) -> None:
        self.tree = new_tree(plan.shop, sides, cutoff)
        self.rules_pay = False
        self._shop, self._pairs = plan.shop, for_another_tree(plan.pairs)
        self.memory = new_memory(table)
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
        nodes = explore(self._shop, self.tree, self._pairs, self.memory, budget)
        if self.tree.cutoff[0] < cutoff:
            incumbent.offer(self.tree.cutoff[0], self.tree.order)
        self._nodes += nodes
        if self._nodes == self._trial + TRIAL_NODES:
            self._close_trial()
        return nodes, nodes * each

    def _work_per_node(self) -> int:
        jobs, machines = self._shop.times.shape
        by_pairs = int(self._pairs.in_use[0]) * jobs * (2 + machines // 4)
        return node_work(self._shop) * (1 + int(self.memory.active[0])) + by_pairs

    def _open_trial(self) -> None:
        choose(self._pairs, np.arange(len(self._pairs.chosen)))
        self.memory.active[0], self.memory.dropped[0] = True, 0

    def _close_trial(self) -> None:
        useful = self._pairs.struck >= USEFUL_STRIKES * TRIAL_NODES
        remembers = self.memory.dropped[0] >= USEFUL_DROPS * TRIAL_NODES
        self.rules_pay = bool(remembers or useful.any())
        # A tree that grows at one side can only win by these rules, so it keeps all that prune at all.
        if self.tree.sides != EITHER:
            useful |= self._pairs.struck > 0
        choose(self._pairs, np.flatnonzero(useful))
        self.memory.active[0] = self.rules_pay or self.tree.sides != EITHER
        self._trial = TRIAL_SPACING * self._nodes


class Team:
    """The walkers of one tree. The caller holds a lock, except while a walker that it has taken runs."""

    def __init__(self, plan: Plan, sides: int, target: int) -> None:
        self.sides, self.target = sides, target
        self.work = 0
        self._plan = plan
        self._most_buckets = max(1, plan.memory // bucket_bytes(plan.shop))
        self._table, self._stored = new_table(plan.shop, min(FIRST_BUCKETS, self._most_buckets)), 0
        self.paused = [self._new_walker()]  # those that have work, and no thread
        self._idle: list[Walker] = []
        self._running = 0

    @property
    def finished(self) -> bool:
        return not (self.paused or self._running)

    def take(self) -> Walker:
        self._running += 1
        walker = self.paused.pop()
        walker.memory = walker.memory._replace(table=self._table)
        return walker

    def give_back(self, walker: Walker, work: int) -> None:
        """While it is paused, idle walkers steal from it."""
        self.work += work
        self._count_stored(walker)
        while not walker.idle and len(self.paused) + self._running < self._plan.walkers:
            thief = self._idle.pop() if self._idle else self._new_walker()
            if not steal(thief.tree, walker.tree):
                self._idle.append(thief)
                break
            self.paused.append(thief)
        self._running -= 1
        (self._idle if walker.idle else self.paused).append(walker)

    def _new_walker(self) -> Walker:
        return Walker(self._plan, self.sides, self.target, self._table)

    def _count_stored(self, walker: Walker) -> None:
        """Once the table is half full, go on with a larger, empty one."""
        self._stored += int(walker.memory.stored[0])
        walker.memory.stored[0] = 0
        buckets = len(self._table.locks)
        if 2 * self._stored > buckets * WAYS and buckets < self._most_buckets:
            larger = min(MEMORY_GROWTH * buckets, self._most_buckets)
            self._table, self._stored = new_table(self._plan.shop, larger), 0
