"""The exact search as a series of targets that rise from the lower bound.

The tighter the cutoff, the more the heads rise, so a tree whose cutoff lies just above the optimum finds it
far sooner than one that starts from a heuristic's makespan. A tree that holds no schedule raises the bound to
its target. The targets are spaced so that the last tree takes most of the work.
"""

import threading
from math import log

from bnb.flow_shop.incumbent import Incumbent
from bnb.flow_shop.nodes import BACK, EITHER, FRONT, node_work
from bnb.flow_shop.team import Plan, Team

GROWTH = 8  # aimed at from one tree to the next: less repeats more work, more overshoots the optimum further
OVERRUN = 64  # a tree that takes this many times the work of the last is given up for a lower target
FIRST_STEP = 1 / 16  # of the mean time of an operation
# Where trees race, the kind that won last gets this many turns to each other's one, by its wins in a row.
FAVOUR = (1, 4, 8, 24)
PATIENCE = 0.01  # seconds for which a thread without work waits before it looks at the clock


class Ascent:
    """Threads may share it."""

    def __init__(self, plan: Plan, incumbent: Incumbent) -> None:
        self.work = 0
        self.targets = 0
        self._plan, self._incumbent = plan, incumbent
        self._changed = threading.Condition()
        self._step = max(1.0, FIRST_STEP * float(plan.shop.times.mean()))
        self._dive = (len(plan.shop.times) + 50) * node_work(plan.shop)  # less work than this says nothing
        self._last_work = self._dive
        self._allowance = 0
        self._racing = False
        self._winner, self._wins = EITHER, 0
        self._aim()

    @property
    def steps_left(self) -> float:
        """How many more targets lie below the incumbent, at the present spacing."""
        return (self._incumbent.makespan - self.target) / self._step

    def run(self, work: int) -> int:
        """Search for about so much work, and return how much. Wait a moment if other threads have it all."""
        with self._changed:
            ready = [team for team in self._teams if team.paused]
            if not ready:
                self._changed.wait(PATIENCE)
                return 0
            team = min(ready, key=self._turns_taken)
            walker = team.take()
        nodes, done = walker.run(self._incumbent, team.target, work)
        with self._changed:
            self._incumbent.search.nodes += nodes
            self.work += done
            team.give_back(walker, done)
            if team in self._teams:
                self._review(team, walker.rules_pay)
            self._changed.notify_all()
        return done

    def _turns_taken(self, team: Team) -> float:
        return team.work / (FAVOUR[min(self._wins, len(FAVOUR) - 1)] if team.sides == self._winner else 1)

    def _review(self, team: Team, rules_pay: bool) -> None:
        if team.finished:
            self._incumbent.raise_bound(min(team.target, self._incumbent.makespan))
            work = team.work + self._dive
            self._step *= log(GROWTH) / log(max(work / self._last_work, GROWTH**0.5))
            if self._racing:
                self._wins = self._wins + 1 if team.sides == self._winner else 1
            self._last_work, self._winner = work, team.sides
            self._aim()
        elif rules_pay and not self._racing:
            self._racing = True
            self._teams += [Team(self._plan, sides, self.target) for sides in (FRONT, BACK)]
        elif team.work > self._allowance and self._rise() > 1:
            self._step, self._allowance = self._rise() / 4, 2 * self._allowance
            self._aim()

    def _rise(self) -> int:
        """What the bound gains if the present trees hold no schedule."""
        return min(self.target, self._incumbent.makespan) - self._incumbent.bound

    def _aim(self) -> None:
        """Start on the next target. Equal steps up to the incumbent avoid a costly tree just below it."""
        bound = self._incumbent.bound
        gap = self._incumbent.makespan - bound
        rise = -(-gap // max(1, round(gap / max(1.0, self._step))))
        self.target, self._step = bound + rise, max(1.0, rise)
        self._allowance = max(self._allowance, OVERRUN * self._last_work)
        self.targets += 1
        # The memory of nodes works best where all jobs are fixed at one side, and either may be the easier.
        kinds = (EITHER, FRONT, BACK) if self._racing else (EITHER,)
        self._teams = [Team(self._plan, sides, self.target) for sides in kinds]
