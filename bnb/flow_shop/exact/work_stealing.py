"""One tree, shared among threads by work stealing."""

from typing import NamedTuple

import numpy as np

from bnb.certificate.stream import Writer
from bnb.flow_shop.exact.certificate import BLOCK_STEPS, Draft, TreeLog
from bnb.flow_shop.exact.dominance import STORED, WAYS, Table, bucket_bytes, new_table
from bnb.flow_shop.exact.nodes import EITHER, FRONT, NodeParameters, VectorShop, order_of
from bnb.flow_shop.exact.rules import RuleParameters, Rules, Trials, work_per_node
from bnb.flow_shop.exact.set_bound import SetBound
from bnb.flow_shop.exact.tree import explore, new_tree, steal
from bnb.flow_shop.incumbent import Incumbent

FIRST_BUCKETS = 64  # a table of dominance starts small, since touching new pages is slow
TABLE_GROWTH = 8
LEARNING_RATE = 1 / 256  # of a side's survival; more follows the search faster, but is noisier


class Setup(NamedTuple):
    """What all the trees of one run share."""

    shop: VectorShop
    rules: Rules  # all off
    branching: NodeParameters
    trials: RuleParameters
    certificate: Writer | None
    threads: int  # a tree has at most so many subtrees
    beam_bytes: int  # for each thread's beam
    table_bytes: int  # for each tree's table of dominance
    set_bytes: int  # for the tables of the set bound
    by_sets: SetBound | None = None  # once its tables are filled, for the trees that grow at one side


class Subtree:
    """A part of the tree, and the rules that prune it. One thread at a time runs it."""

    def __init__(self, setup: Setup, sides: int, target: int) -> None:
        self._shop, self._target, one_sided = setup.shop, target, sides != EITHER
        sides = sides if one_sided or setup.branching.side_choice else FRONT
        tree = new_tree(setup.shop, sides, target, room=BLOCK_STEPS if setup.certificate else 0)
        rate = LEARNING_RATE if setup.branching.side_weights else 0.0
        self.tree = tree._replace(learning_rate=rate)
        rules = setup.rules._replace(by_sets=setup.by_sets) if setup.by_sets and one_sided else setup.rules
        self.trials = Trials(setup.shop, rules, setup.trials, one_sided)
        self.draft: Draft | None = None  # where its steps go

    @property
    def idle(self) -> bool:
        return bool(self.tree.depth[0] < 0)

    def advance(self, work: int, incumbent: Incumbent, table: Table) -> tuple[int, int]:
        """Search below the target and the incumbent for about so much work. Return the nodes and the work."""
        rules, most_nodes = self.trials.next_slice(table)
        each = work_per_node(self._shop, rules)
        cutoff = self.tree.cutoff[0] = min(self._target, incumbent.makespan)
        budget = min(1 + work // each, most_nodes, len(self.tree.steps) or most_nodes)
        nodes = explore(self._shop, self.tree, rules, budget)
        self.trials.count(nodes)
        if self.tree.cutoff[0] < cutoff:
            incumbent.offer(self.tree.cutoff[0], order_of(*self.tree.best))
        if self.draft:
            self.draft.write(rules.by_jobs.pairs, self.tree.steps[: self.tree.logged[0]])
        return nodes, nodes * each


class SharedTree:
    """The subtrees of one tree. The caller holds a lock, except while a subtree that it has taken runs."""

    def __init__(self, setup: Setup, sides: int, target: int) -> None:
        self._setup, self.sides, self.target = setup, sides, target
        self.nodes = self.work = self._running = self._stored = 0
        self._most_buckets = max(1, setup.table_bytes // bucket_bytes(setup.shop))
        self.table = new_table(setup.shop, min(FIRST_BUCKETS, self._most_buckets))
        self.paused = [Subtree(setup, sides, target)]  # those that have work, and no thread
        self._idle: list[Subtree] = []
        self.log = TreeLog(setup.certificate) if setup.certificate else None
        self.paused[0].draft = self.log.drafts[0] if self.log else None

    @property
    def finished(self) -> bool:
        return not (self.paused or self._running)

    def take(self) -> Subtree:
        self._running += 1
        return self.paused.pop()

    def give_back(self, subtree: Subtree, nodes: int, work: int) -> None:
        """While it is paused, idle subtrees steal from it."""
        self.nodes += nodes
        self.work += work
        self._count_stored(subtree.trials.rules.counts)
        while not subtree.idle and len(self.paused) + self._running < self._setup.threads:
            thief = self._idle.pop() if self._idle else Subtree(self._setup, self.sides, self.target)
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

    def _count_stored(self, counts: np.ndarray) -> None:
        """Once the table is half full, go on with a larger, empty one."""
        self._stored += int(counts[STORED])
        counts[STORED], buckets = 0, len(self.table.locks)
        if 2 * self._stored > buckets * WAYS and buckets < self._most_buckets:
            self.table = new_table(self._setup.shop, min(TABLE_GROWTH * buckets, self._most_buckets))
            self._stored = 0
