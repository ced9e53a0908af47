"""One tree, shared among threads by work stealing, with the dearer rules on where they pay.

A trial runs the two-machine bound and the memory for some nodes, and keeps those that prune enough.
"""

from typing import NamedTuple

import numpy as np

from bnb.certificate.stream import Writer
from bnb.flow_shop.exact.certificate import Draft, TreeLog
from bnb.flow_shop.exact.dominance import Table, bucket_bytes, new_memory, new_table
from bnb.flow_shop.exact.job_bound import JobBound, Ranking, no_job_bound
from bnb.flow_shop.exact.nodes import EITHER, Shop, node_work
from bnb.flow_shop.exact.set_bound import SetBound
from bnb.flow_shop.exact.tree import explore, new_tree, steal
from bnb.flow_shop.exact.two_machines import Pairs, choose, new_pairs
from bnb.flow_shop.incumbent import Incumbent
from bnb.flow_shop.parameters import Parameters


class Setup(NamedTuple):
    """What all the trees of one run share."""

    shop: Shop
    pairs: Pairs
    all_pairs: JobBound  # from which each subtree chooses
    threads: int  # a tree has at most so many subtrees
    beam_bytes: int  # for each thread's beam
    table_bytes: int  # for each tree's memory of nodes
    set_bytes: int  # for the tables of the set bound
    parameters: Parameters
    certificate: Writer | None = None
    by_sets: SetBound | None = None  # once its tables are filled, for the trees that grow at one side


class Subtree:
    """A part of the tree, and the rules that prune it. One thread at a time runs it."""

    def __init__(self, setup: Setup, sides: int, cutoff: int) -> None:
        tree = new_tree(setup.shop, sides, cutoff, setup.parameters.block_steps if setup.certificate else 0)
        by_sets = setup.by_sets if setup.by_sets and sides != EITHER else tree.by_sets
        self.tree = tree._replace(by_sets=by_sets, learning_rate=setup.parameters.learning_rate)
        # Without the set bound, a tree that grows at one side can only win by the dearer rules.
        self._needs_rules = sides != EITHER and not by_sets.machines
        self.ranking = Ranking(setup.shop, setup.all_pairs, setup.parameters)
        self.draft: Draft | None = None  # where its steps go
        self.rules_pay = False
        pairs = slice(0 if by_sets.machines else None)  # bounds on pairs add nothing to the set bound
        self._pairs = new_pairs(setup.pairs.machines[pairs], setup.pairs.order[pairs], setup.pairs.before)
        self.memory = new_memory(new_table(setup.shop, 0, 0))  # so as to keep no outgrown table alive
        self._shop, self._parameters, self._nodes = setup.shop, setup.parameters, 0
        self._trial = setup.parameters.first_trial if sides == EITHER else 0  # the node that starts the next

    @property
    def idle(self) -> bool:
        return bool(self.tree.depth[0] < 0)

    def advance(self, work: int, incumbent: Incumbent, target: int, table: Table) -> tuple[int, int]:
        """Search below `target` and the incumbent for about so much work. Return the nodes and the work."""
        if self._nodes == self._trial:
            self._open_trial()
        if self._nodes >= self._parameters.first_trial and not self.tree.by_sets.machines:
            self.ranking.update(self._nodes)
        trial_end = self._trial + self._parameters.trial_nodes
        pause = self._trial if self._nodes < self._trial else trial_end
        each = self._work_per_node()
        cutoff = self.tree.cutoff[0] = min(target, incumbent.makespan)
        budget = min(1 + work // each, pause - self._nodes, len(self.tree.steps) or work + 1)
        memory = self.memory._replace(table=table)
        nodes = explore(self._shop, self.tree, self.ranking.bound, self._pairs, memory, budget)
        self._nodes += nodes
        if self.tree.cutoff[0] < cutoff:
            incumbent.offer(self.tree.cutoff[0], self.tree.order)
        if self.draft:
            self.draft.write(self.ranking.bound, self.tree.steps[: self.tree.logged[0]])
        if self._nodes == trial_end:
            self._close_trial()
        return nodes, nodes * each

    def _work_per_node(self) -> int:
        jobs, machines = self._shop.times.shape
        by_pairs = int(self._pairs.in_use[0]) * jobs * (2 + machines // 4)
        by_jobs = self.ranking.bound.in_use * 8 * len(self._shop.blocks)
        return node_work(self._shop) * (1 + int(self.memory.active[0])) + by_pairs + by_jobs

    def _open_trial(self) -> None:
        choose(self._pairs, np.arange(len(self._pairs.chosen)))
        self._remember(True)
        self.memory.dropped[0] = 0

    def _remember(self, wanted: bool) -> None:
        """A checker couldn't follow the memory without one as large, so a certified search has none."""
        self.memory.active[0] = wanted and not self.draft

    def _close_trial(self) -> None:
        useful = self._pairs.struck >= self._parameters.useful_strikes * self._parameters.trial_nodes
        remembers = self.memory.dropped[0] >= self._parameters.useful_drops * self._parameters.trial_nodes
        self.rules_pay = bool(remembers or useful.any())
        if self._needs_rules:
            useful |= self._pairs.struck > self._parameters.one_sided_strikes * self._parameters.trial_nodes
        choose(self._pairs, np.flatnonzero(useful))
        self._remember(self.rules_pay or self._needs_rules)
        self._trial = self._parameters.trial_spacing * self._nodes


class SharedTree:
    """The subtrees of one tree. The caller holds a lock, except while a subtree that it has taken runs."""

    def __init__(self, setup: Setup, sides: int, target: int, survival: np.ndarray | None = None) -> None:
        """The `survival` in an earlier tree guides the first branchings, which matter most."""
        self.survival = np.full(2, 0.5) if survival is None else survival.copy()  # then the mean of its own
        self._setup, self.sides, self.target = setup, sides, target
        self.by_jobs = no_job_bound(setup.shop)  # as the last slice had it
        self.work = self._running = 0
        self._most_buckets = max(1, setup.table_bytes // bucket_bytes(setup.shop, setup.parameters.ways))
        self._start_table(setup.parameters.first_buckets)
        self.paused = [self._new_subtree()]  # those that have work, and no thread
        self._idle: list[Subtree] = []
        self.log = TreeLog(setup.certificate) if setup.certificate else None
        self.paused[0].draft = self.log.drafts[0] if self.log else None

    @property
    def finished(self) -> bool:
        return not (self.paused or self._running)

    def take(self) -> Subtree:
        self._running += 1
        return self.paused.pop()

    def give_back(self, subtree: Subtree, work: int) -> None:
        """While it is paused, idle subtrees steal from it."""
        self.work += work
        self.survival += (subtree.tree.survival - self.survival) * work / max(1, self.work)
        self.by_jobs = subtree.ranking.bound
        self._count_stored(subtree)
        while not subtree.idle and len(self.paused) + self._running < self._setup.threads:
            thief = self._idle.pop() if self._idle else self._new_subtree()
            if not steal(thief.tree, subtree.tree):
                self._idle.append(thief)
                break
            if self.log and subtree.draft:
                thief.draft = self.log.insert_after(subtree.draft)
            self.paused.append(thief)
        if self.log and subtree.draft and subtree.idle:
            self.log.complete(subtree.draft)
        self._running -= 1
        (self._idle if subtree.idle else self.paused).append(subtree)

    def _new_subtree(self) -> Subtree:
        subtree = Subtree(self._setup, self.sides, self.target)
        subtree.tree.survival[:] = self.survival
        return subtree

    def _count_stored(self, subtree: Subtree) -> None:
        """Once the table is full enough, go on with a larger, empty one."""
        self._stored += int(subtree.memory.stored[0])
        subtree.memory.stored[0] = 0
        buckets, parameters = len(self.table.locks), self._setup.parameters
        if self._stored > parameters.table_load * buckets * parameters.ways and buckets < self._most_buckets:
            self._start_table(parameters.table_growth * buckets)

    def _start_table(self, buckets: int) -> None:
        buckets = min(buckets, self._most_buckets)
        self.table, self._stored = new_table(self._setup.shop, buckets, self._setup.parameters.ways), 0
