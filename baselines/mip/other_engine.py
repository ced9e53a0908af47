"""Run an engine through PuLP, in a child process.

PuLP's common keywords can't be relied on: for several engines it drops a gap of 0, the threads or the time
limit. Nor can its status: it says "optimal" within any gap, and for some engines on any solution.
So an engine that reports a bound gets its own parameters, and any other only a time limit.
"""

import re
import time
from collections.abc import Callable
from math import inf, isfinite
from pathlib import Path
from typing import Any, NamedTuple

import pulp

LOG = "engine.log"


class Settings(NamedTuple):
    """What every engine is asked for, under names of its own."""

    seconds: float
    threads: int
    seed: int
    gap: float  # absolute; the relative one is always 0
    tolerance: float  # how far from whole a whole variable may be

    @property
    def whole_seconds(self) -> int:
        """Rounded down, as an engine that is stopped from outside may lose its schedule."""
        return max(1, int(self.seconds))


class Adapter(NamedTuple):
    """How to ask one engine, and how to read its answer from the model that PuLP leaves, or from `LOG`."""

    keywords: Callable[[Settings], dict[str, Any]] = lambda wanted: {"timeLimit": wanted.whole_seconds}
    bound: Callable[[Any], float] | None = None
    nodes: Callable[[Any], float] | None = None
    solution: Callable[[Any], list[float] | None] | None = None  # where PuLP drops it at a limit
    threads: bool = True  # whether it takes a number of threads
    seed: bool = True


def _usual(wanted: Settings) -> dict[str, Any]:
    return {"timeLimit": wanted.seconds, "gapRel": 0, "gapAbs": wanted.gap}


def _gurobi(wanted: Settings) -> dict[str, Any]:
    return {
        "TimeLimit": wanted.seconds,
        "MIPGap": 0,
        "MIPGapAbs": wanted.gap,
        "Threads": wanted.threads,
        "Seed": wanted.seed % 2_000_000_000,
        "IntFeasTol": wanted.tolerance,
    }


def _cplex(wanted: Settings) -> dict[str, Any]:
    return {
        "warmStart": True,
        "timelimit": wanted.seconds,
        "mip.tolerances.mipgap": 0,
        "mip.tolerances.absmipgap": wanted.gap,
        "mip.tolerances.integrality": wanted.tolerance,
        "threads": wanted.threads,
        "randomseed": wanted.seed % 2_100_000_000,
    }


def _cplex_bound(model: Any) -> float:
    """Once its tree is empty, CPLEX may leave its bound stale. A stop within a gap has another status."""
    answer = model.solution
    is_empty = answer.get_status() == answer.status.MIP_optimal
    return answer.get_objective_value() if is_empty else answer.MIP.get_best_objective()


def _copt(wanted: Settings) -> dict[str, Any]:
    return {
        "warmStart": True,
        "TimeLimit": wanted.seconds,
        "RelGap": 0,
        "AbsGap": wanted.gap,
        "Threads": wanted.threads,
        "IntTol": wanted.tolerance,
    }


def _xpress(wanted: Settings) -> dict[str, Any]:
    controls = {
        "MAXTIME": -wanted.whole_seconds,  # if positive, it would go on until it has a solution
        "MIPRELSTOP": 0,
        "MIPRELCUTOFF": 0,  # by default it prunes nodes that gain less than 0.01%
        "MIPABSSTOP": wanted.gap,
        "MIPTOL": wanted.tolerance,
        "THREADS": wanted.threads,
        "RANDOMSEED": wanted.seed,
    }
    return {"warmStart": True, "options": [f"{name}={value}" for name, value in controls.items()]}


def _logged(pattern: str) -> Callable[[Any], float]:
    """The last number that `pattern` finds in the log, where `#` stands for a number."""

    def read(_: Any) -> float:
        found = re.findall(pattern.replace("#", r"([-+]?\d[\d.]*(?:e[-+]?\d+)?)"), Path(LOG).read_text())
        return float("".join(found[-1])) if found else -inf

    return read


ADAPTERS = {
    "GUROBI": Adapter(
        lambda wanted: {"warmStart": True, **_gurobi(wanted)},
        bound=lambda model: model.ObjBound,
        nodes=lambda model: model.NodeCount,
    ),
    "GUROBI_CMD": Adapter(
        lambda wanted: {"warmStart": True, "logPath": LOG, "options": list(_gurobi(wanted).items())},
        bound=_logged(r"\nBest objective \S+, best bound #,"),
        nodes=_logged(r"\nExplored # nodes"),
    ),
    "CPLEX_PY": Adapter(
        _cplex,
        bound=_cplex_bound,
        nodes=lambda model: model.solution.progress.get_num_nodes_processed(),
    ),
    "COPT": Adapter(
        _copt,
        bound=lambda model: model.BestBnd,
        nodes=lambda model: model.NodeCnt,
        solution=lambda model: model.getValues() if model.HasMipSol else None,
        seed=False,
    ),
    "XPRESS_PY": Adapter(
        _xpress, bound=lambda model: model.attributes.bestbound, nodes=lambda model: model.attributes.nodes
    ),
    "SCIP_PY": Adapter(
        lambda wanted: {
            **_usual(wanted),
            "warmStart": True,
            "options": ["randomization/randomseedshift", wanted.seed],
        },
        bound=lambda model: model.getDualbound(),
        nodes=lambda model: model.getNTotalNodes(),
        threads=False,
    ),
    "SCIP_CMD": Adapter(
        lambda wanted: {
            **_usual(wanted),
            "logPath": LOG,
            "options": [f"randomization/randomseedshift={wanted.seed}"],
        },
        bound=_logged(r"\nDual Bound +: #"),
        threads=False,
    ),
    "HiGHS_CMD": Adapter(
        lambda wanted: {
            **_usual(wanted),
            "warmStart": True,
            "threads": wanted.threads,
            "logPath": LOG,
            "options": [f"random_seed={wanted.seed}", f"mip_feasibility_tolerance={wanted.tolerance}"],
        },
        bound=_logged(r"\n +Dual bound +#"),
        nodes=_logged(r"\n +Nodes +#"),
    ),
    "GLPK_CMD": Adapter(
        lambda wanted: {"timeLimit": wanted.whole_seconds, "options": ["--log", LOG]},
        bound=_logged(r"mip = +# >= +tree is empty|(?:mip =|>>>>>) .* >= +#"),
        threads=False,
        seed=False,
    ),
}
PLAIN = Adapter(threads=False, seed=False)


def solve(request: dict[str, Any], report: Callable[[str, Any], None]) -> None:
    variables, problem = pulp.LpProblem.fromDict(request["problem"])
    adapter = ADAPTERS.get(request["name"], PLAIN)
    settings = Settings(max(0.01, request["deadline"] - time.time()), *request["settings"])
    # In a variable, as the engine's model is freed with it.
    engine = pulp.getSolver(request["name"], msg=False, **adapter.keywords(settings))
    problem.solve(engine)

    # Whatever the status: any values give some order of the jobs, and its cost is worked out anew.
    model = getattr(problem, "solverModel", None)
    if values := adapter.solution and adapter.solution(model):
        problem.assignVarsVals(
            {each.name: value for each, value in zip(problem.variables(), values, strict=True)}
        )
    solution = (getattr(variables.get(name), "varValue", None) or 0 for name in request["columns"])
    report("solution", [float(value) if isfinite(value) else 0 for value in solution])
    if adapter.bound:
        report("bound", adapter.bound(model))
    if adapter.nodes:
        report("nodes", max(0, adapter.nodes(model)))
