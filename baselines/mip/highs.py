"""HiGHS, through its own interface: PuLP's passes on no start, and loads a model column by column."""

import threading
from math import inf
from typing import Any

import pulp

from baselines.mip import highs_engine
from baselines.mip.child import solve_in_child
from baselines.mip.program import ABSOLUTE_GAP, INTEGER_TOLERANCE, Program

# HiGHS can't be interrupted in its presolve or first LP. On a larger model these take seconds, so it runs in
# a child process that can be killed, at the price of a tenth of a second to start one.
MAX_NONZEROS_IN_PROCESS = 40_000
# The simplex method stalls on their first LP, which an interior-point method solves many times sooner.
DEGENERATE_MODELS = ("arc-flow", "time-indexed")


def solve(program: Program, *, relaxed: bool = False) -> None:
    model = _as_lists(program, relaxed)
    program.task.raise_if_stopped()
    if len(model["matrix"][1]) > MAX_NONZEROS_IN_PROCESS:
        solve_in_child(program, highs_engine.solve, model, grace=0)
    else:
        stop = threading.Event()
        program.task.supervise(lambda: highs_engine.solve(model, program.report, stop.is_set), stop.set)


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
            "mip_heuristic_run_feasibility_jump": False,  # it seeks a first solution, and there is a start
            "mip_rel_gap": 0.0,
            "mip_abs_gap": ABSOLUTE_GAP,
            "mip_feasibility_tolerance": INTEGER_TOLERANCE,
        },
    }


def _by_rows(program: Program) -> tuple[list[int], list[int], list[float]]:
    offsets: list[int] = []
    columns: list[int] = []
    coefficients: list[float] = []
    for row in program.rows:
        program.task.raise_if_stopped()
        offsets.append(len(columns))
        columns += [program.column[variable.name] for variable in row.expr]
        coefficients += row.expr.values()
    return offsets, columns, coefficients
