"""Run CP-SAT on a model, and pass its schedules and bounds to the search as they come."""

import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from math import isfinite
from typing import NamedTuple

from ortools.sat.python import cp_model

from baselines.bounds import Window
from baselines.cpsat.parameters import Parameters, check_options, configure
from baselines.reduction import Precision
from baselines.task import Problem, Stopped, Task
from bnb.result import Result
from bnb.search import Search

# Bounds arrive as doubles, and the ranges of all variables together must fit 63 bits.
PRECISION = Precision(time=2**40, cost=2**48)
# Peak memory for each interval or constraint, in the model and in each worker.
BYTES_PER_CONSTRAINT = 1500


class Formulation(NamedTuple):
    """What a problem's module tells the driver about the model that it built."""

    starts: list[cp_model.IntVar]
    order: Callable[[list[int]], Iterable[int]]  # from the values of `starts`


class Tuning(NamedTuple):
    """Parameters for one worker, and for CP-SAT's portfolio of several."""

    alone: Parameters
    portfolio: Parameters


class Model(cp_model.CpModel):
    """A model that watches the clock and the memory while it is built, and hints at every variable."""

    def __init__(self, task: Task) -> None:
        super().__init__()
        self._task = task

    def reserve(self, constraints: int) -> None:
        copies = 1 + self._task.search.limits.threads
        self._task.require_memory("CP-SAT", constraints * BYTES_PER_CONSTRAINT * copies)

    def integer(self, least: int, most: int, hint: int) -> cp_model.IntVar:
        self._task.watch_clock()
        variable = self.new_int_var(least, most, "")
        self.add_hint(variable, min(max(hint, least), most))
        return variable

    def intervals(
        self, windows: Iterable[Window], durations: Iterable[int]
    ) -> tuple[list[cp_model.IntVar], list[cp_model.IntervalVar]]:
        """A start and an interval for each operation, by job."""
        starts, intervals = [], []
        for window, duration, first in zip(windows, durations, self._task.schedule, strict=True):
            starts.append(self.integer(*window, hint=int(first.start)))
            intervals.append(self.new_fixed_size_interval_var(starts[-1], duration, ""))
        return starts, intervals


def run(
    instance: Problem,
    search: Search,
    build: Callable[[Model, Task[Problem]], Formulation],
    tuning: Tuning,
    parameters: Parameters,
) -> Result:
    """Solve the model that `build` makes. The user's `parameters` go over the tuned ones."""
    check_options(parameters)
    task = Task.dispatched(instance, search, PRECISION)
    if task.open:
        with suppress(Stopped):
            model = Model(task)
            formulation = build(model, task)
            task.watch_clock()
            tuned = tuning.alone if search.limits.threads == 1 else tuning.portfolio
            _solve(task, model, formulation, _solver(search, {**tuned, **parameters}))
    return task.result()


def _solver(search: Search, parameters: Parameters) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    configure(solver, parameters)
    solver.parameters.num_workers = search.limits.threads
    solver.parameters.random_seed = search.limits.seed
    solver.parameters.max_time_in_seconds = search.remaining
    solver.parameters.catch_sigint_signal = False  # or it would remove Python's handler for good
    solver.parameters.log_to_stdout = False
    if solver.parameters.log_search_progress:
        solver.log_callback = lambda line: print(line, file=sys.stderr)
    return solver


def _solve(task: Task, model: Model, formulation: Formulation, solver: cp_model.CpSolver) -> None:
    def offer(solution: cp_model.CpSolver | cp_model.CpSolverSolutionCallback) -> None:
        task.offer(formulation.order([solution.value(start) for start in formulation.starts]))

    def raise_bound(bound: float) -> None:
        if isfinite(bound):
            task.raise_bound(round(bound))

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            offer(self)

    solver.best_bound_callback = raise_bound
    status = task.attend(lambda: solver.solve(model, Listener()), solver.stop_search)
    if status in (cp_model.MODEL_INVALID, cp_model.INFEASIBLE):
        raise RuntimeError(f"CP-SAT answered {solver.status_name(status)}: {solver.solution_info()}")
    if status != cp_model.UNKNOWN:
        offer(solver)
        # The bound, never the status: under a gap limit, OPTIMAL only means close enough.
        raise_bound(solver.best_objective_bound)
    task.search.nodes = solver.num_branches
    task.search.details["conflicts"] = solver.num_conflicts
