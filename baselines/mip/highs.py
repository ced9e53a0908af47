"""HiGHS, through its own interface: PuLP's passes on no start, and loads a model column by column."""

import threading
from typing import Any

import highspy
import numpy as np
import pulp

from baselines.mip.program import ABSOLUTE_GAP, Program
from baselines.reduction import Precision

# Tolerances are near 1e-7. Times stand in the rows, and costs only in the objective.
PRECISION = Precision(time=10**6, cost=10**9)

_Status = highspy.HighsModelStatus
_SOUND = (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt)


def solve(program: Program) -> None:
    search = program.task.search
    engine = _loaded(program, relaxed=False)
    start = highspy.HighsSolution()
    start.col_value = [variable.varValue for variable in program.variables]
    engine.setSolution(start)

    def note_progress(event: Any) -> None:
        program.raise_bound(event.data_out.mip_dual_bound)
        search.nodes = event.data_out.mip_node_count

    engine.cbMipInterrupt += note_progress
    engine.cbMipImprovingSolution += lambda event: program.offer(event.data_out.mip_solution)
    _run(program, engine, [engine.cbMipInterrupt])
    info = engine.getInfo()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        program.offer(engine.getSolution().col_value)
    if engine.getModelStatus() in _SOUND:
        program.raise_bound(info.mip_dual_bound)
    search.nodes = max(0, info.mip_node_count)


def solve_relaxation(program: Program) -> None:
    """Solve the LP, and report only an optimal solution."""
    engine = _loaded(program, relaxed=True)
    _run(program, engine, [engine.cbSimplexInterrupt, engine.cbIpmInterrupt])
    if engine.getModelStatus() == _Status.kOptimal:
        program.offer(engine.getSolution().col_value)
        program.raise_bound(engine.getObjectiveValue())


def _run(program: Program, engine: Any, interrupts: list[Any]) -> None:
    stop = threading.Event()
    for interrupt in interrupts:
        interrupt.subscribe(lambda event: event.interrupt(stop.is_set()))

    def work() -> None:
        try:
            engine.run()
        finally:
            # HiGHS keeps its pool of threads, and would refuse a later run that asks for another number.
            highspy.Highs.resetGlobalScheduler(True)

    program.task.watch_clock()
    engine.setOptionValue("time_limit", float(program.task.search.remaining))
    program.task.attend(work, stop.set)


def _loaded(program: Program, *, relaxed: bool) -> Any:
    limits = program.task.search.limits
    engine = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": limits.threads,
        "random_seed": limits.seed,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": ABSOLUTE_GAP,
        "mip_feasibility_tolerance": program.integer_tolerance,
    }
    for name, value in options.items():
        engine.setOptionValue(name, value)
    _add_columns(program, engine, relaxed)
    _add_rows(program, engine)
    return engine


def _add_columns(program: Program, engine: Any, relaxed: bool) -> None:
    variables, objective = program.variables, program.problem.objective
    count = len(variables)
    engine.addVars(count, [each.lowBound for each in variables], [each.upBound for each in variables])
    engine.changeColsCost(count, np.arange(count), [objective.get(each, 0) for each in variables])
    if not relaxed:
        whole = np.array([each.cat == pulp.LpInteger for each in variables], np.uint8)
        engine.changeColsIntegrality(count, np.arange(count), whole)


def _add_rows(program: Program, engine: Any) -> None:
    offsets: list[int] = []
    columns: list[int] = []
    coefficients: list[float] = []
    for row in program.rows:
        program.task.watch_clock()
        offsets.append(len(columns))
        columns += [program.column[variable.name] for variable in row.expr]
        coefficients += row.expr.values()
    least = [row.getLb() for row in program.rows]
    most = [highspy.kHighsInf if row.getUb() is None else row.getUb() for row in program.rows]
    engine.addRows(len(offsets), least, most, len(columns), offsets, columns, coefficients)
