"""Any other engine that PuLP finds. It runs in a child process: see `other_engine`."""

import re
import subprocess
import sys
import time
from contextlib import redirect_stdout, suppress

import pulp

from baselines.mip import other_engine
from baselines.mip.child import solve_in_child
from baselines.mip.other_engine import ADAPTERS, PLAIN
from baselines.mip.program import ABSOLUTE_GAP, INTEGER_TOLERANCE, Program
from bnb.errors import InputError, unknown

# Time to write a solution, within the two seconds that the harness allows past a limit.
GRACE_SECONDS = 1.5
NO_LIMIT_SECONDS = 10**6
# The one that was calibrated. Older ones are known to give wrong bounds.
OLDEST_HIGHS = (1, 16, 1)


def installed(solver: str) -> str:
    """PuLP's spelling of a solver that it can run."""
    # `pulp.listSolvers` would start every engine, with its banner and its licence check.
    names = {each.name.lower(): each.name for each in pulp.apis._all_solvers}
    if solver.lower() not in names:
        raise InputError(unknown("solver", solver, ["cbc", *names]))
    with redirect_stdout(sys.stderr):
        engine = pulp.getSolver(names[solver.lower()], msg=False)
        if not engine.available():
            raise InputError(f"the solver {solver} is not installed, or PuLP can't find it")
    if engine.name == "HiGHS_CMD" and _highs_version(engine.path) < OLDEST_HIGHS:
        oldest = ".".join(map(str, OLDEST_HIGHS))
        raise InputError(f"highs_cmd needs HiGHS {oldest} or later, for its bounds: use solver=highs")
    return engine.name


def _highs_version(path: str) -> tuple[int, ...]:
    """Empty if the program doesn't tell."""
    with suppress(OSError, subprocess.TimeoutExpired):
        answer = subprocess.run([path, "--version"], input=b"", capture_output=True, timeout=10)
        if match := re.search(rb"(\d+)\.(\d+)\.(\d+)", answer.stdout):
            return tuple(map(int, match.groups()))
    return ()


def solve(program: Program, name: str) -> None:
    task, limits = program.task, program.task.search.limits
    request = {
        "name": name,
        "problem": program.problem.toDict(),
        "columns": list(program.column),
        "deadline": time.time() + min(task.search.remaining, NO_LIMIT_SECONDS),
        "settings": (limits.threads, limits.seed, ABSOLUTE_GAP, INTEGER_TOLERANCE),
    }
    task.raise_if_stopped()
    solve_in_child(program, other_engine.solve, request, GRACE_SECONDS)

    adapter = ADAPTERS.get(name, PLAIN)
    if limits.threads > 1 and not adapter.threads:
        task.notes.append(f"{name.lower()} takes no number of threads")
    if limits.seed and not adapter.seed:
        task.notes.append(f"{name.lower()} takes no seed")
    if not adapter.bound:
        task.notes.append(f"PuLP passes on no bound from {name.lower()}")
