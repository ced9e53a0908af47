"""Build a problem's integer program, and hand it to the engine that the user chose."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from baselines.linear import Decoder
from baselines.mip import cbc, highs, other
from baselines.mip.program import PRECISION, Program
from baselines.problems import Preparation
from baselines.reduction import Precision
from baselines.task import Stopped, Task
from bnb.problem import Instance
from bnb.result import Result
from bnb.search import Search

Builder = Callable[[Program, Task[Any]], Decoder]


class Engine(NamedTuple):
    solve: Callable[[Program], None]
    calibrated: bool
    precision: Precision = PRECISION


def check_options(options: Mapping[str, Any]) -> None:
    """Raise `InputError` if the solver is unknown, or not installed."""
    engine_named(options.get("solver", "highs"))


def run(instance: Instance, problem: Preparation, search: Search, build: Builder, solver: str) -> Result:
    """Solve the program that `build` makes."""
    engine = engine_named(solver)
    task = Task.dispatched(instance, problem, search, engine.precision)
    if task.needs_engine:
        with suppress(Stopped):
            program = Program(task, calibrated=engine.calibrated)
            program.decode = build(program, task)
            engine.solve(program)
            if not (program.calibrated or search.proven):
                task.notes.append(f"the errors of {solver} have not been measured, so it proves nothing")
    return task.result()


def engine_named(solver: str) -> Engine:
    if solver.lower() == "highs":
        return Engine(highs.solve, calibrated=True)
    if solver.lower() in ("cbc", "pulp_cbc_cmd", "coin_cmd"):
        path = cbc.executable(solver.lower())
        return Engine(partial(cbc.solve, path=path), path == cbc.BUNDLED, cbc.PRECISION)
    return Engine(partial(other.solve, name=other.installed(solver)), calibrated=False)
