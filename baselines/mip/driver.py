"""Build a problem's integer program, and hand it to the engine that the user chose."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from baselines.mip import cbc, highs, other
from baselines.mip.program import Decoder, Program
from baselines.reduction import Precision
from baselines.task import Problem, Stopped, Task
from bnb.result import Result
from bnb.search import Search

# The engines work in doubles, with tolerances near 1e-7. Times stand in rows, costs only in the objective.
PRECISION = Precision(time=10**6, cost=10**9)

_ENGINES = {"highs": highs.solve, "cbc": cbc.solve, "pulp_cbc_cmd": cbc.solve}


def check_options(options: Mapping[str, Any]) -> None:
    """Raise `InputError` if the solver is unknown, or not installed."""
    _engine(options.get("solver", "highs"))


def run(
    instance: Problem, search: Search, build: Callable[[Program, Task[Problem]], Decoder], solver: str
) -> Result:
    """Solve the program that `build` makes."""
    engine = _engine(solver)
    task = Task.dispatched(instance, search, PRECISION)
    if task.open:
        with suppress(Stopped):
            program = Program(task)
            program.decode = build(program, task)
            engine(program)
    return task.result()


def _engine(solver: str) -> Callable[[Program], None]:
    if _ENGINES.get(solver.lower()) is cbc.solve:
        cbc.executable()
    return _ENGINES.get(solver.lower()) or partial(other.solve, name=other.installed(solver))
