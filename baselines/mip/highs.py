"""HiGHS, through its own interface: PuLP's passes on no start, and loads a model column by column."""

import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from math import inf
from tempfile import TemporaryFile
from typing import Any

import pulp

from baselines.mip import highs_engine
from baselines.mip.program import ABSOLUTE_GAP, Program
from baselines.reduction import Precision
from baselines.task import Task

# Tolerances are near 1e-7. Times stand in the rows, and costs only in the objective.
PRECISION = Precision(time=10**6, cost=10**9)
# HiGHS can't be interrupted in its presolve or first LP. On a larger model these take seconds, so it runs in
# a child process that can be killed, at the price of a tenth of a second to start one.
MAX_NONZEROS_IN_PROCESS = 40_000
# The simplex method stalls on their first LP, which an interior-point method solves many times sooner.
DEGENERATE_MODELS = ("arc-flow", "time-indexed")


def solve(program: Program, *, relaxed: bool = False) -> None:
    task, model = program.task, _as_lists(program, relaxed)

    def report(kind: str, value: Any) -> None:
        if kind == "solution":
            program.offer(value)
        elif kind == "bound":
            program.raise_bound(value)
        else:
            task.search.nodes = value

    task.watch_clock()
    if len(model["matrix"][1]) > MAX_NONZEROS_IN_PROCESS:
        _solve_in_child(task, model, report)
    else:
        stop = threading.Event()
        task.attend(lambda: highs_engine.solve(model, report, stop.is_set), stop.set)


def _solve_in_child(task: Task, model: dict[str, Any], report: highs_engine.Report) -> None:
    with TemporaryFile() as file:
        pickle.dump(model, file)
        file.seek(0)
        command = [sys.executable, "-P", highs_engine.__file__]
        child = subprocess.Popen(command, stdin=file, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    def follow() -> None:
        with suppress(EOFError, pickle.UnpicklingError):  # a kill may cut the last message short
            while child.stdout:
                report(*pickle.load(child.stdout))

    with child:
        task.attend(follow, child.kill)
    if child.returncode and task.search.running():
        raise RuntimeError("HiGHS crashed")


def _as_lists(program: Program, relaxed: bool) -> dict[str, Any]:
    variables, rows, search = program.variables, program.rows, program.task.search
    return {
        "costs": [program.problem.objective.get(each, 0) for each in variables],
        "column_bounds": ([each.lowBound for each in variables], [each.upBound for each in variables]),
        "whole": [int(each.cat == pulp.LpInteger and not relaxed) for each in variables],
        "start": [each.varValue for each in variables],
        "row_bounds": (
            [row.getLb() for row in rows],
            [inf if row.getUb() is None else row.getUb() for row in rows],
        ),
        "matrix": _by_rows(program),
        "options": {
            "output_flag": False,
            "threads": search.limits.threads,
            "random_seed": search.limits.seed,
            "time_limit": float(search.remaining),
            "mip_lp_solver": "ipx" if search.details.get("model") in DEGENERATE_MODELS else "choose",
            "mip_rel_gap": 0.0,
            "mip_abs_gap": ABSOLUTE_GAP,
            "mip_feasibility_tolerance": program.integer_tolerance,
        },
    }


def _by_rows(program: Program) -> tuple[list[int], list[int], list[float]]:
    offsets: list[int] = []
    columns: list[int] = []
    coefficients: list[float] = []
    for row in program.rows:
        program.task.watch_clock()
        offsets.append(len(columns))
        columns += [program.column[variable.name] for variable in row.expr]
        coefficients += row.expr.values()
    return offsets, columns, coefficients
