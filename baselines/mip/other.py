"""Any other engine that PuLP finds. PuLP tells no bound for them, and only their own clock stops them."""

import inspect
import sys
from contextlib import redirect_stdout
from math import ceil

import pulp

from baselines.mip.program import ABSOLUTE_GAP, Program
from bnb.errors import InputError, unknown


def installed(solver: str) -> str:
    """PuLP's spelling of a solver that it can run."""
    names = {name.lower(): name for name in pulp.listSolvers()}
    if solver.lower() not in names:
        raise InputError(unknown("solver", solver, ["cbc", *names]))
    with redirect_stdout(sys.stderr):
        if not pulp.getSolver(names[solver.lower()], msg=False).available():
            raise InputError(f"the solver {solver} is not installed, or PuLP can't find it")
    return names[solver.lower()]


def solve(program: Program, name: str) -> None:
    search, problem = program.task.search, program.problem
    program.task.watch_clock()
    began, seconds = search.elapsed, ceil(min(search.remaining, 1e6))
    wanted = {
        "timeLimit": seconds,
        "gapRel": 0,
        "threads": search.limits.threads,
        "warmStart": True,
    }
    with redirect_stdout(sys.stderr):
        known = inspect.signature(type(pulp.getSolver(name, msg=False))).parameters
        problem.solve(pulp.getSolver(name, msg=False, **{key: wanted[key] for key in wanted if key in known}))
    if problem.sol_status not in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
        return
    program.offer([variable.varValue or 0 for variable in program.variables])
    # Some engines say "optimal" when they are stopped, and some count the time of all threads.
    in_time = (search.elapsed - began) * search.limits.threads < 0.9 * seconds and not search.stopped()
    if problem.sol_status == pulp.LpSolutionOptimal and in_time:
        objective = problem.objective.value()
        # Where the gap can't be set, allow for the usual default.
        program.raise_bound(objective - ABSOLUTE_GAP - (0 if "gapRel" in known else 1e-4 * objective))
