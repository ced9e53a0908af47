"""The exact search by destructive bounds: a series of trees whose cutoffs, the targets, rise.

The tighter the cutoff, the more the heads rise, so a tree whose cutoff lies just above the optimum finds it
far sooner than one that starts from a heuristic's makespan. A tree that holds no schedule raises the bound to
its target. The targets are spaced so that the last tree takes most of the work.
"""

import threading
from math import log

from bnb.flow_shop.exact.certificate import TreeLog
from bnb.flow_shop.exact.job_bound import JobBound
from bnb.flow_shop.exact.nodes import BACK, EITHER, FRONT, node_work
from bnb.flow_shop.exact.work_stealing import Setup, SharedTree
from bnb.flow_shop.incumbent import Incumbent

PORTFOLIO = (EITHER, FRONT, BACK)  # the memory does best with all jobs at one side, and either may be easier


class ExactSearch:
    """Threads may share it."""

    def __init__(self, setup: Setup, incumbent: Incumbent) -> None:
        self.work = self.targets = 0
        self._setup, self._parameters, self.incumbent = setup, setup.parameters, incumbent
        self._changed = threading.Condition()
        self._step = max(1.0, self._parameters.first_step * float(setup.shop.times.mean()))
        self._noise = (len(setup.shop.times) + self._parameters.noise_nodes) * node_work(setup.shop)
        self._last_work, self._allowance = self._noise, 0
        self._portfolio = False
        self.proof: TreeLog | None = None  # of the bound, if the search is certified
        self.winner, self._wins = EITHER, 0
        self._trees: list[SharedTree] = []
        self._next_target()

    @property
    def steps_left(self) -> float:
        """How many more targets lie below the incumbent, at the present spacing."""
        return (self.incumbent.makespan - self.target) / self._step

    @property
    def by_jobs(self) -> JobBound:
        """The strongest that a present tree has chosen."""
        return max((tree.by_jobs for tree in self._trees), key=lambda bound: bound.in_use)

    def advance(self, work: int) -> int:
        """Search for about so much work, and return how much. Wait a moment if other threads have it all."""
        with self._changed:
            ready = [tree for tree in self._trees if tree.paused]
            if not ready:
                self._changed.wait(self._parameters.patience)
                return 0
            tree = min(ready, key=self._turns_taken)
            subtree = tree.take()
        nodes, done = subtree.advance(work, self.incumbent, tree.target)
        with self._changed:
            self.incumbent.search.nodes += nodes
            self.work += done
            tree.give_back(subtree, done)
            if tree in self._trees:
                self._review(tree, subtree.rules_pay)
            self._changed.notify_all()
        return done

    def _turns_taken(self, tree: SharedTree) -> float:
        favour = self._parameters.favour
        return tree.work / (favour[min(self._wins, len(favour) - 1)] if tree.sides == self.winner else 1)

    def _review(self, tree: SharedTree, rules_pay: bool) -> None:
        if tree.finished:
            self.incumbent.raise_bound(min(tree.target, self.incumbent.makespan))
            self.proof = tree.log
            work, growth = tree.work + self._noise, self._parameters.tree_growth
            least_growth = growth ** (1 / self._parameters.step_growth)
            self._step *= log(growth) / log(max(work / self._last_work, least_growth))
            if self._portfolio:
                self._wins = self._wins + 1 if tree.sides == self.winner else 1
            self._last_work, self.winner = work, tree.sides
            self._next_target()
        elif rules_pay and not self._portfolio:
            self._portfolio = True
            self._trees += [SharedTree(self._setup, sides, self.target) for sides in (FRONT, BACK)]
        elif tree.work > self._allowance and self._rise() > 1:
            self._step = self._rise() / self._parameters.retreat
            self._allowance *= self._parameters.allowance_growth
            self._next_target()

    def _rise(self) -> int:
        """What the bound gains if the present trees hold no schedule."""
        return min(self.target, self.incumbent.makespan) - self.incumbent.bound

    def _next_target(self) -> None:
        """Equal steps up to the incumbent avoid a costly tree just below it."""
        bound = self.incumbent.bound
        gap = self.incumbent.makespan - bound
        rise = -(-gap // max(1, round(gap / max(1.0, self._step))))
        self.target, self._step = bound + rise, max(1.0, rise)
        self._allowance = max(self._allowance, self._parameters.overrun * self._last_work)
        self.targets += 1
        kinds = PORTFOLIO if self._portfolio else (EITHER,)
        survival = self._trees[0].survival if self._trees else None
        self._trees = [SharedTree(self._setup, sides, self.target, survival) for sides in kinds]
