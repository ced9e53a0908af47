"""Run an engine in a child process, which can be killed where the engine doesn't listen."""

import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from math import inf
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import psutil

from baselines.mip.program import Program


def solve_in_child(program: Program, script: str, request: dict[str, Any], grace: float) -> None:
    """`script` reads the pickled `request`, and pickles what `Program.report` takes.

    Once the search stops, the engine has `grace` seconds to hand in what it has.
    """
    search, kill_at = program.task.search, inf
    # Engines leave logs and models in the working and the temporary folder.
    with TemporaryDirectory(prefix="bnb-mip-") as folder, TemporaryFile() as question, TemporaryFile() as log:
        pickle.dump(request, question)
        question.seek(0)
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        child = subprocess.Popen(
            [sys.executable, "-P", script, folder],
            stdin=question,
            stdout=subprocess.PIPE,
            stderr=log,
            env=os.environ | {"PYTHONPATH": path, "TMPDIR": folder, "TMP": folder},
        )

        def follow() -> None:
            try:
                while child.stdout:
                    program.report(*pickle.load(child.stdout))
            except (EOFError, pickle.UnpicklingError):  # a kill may cut the last message short
                return
            except BaseException:
                _signal_family(child.pid, kill=True)
                raise

        def stop() -> None:
            nonlocal kill_at
            if kill_at == inf:
                kill_at = search.elapsed + grace
                if search.interrupted and sys.platform != "win32":  # at the limit, its own clock stops it
                    _signal_family(child.pid, kill=False)
            if search.elapsed >= kill_at:
                _signal_family(child.pid, kill=True)

        with child:
            program.task.attend(follow, stop, child.pid)
        if child.returncode and not (search.proven or program.task.stopped()):
            log.seek(0)
            cause = log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise RuntimeError(f"the engine failed: {cause or f'exit code {child.returncode}'}")


def _signal_family(pid: int, kill: bool) -> None:
    """Interrupt or kill the child, and the program that PuLP started from it."""
    with suppress(psutil.Error):
        leader = psutil.Process(pid)
        for member in (leader, *leader.children(recursive=True)):
            with suppress(psutil.Error):
                member.kill() if kill else member.send_signal(signal.SIGINT)
