"""The exact search by destructive bounds: a series of trees whose cutoffs, the `targets`, rise.

The tighter the cutoff, the more the heads rise, so a tree whose cutoff lies just above the optimum finds it
far sooner than one that starts from a heuristic's makespan. A tree that holds no schedule raises the bound to
its target. Once a rule pays that does best with all jobs at one side, three kinds of tree race to each.
"""

import threading
from math import inf

from bnb.flow_shop.exact.certificate import TreeLog
from bnb.flow_shop.exact.job_bound import JobBound
from bnb.flow_shop.exact.nodes import BACK, EITHER, FRONT
from bnb.flow_shop.exact.set_bound import Filling, filling_work, tables_fit
from bnb.flow_shop.exact.targets import Targets
from bnb.flow_shop.exact.work_stealing import Setup, SharedTree
from bnb.flow_shop.incumbent import Incumbent

PORTFOLIO = (EITHER, FRONT, BACK)  # one side may be a hundred times easier than the other
TREES = len(PORTFOLIO) + 1  # with one on the shelf


class ExactSearch:
    """Threads may share it."""

    def __init__(self, setup: Setup, incumbent: Incumbent) -> None:
        self.setup, self._parameters, self.incumbent = setup, setup.parameters, incumbent
        self.work = 0  # on the trees
        self.targets = Targets(setup.shop, incumbent, setup.parameters)
        self.proof: TreeLog | None = None  # of the bound, if the search is certified
        self.winner, self._wins = EITHER, 0
        self._trees = [SharedTree(setup, EITHER, self.targets.present)]
        self._shelved: SharedTree | None = None  # given up for a lower target, until the targets return
        self._changed = threading.Condition()
        fit = tables_fit(setup.shop, setup.set_bytes)
        self._filling_work = filling_work(setup.shop, setup.parameters) if fit else inf
        self._filling: Filling | None = None

    @property
    def by_jobs(self) -> JobBound:
        """The strongest that a present tree has chosen."""
        return max((tree.by_jobs for tree in self._trees), key=lambda bound: bound.in_use)

    def advance(self, work: int) -> int:
        """Go on for about so much work, and return how much. Wait a moment if other threads have it all."""
        return self._fill(work) or self._explore(work)

    def _explore(self, work: int) -> int:
        with self._changed:
            ready = [tree for tree in self._trees if tree.paused]
            if not ready:
                self._changed.wait(self._parameters.patience)
                return 0
            tree = min(ready, key=self._turns_taken)
            subtree = tree.take()
        nodes, done = subtree.advance(work, self.incumbent, tree.target, tree.table)
        with self._changed:
            self.incumbent.search.nodes += nodes
            self.work += done
            tree.give_back(subtree, done)
            if tree in self._trees:
                self._review(tree, subtree.rules_pay)
            if self._filling:
                self._filling.credit(done)
            elif self._tables_are_due():
                self._filling = Filling(self.setup.shop, self.incumbent.makespan, self._parameters)
            self._changed.notify_all()
        return done

    def _turns_taken(self, tree: SharedTree) -> float:
        favour = self._parameters.favour
        return tree.work / (favour[min(self._wins, len(favour) - 1)] if tree.sides == self.winner else 1)

    def _review(self, tree: SharedTree, rules_pay: bool) -> None:
        racing = len(self._trees) > 1
        if tree.finished:
            self.incumbent.raise_bound(min(tree.target, self.incumbent.makespan))
            if racing:
                self._wins = self._wins + 1 if tree.sides == self.winner else 1
            self.proof, self.winner = tree.log, tree.sides
            self.targets.go_on(tree.work)
            self._start_trees(self._take_from_shelf())
        elif rules_pay and not racing:
            self._start_one_sided_trees()
        elif self.targets.is_too_far(tree.work):
            self.targets.retreat()
            self._start_trees()
            self._shelved = tree

    def _take_from_shelf(self) -> SharedTree | None:
        """The tree that was given up, if the targets are back at its cutoff."""
        tree = self._shelved
        if not tree or tree.finished or min(tree.target, self.incumbent.makespan) != self.targets.present:
            return None
        self._shelved = None
        return tree

    def _start_trees(self, resumed: SharedTree | None = None) -> None:
        target, survival = self.targets.present, self._trees[0].survival
        self._trees = [
            resumed if resumed and resumed.sides == sides else SharedTree(self.setup, sides, target, survival)
            for sides in PORTFOLIO[: len(self._trees)]
        ]

    def _start_one_sided_trees(self) -> None:
        one_sided = [SharedTree(self.setup, sides, self.targets.present) for sides in (FRONT, BACK)]
        self._trees = [self._trees[0], *one_sided]

    def _tables_are_due(self) -> bool:
        more_to_come = self.targets.steps_left > 0
        return self.work >= self._filling_work * (self._parameters.early_filling if more_to_come else 1)

    def _fill(self, work: int) -> int:
        """Go on with the tables of the set bound. 0 if it isn't their turn."""
        with self._changed:
            filling = self._filling
            if not (filling and filling.has_turn):
                return 0
            side = filling.take()
        done = filling.advance(side, work)
        with self._changed:
            filling.give_back(side, done)
            if filling.finished:
                self.setup = self.setup._replace(by_sets=filling.bound)
                self._wins, self.targets.comparable, self._shelved = 0, False, None
                self._start_one_sided_trees()
        return done
