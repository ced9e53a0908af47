"""HiGHS on plain lists. It runs in a thread or in a child process."""

from collections.abc import Callable
from typing import Any

import highspy

# Called with "solution", "bound", "root bound" or "nodes", and the value.
Report = Callable[[str, Any], None]

_Status = highspy.HighsModelStatus


def solve(model: dict[str, Any], report: Report, stopped: Callable[[], bool] = lambda: False) -> None:
    """Without a `whole` column the model is an LP, of which only the optimum is reported."""
    engine = _loaded(model)
    try:
        (_solve_mip if any(model["whole"]) else _solve_lp)(engine, report, stopped)
    finally:
        # HiGHS keeps its pool of threads, and would refuse a later run that asks for another number.
        highspy.Highs.resetGlobalScheduler(True)


def _loaded(model: dict[str, Any]) -> Any:
    engine = highspy.Highs()
    for name, value in model["options"].items():
        engine.setOptionValue(name, value)
    count = len(model["costs"])
    engine.addVars(count, *model["column_bounds"])
    engine.changeColsCost(count, list(range(count)), model["costs"])
    offsets, columns, coefficients = model["matrix"]
    engine.addRows(len(offsets), *model["row_bounds"], len(columns), offsets, columns, coefficients)
    if any(model["whole"]):
        engine.changeColsIntegrality(count, list(range(count)), model["whole"])
        start = highspy.HighsSolution()
        start.col_value = model["start"]
        engine.setSolution(start)
    return engine


def _solve_mip(engine: Any, report: Report, stopped: Callable[[], bool]) -> None:
    def report_progress(event: Any) -> None:
        _report_bound(report, event.data_out)
        report("nodes", event.data_out.mip_node_count)
        event.interrupt(stopped())

    engine.cbMipInterrupt += report_progress
    engine.cbMipImprovingSolution += lambda event: report("solution", event.data_out.mip_solution.tolist())
    engine.run()
    info = engine.getInfo()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        report("solution", engine.getSolution().col_value)
    if engine.getModelStatus() in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt):
        _report_bound(report, info)
    report("nodes", max(0, info.mip_node_count))


def _report_bound(report: Report, state: Any) -> None:
    report("root bound" if state.mip_node_count <= 1 else "bound", state.mip_dual_bound)


def _solve_lp(engine: Any, report: Report, stopped: Callable[[], bool]) -> None:
    engine.cbSimplexInterrupt += lambda event: event.interrupt(stopped())
    engine.run()
    if engine.getModelStatus() == _Status.kOptimal:
        report("solution", engine.getSolution().col_value)
        report("root bound", engine.getObjectiveValue())
