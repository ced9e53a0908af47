"""Build a problem's integer program, and hand it to the engine that the user chose."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from baselines.linear import Decoder
from baselines.mip import cbc, highs, other
from baselines.mip.program import Program
from baselines.problems import Preparation
from baselines.reduction import Precision
from baselines.task import Stopped, Task
from bnb.problem import Instance
from bnb.result import Result
from bnb.search import Search

Builder = Callable[[Program, Task[Any]], Decoder]


class Engine(NamedTuple):
    solve: Callable[[Program], None]
    precision: Precision


def check_options(options: Mapping[str, Any]) -> None:
    """Raise `InputError` if the solver is unknown, or not installed."""
    _engine(options.get("solver", "highs"))


def run(instance: Instance, problem: Preparation, search: Search, build: Builder, solver: str) -> Result:
    """Solve the program that `build` makes."""
    engine = _engine(solver)
    task = Task.dispatched(instance, problem, search, engine.precision)
    if task.open:
        with suppress(Stopped):
            program = Program(task)
            program.decode = build(program, task)
            engine.solve(program)
    return task.result()


def _engine(solver: str) -> Engine:
    if solver.lower() == "highs":
        return Engine(highs.solve, highs.PRECISION)
    if solver.lower() in ("cbc", "pulp_cbc_cmd", "coin_cmd"):
        return Engine(partial(cbc.solve, path=cbc.executable(solver.lower())), cbc.PRECISION)
    # The others are less tested, and get the stricter of the two limits.
    return Engine(partial(other.solve, name=other.installed(solver)), cbc.PRECISION)
