"""`bnb compile`."""

import importlib
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import click

from bnb import InputError, Instance
from bnb.certificate import load_checker
from bnb.problem import PROBLEMS
from bnb.search.running import warm_up_steps
from experiments.cli import common
from experiments.methods.registry import methods_for

if TYPE_CHECKING:
    from bnb.kernels.first_run import Step


@click.command("compile")
@click.option("--problem", type=common.PROBLEM, help="Only this problem's solvers.")
def compile_solvers(problem: str | None) -> None:
    """Compile every solver into the cache, ahead of its first run."""
    from bnb.kernels.cache import cache_root, is_writable
    from bnb.kernels.first_run import compile_all

    if not is_writable():
        raise InputError(f"{cache_root()}: the cache can't be written; set NUMBA_CACHE_DIR")
    compile_all([step for name in ([problem] if problem else PROBLEMS) for step in _steps(PROBLEMS[name])])
    click.echo(f"The compiled solvers are in {cache_root()}")


def _steps(problem: type[Instance]) -> Iterator["Step"]:
    from bnb.tree.rules import KINDS, built_in
    from bnb.tree.solver import prepared

    solver = importlib.import_module(problem.solver)
    targets = [*(entry.target for entry in methods_for(problem.problem)), problem.piece_solver or ""]
    modules = [importlib.import_module(each.partition(":")[0]) for each in targets if each.startswith("bnb.")]
    for kind in getattr(solver, "KINDS", ()):
        for module in modules:
            if hasattr(module, "solve"):
                yield from warm_up_steps(module.solve, kind)
            if hasattr(module, "warm_up"):
                yield partial(module.warm_up, kind)
        if problem.certificate_checker:
            yield from warm_up_steps(solver.solve, kind, certifying=True)
    for rule in KINDS:
        yield from (partial(prepared, problem, {rule: name}) for name in built_in(problem, rule))
    if problem.certificate_checker:
        yield partial(load_checker, problem.problem)
