"""Run an engine's Python interface in a child process, which can be killed if the engine ignores a stop."""

import os
import pickle
from collections.abc import Callable
from subprocess import PIPE
from tempfile import TemporaryDirectory
from typing import Any

from baselines.mip.program import Program
from bnb.child import Child, python_command


def solve_in_child(
    program: Program, solve: Callable[..., None], request: dict[str, Any], grace: float
) -> None:
    """Call `solve(request, program.report)` there. Once the search stops, it has `grace` seconds to end."""
    task, command = program.task, python_command("from baselines.mip.child_main import main; main()")

    def read_reports() -> None:
        for message in child.messages():
            program.report(*message)
        child.wait()

    def stop() -> None:
        # At the time limit, the engine's own clock stops it.
        child.wind_down(grace, interrupt=task.search.interrupted or task.is_out_of_memory)

    # Engines leave logs and models in the working and the temporary folder.
    with TemporaryDirectory(prefix="bnb-mip-") as folder:
        environment = os.environ | {"TMPDIR": folder, "TMP": folder}
        with Child(command, pickle.dumps((solve, request, folder)), stdout=PIPE, env=environment) as child:
            task.supervise(read_reports, stop, child)
            if child.returncode and task.running():
                raise RuntimeError(f"the engine {child.failure()}")
