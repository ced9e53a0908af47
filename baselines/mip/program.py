"""An integer program in PuLP, with a start. It passes an engine's solutions and bounds on to the task."""

from collections.abc import Sequence
from math import ceil, isfinite
from typing import Any

import pulp

from baselines.linear import Decoder, Terms
from baselines.reduction import Precision
from baselines.task import Task

# The largest horizon and cost that an engine sees: a tenth of what `make calibration` finds free of errors.
PRECISION = Precision(time=20_000, cost=10**8)
# How far from whole a whole variable may be. HiGHS accepts such a solution, which can only lower its bound.
# With a smaller tolerance its bounds go wrong, as that no longer covers its own rounding errors.
INTEGER_TOLERANCE = 1e-6
# Costs are whole, so an engine may stop once its bound is this close to its schedule.
ABSOLUTE_GAP = 0.5
# What is taken off an engine's bound for its rounding errors, before it is rounded up to a whole cost.
BOUND_MARGIN = 0.25
# An engine that is not calibrated loses this share of its bound, and a whole unit: it proves nothing.
UNCALIBRATED_MARGIN = 1e-4
# By how much a shop may take longer than its makespan variable, which is whole. An engine that has reached C
# looks for at most C - 1. Without leeway such a schedule is on the edge, where a rounding error cuts it off.
LEEWAY = 0.5
# Peak memory in PuLP and in an engine together, up to the first nodes.
BYTES_PER_VARIABLE_OR_ROW = 1500
BYTES_PER_NONZERO = 500


class Program:
    """A `Linear` that watches the clock. Its objective has no constant, which engines' bounds omit."""

    def __init__(self, task: Task, *, calibrated: bool) -> None:
        self.task = task
        self.calibrated = calibrated
        self.problem = pulp.LpProblem("schedule", pulp.LpMinimize)
        self.variables: list[pulp.LpVariable] = []
        self.rows: list[pulp.LpConstraint] = []
        self.column: dict[str, int] = {}  # by the variable's name
        self.decode: Decoder = lambda _: task.order
        self.margin = BOUND_MARGIN
        self.troubles_cbc = False  # it gets a wider margin there, and no probing cuts

    def reserve(self, model: str, variables: int, rows: int, nonzeros: int) -> None:
        size = (variables + rows) * BYTES_PER_VARIABLE_OR_ROW + nonzeros * BYTES_PER_NONZERO
        self.task.require_memory(model, size)

    def variable(self, least: float, most: float, start: float, *, whole: bool = False) -> pulp.LpVariable:
        self.task.raise_if_stopped()
        name = f"x{len(self.variables):07}"  # PuLP sorts by name, and MPS files allow eight characters
        variable = self.problem.add_variable(
            name, least, most, pulp.LpInteger if whole else pulp.LpContinuous
        )
        variable.varValue = start
        self.column[name] = len(self.variables)
        self.variables.append(variable)
        return variable

    def binary(self, start: bool) -> pulp.LpVariable:
        return self.variable(0, 1, int(start), whole=True)

    def at_least(self, terms: Terms, value: float) -> None:
        self._add_row(terms, pulp.LpConstraintGE, value)

    def exactly(self, terms: Terms, value: float) -> None:
        self._add_row(terms, pulp.LpConstraintEQ, value)

    def minimise(self, terms: Terms) -> None:
        self.problem.setObjective(pulp.LpAffineExpression(terms))

    def allow_for(self, error: float) -> None:
        """Widen the margin by what it costs if a continuous variable is off by `error`."""
        costs = self.problem.objective.items()
        self.margin += error * max((cost for each, cost in costs if each.cat == pulp.LpContinuous), default=0)

    def report(self, kind: str, value: Any) -> None:
        """Take an engine's "solution", "bound", "root bound" or count of "nodes"."""
        if kind == "solution":
            self.offer(value)
        elif kind == "bound":
            self.raise_bound(value)
        elif kind == "root bound":
            self.raise_bound(value)
            self.task.search.raise_bound(self.task.search.bound, at_root=True)
        else:
            self.task.search.nodes = int(value)

    def offer(self, solution: Sequence[float]) -> None:
        """Take a value for each of `variables`."""
        self.task.offer(self.decode(lambda variable: solution[self.column[variable.name]]))

    def raise_bound(self, bound: float) -> None:
        # Engines write a huge number for a bound that they don't have.
        if isfinite(bound) and bound <= self.task.upper + BOUND_MARGIN:
            doubt = 0 if self.calibrated else 1 + UNCALIBRATED_MARGIN * abs(bound)
            self.task.raise_bound(ceil(bound - self.margin - doubt))

    def _add_row(self, terms: Terms, sense: int, value: float) -> None:
        self.task.raise_if_stopped()
        expression = pulp.LpAffineExpression([term for term in terms if term[1]])
        self.rows.append(pulp.LpConstraint(expression, sense, rhs=value))
        self.problem.addConstraint(self.rows[-1], f"r{len(self.rows):07}")
