"""The child process in which PuLP runs an engine. It imports nothing of ours, so that it starts quickly.

PuLP's common keywords can't be relied on: for several engines it drops a gap of 0, the threads or the time
limit. Nor can its status: it says "optimal" within any gap, and for some engines on any solution.
So each engine gets its own parameters, and the only bound that counts is the one that it reports.
"""

import os
import pickle
import re
import signal
import sys
import time
from collections.abc import Callable
from math import inf, isfinite
from pathlib import Path
from typing import Any, NamedTuple

import pulp

LOG = "engine.log"


class Wishes(NamedTuple):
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

    settings: Callable[[Wishes], dict[str, Any]] = lambda wish: {"timeLimit": wish.whole_seconds}
    bound: Callable[[Any], float] | None = None
    nodes: Callable[[Any], float] | None = None
    solution: Callable[[Any], list[float] | None] | None = None  # where PuLP drops it at a limit
    threads: bool = True
    seed: bool = True


def _usual(wish: Wishes) -> dict[str, Any]:
    return {"timeLimit": wish.seconds, "gapRel": 0, "gapAbs": wish.gap}


def _gurobi(wish: Wishes) -> dict[str, Any]:
    return {
        "TimeLimit": wish.seconds,
        "MIPGap": 0,
        "MIPGapAbs": wish.gap,
        "Threads": wish.threads,
        "Seed": wish.seed % 2_000_000_000,
        "IntFeasTol": max(wish.tolerance, 1e-9),
    }


def _cplex(wish: Wishes) -> dict[str, Any]:
    return {
        "timelimit": wish.seconds,
        "mip.tolerances.mipgap": 0,
        "mip.tolerances.absmipgap": wish.gap,
        "mip.tolerances.integrality": wish.tolerance,
        "threads": wish.threads,
        "randomseed": wish.seed % 2_100_000_000,
    }


def _cplex_bound(model: Any) -> float:
    """Once its tree is empty, CPLEX may leave its bound stale. A stop within a gap has another status."""
    answer = model.solution
    is_empty = answer.get_status() == answer.status.MIP_optimal
    return answer.get_objective_value() if is_empty else answer.MIP.get_best_objective()


def _copt(wish: Wishes) -> dict[str, Any]:
    return {
        "warmStart": True,
        "TimeLimit": wish.seconds,
        "RelGap": 0,
        "AbsGap": wish.gap,
        "Threads": wish.threads,
        "IntTol": max(wish.tolerance, 1e-9),
    }


def _xpress(wish: Wishes) -> dict[str, Any]:
    controls = {
        "MAXTIME": -wish.whole_seconds,  # if positive, it would go on until it has a solution
        "MIPRELSTOP": 0,
        "MIPRELCUTOFF": 0,  # by default it prunes nodes that gain less than 0.01%
        "MIPABSSTOP": wish.gap,
        "MIPTOL": wish.tolerance,
        "THREADS": wish.threads,
        "RANDOMSEED": wish.seed,
    }
    return {"warmStart": True, "options": [f"{name}={value}" for name, value in controls.items()]}


def _mosek(wish: Wishes) -> dict[str, Any]:
    options = {
        "MSK_DPAR_MIO_TOL_REL_GAP": 0.0,
        "MSK_DPAR_MIO_TOL_ABS_GAP": wish.gap,
        "MSK_IPAR_NUM_THREADS": wish.threads,
        "MSK_IPAR_MIO_SEED": wish.seed,
    }
    return {"timeLimit": wish.seconds, "options": options}


def _logged(pattern: str) -> Callable[[Any], float]:
    """The last number that `pattern` finds in the log."""

    def read(_: Any) -> float:
        found = re.findall(pattern.replace("#", r"([-+]?\d[\d.]*(?:e[-+]?\d+)?)"), Path(LOG).read_text())
        return float("".join(found[-1])) if found else -inf

    return read


ADAPTERS = {
    "GUROBI": Adapter(
        lambda wish: {"warmStart": True, **_gurobi(wish)},
        bound=lambda model: model.ObjBound,
        nodes=lambda model: model.NodeCount,
    ),
    "GUROBI_CMD": Adapter(
        lambda wish: {"warmStart": True, "logPath": LOG, "options": list(_gurobi(wish).items())},
        bound=_logged(r"\nBest objective \S+, best bound #,"),
        nodes=_logged(r"\nExplored # nodes"),
    ),
    "CPLEX_PY": Adapter(
        lambda wish: {"warmStart": True, **_cplex(wish)},
        bound=_cplex_bound,
        nodes=lambda model: model.solution.progress.get_num_nodes_processed(),
    ),
    "CPLEX_CMD": Adapter(
        lambda wish: {
            "warmStart": True,
            "options": [f"set {name.replace('.', ' ')} {value}" for name, value in _cplex(wish).items()],
        }
    ),
    "COPT": Adapter(
        _copt,
        bound=lambda model: model.BestBnd,
        nodes=lambda model: model.NodeCnt,
        solution=lambda model: model.getValues() if model.HasMipSol else None,
        seed=False,
    ),
    "COPT_CMD": Adapter(_copt, seed=False),
    "COPT_DLL": Adapter(_copt, seed=False),
    "XPRESS": Adapter(_xpress),
    "XPRESS_PY": Adapter(
        _xpress, bound=lambda model: model.attributes.bestbound, nodes=lambda model: model.attributes.nodes
    ),
    "SCIP_PY": Adapter(
        lambda wish: {
            **_usual(wish),
            "warmStart": True,
            "options": ["randomization/randomseedshift", wish.seed],
        },
        bound=lambda model: model.getDualbound(),
        nodes=lambda model: model.getNTotalNodes(),
        threads=False,
    ),
    "SCIP_CMD": Adapter(
        lambda wish: {
            **_usual(wish),
            "logPath": LOG,
            "options": [f"randomization/randomseedshift={wish.seed}"],
        },
        bound=_logged(r"\nDual Bound +: #"),
        threads=False,
    ),
    "FSCIP_CMD": Adapter(lambda wish: {**_usual(wish), "threads": wish.threads}, seed=False),
    "HiGHS_CMD": Adapter(
        lambda wish: {
            **_usual(wish),
            "warmStart": True,
            "threads": wish.threads,
            "logPath": LOG,
            "options": [f"random_seed={wish.seed}", f"mip_feasibility_tolerance={wish.tolerance}"],
        },
        bound=_logged(r"\n +Dual bound +#"),
        nodes=_logged(r"\n +Nodes +#"),
    ),
    "GLPK_CMD": Adapter(
        lambda wish: {"timeLimit": wish.whole_seconds, "options": ["--log", LOG]},
        bound=_logged(r"mip = +# >= +tree is empty|(?:mip =|>>>>>) .* >= +#"),
        threads=False,
        seed=False,
    ),
    "MOSEK": Adapter(_mosek),
    "CyLP": Adapter(lambda wish: {**_usual(wish), "threads": wish.threads}, seed=False),
}
PLAIN = Adapter(threads=False, seed=False)


def solve(request: dict[str, Any], report: Callable[[str, Any], None]) -> None:
    variables, problem = pulp.LpProblem.fromDict(request["problem"])
    adapter = ADAPTERS.get(request["name"], PLAIN)
    wishes = Wishes(max(0.01, request["deadline"] - time.time()), *request["wishes"])
    engine = pulp.getSolver(request["name"], msg=False, **adapter.settings(wishes))  # its model dies with it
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


def main() -> None:
    # Not SIG_IGN, which an engine's own program would inherit. Engines that can stop catch Ctrl-C themselves.
    signal.signal(signal.SIGINT, lambda *_: None)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # engines print their banners whatever they are told
    os.chdir(sys.argv[1])

    def report(kind: str, value: Any) -> None:
        pickle.dump((kind, value), replies)
        replies.flush()

    solve(pickle.load(sys.stdin.buffer), report)


if __name__ == "__main__":
    main()
