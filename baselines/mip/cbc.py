"""CBC, as a child process of our own: PuLP's can't be stopped, and CBC overruns its time limit."""

import os
import re
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pulp

from baselines.mip.program import ABSOLUTE_GAP, Program
from baselines.reduction import Precision
from bnb.child import Child
from bnb.errors import InputError

BUNDLED = pulp.PULP_CBC_CMD.pulp_cbc_path
# How a CBC from elsewhere shows that it is the one that was calibrated.
CALIBRATED_VERSION = ["Version:", "2.10.3"]
# Half of the other engines': from a horizon of 100,000 on, about one bound in 3,000 is too high.
PRECISION = Precision(time=10_000, cost=5 * 10**7)
# CBC closes a node whose LP solution is whole within this, whatever rounding it costs. That loses up to the
# tolerance x a big-M x a weight, which must stay well below a unit.
INTEGER_TOLERANCE = 1e-9
# CBC lets a row be off by 10^-7. Under a weight of 10^7 that is worth a unit, and has lost it an optimum.
VARIABLE_ERROR = 1e-6
# In a model that troubles it, as a share of the cost: thirty times the largest error that was seen.
COST_ERROR = 1e-6
# How long CBC has to write its best solution once it is told to stop. It ignores that during an LP.
GRACE_SECONDS = 0.5
# The log rounds bounds to as few as six digits.
LOG_ERROR = 1e-5

_NUMBER = r"(-?\d+\.?\d*(?:e[-+]?\d+)?)"
# Not the line on the root's cuts: they may cut off the incumbent, and lift the LP above the optimum.
_BOUND = re.compile(rf"^(?:Continuous objective value is|Cbc00(?:10|05)I .*best possible) {_NUMBER}")
_NODES = re.compile(r"^(?:Cbc0010I After|Enumerated nodes:) +(\d+)")


def executable(solver: str) -> str:
    """`coin_cmd` is the CBC on the PATH. Any other name means PuLP's own, where it brings one."""
    path = (solver != "coin_cmd" and shutil.which(BUNDLED)) or shutil.which("cbc")
    if not path:
        raise InputError(f"the solver {solver} is not installed: there is no cbc on the PATH")
    return path


def solve(program: Program, path: str) -> None:
    program.allow_for(VARIABLE_ERROR)
    program.margin += COST_ERROR * program.task.upper * program.troubles_cbc
    with TemporaryDirectory(prefix="bnb-cbc-") as name:
        folder = Path(name)
        program.task.raise_if_stopped()
        program.problem.writeMPS(str(folder / "model.mps"))
        _write_start(program, folder / "start.txt")
        program.task.raise_if_stopped()
        if _run(program, [path, *_arguments(program)], folder) == 0:
            _read_solution(program, folder / "solution.txt")
        elif program.task.running():
            raise RuntimeError("CBC crashed")


def _arguments(program: Program) -> list[str]:
    search = program.task.search
    options = {
        "mipStart": "start.txt",
        "preprocess": "off",  # it can cut off the optimum, even of three jobs
        "ratioGap": 0,
        "increment": ABSOLUTE_GAP,
        "integerTolerance": INTEGER_TOLERANCE,
        "threads": search.limits.threads if search.limits.threads > 1 else 0,
        "randomCbcSeed": search.limits.seed % (2**31 - 1) + 1,  # 0 would take the time of day
        # Only for a CBC that outlives us. Stopped by its own clock, it can take a cut-off LP for infeasible.
        "timeMode": "elapsed",
        "seconds": min(2 * search.remaining + 10, 1e8),
    }
    options |= {"probingCuts": "off"} if program.troubles_cbc else {}
    words = [word for name, value in options.items() for word in (f"-{name}", str(value))]
    return ["model.mps", *words, "-solve", "-solution", "solution.txt"]


def _run(program: Program, command: list[str], folder: Path) -> int:
    """CBC's exit code."""
    # Into a pipe, CBC would write its log in blocks, and a kill would lose the last bounds.
    reading, writing = os.pipe() if sys.platform == "win32" else os.openpty()
    with open(reading, errors="replace") as log:  # noqa: PTH123
        try:
            child = Child(command, cwd=folder, stdout=writing, stderr=writing)
        finally:
            os.close(writing)

        def read_log() -> int:
            with suppress(OSError):  # how a terminal says that it was closed
                for line in log:
                    _read_log_line(program, line)
            return child.wait()

        with child:
            return program.task.supervise(read_log, lambda: child.wind_down(GRACE_SECONDS), child)


def _read_log_line(program: Program, line: str) -> None:
    program.calibrated |= line.split() == CALIBRATED_VERSION
    if (match := _BOUND.match(line)) and line.endswith("\n"):  # a kill may cut a number short
        program.raise_bound(float(match[1]) - abs(float(match[1])) * LOG_ERROR)
    if match := _NODES.match(line):
        program.task.search.nodes = int(match[1])


def _write_start(program: Program, path: Path) -> None:
    lines = (f"{index} {each.name} {each.varValue}\n" for index, each in enumerate(program.variables))
    path.write_text("Feasible - objective value 0\n" + "".join(lines))


def _read_solution(program: Program, path: Path) -> None:
    verdict, *lines = path.read_text().splitlines()
    if not verdict.startswith(("Optimal", "Stopped")) or "no integer solution" in verdict:
        return
    solution = [0.0] * len(program.variables)
    for line in lines:
        *_, name, value, _ = line.split()
        solution[program.column[name]] = float(value)
    program.offer(solution)
    # CBC logs no bound once its tree is exhausted. Had it stopped within a gap, the verdict would say so.
    if verdict.startswith("Optimal - objective value"):
        program.raise_bound(float(verdict.split()[-1]) - ABSOLUTE_GAP)
