"""A child process that can be interrupted, measured, and killed with all that it has started."""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from io import BytesIO
from math import inf
from tempfile import TemporaryFile
from time import monotonic
from typing import IO, Any

import psutil


class Child(subprocess.Popen[bytes]):
    """Unless `options` set `stdin` and `stderr`, it reads `request`, and its errors are kept for `failure`.

    Both go through files: a pipe would block when it is full, or when a grandchild holds it open.
    Leaving a `with` block kills the child.
    """

    def __init__(self, command: Sequence[str], request: bytes = b"", **options: Any) -> None:
        self._log = BytesIO() if "stderr" in options else TemporaryFile()  # noqa: SIM115 (see __exit__)
        self._kill_at = inf
        with TemporaryFile() as file:
            file.write(request)
            file.seek(0)
            options = {"stdin": file, "stderr": self._log} | options
            super().__init__(command, **options)

    def __exit__(self, *error: Any) -> None:
        self.kill()
        self._log.close()
        super().__exit__(*error)

    def kill(self) -> None:
        kill_family(self.pid)

    def wind_down(self, grace: float, *, interrupt: bool = True) -> None:
        """Call this until the child ends. It and its descendants get Ctrl-C, and `grace` seconds to live."""
        if self._kill_at == inf:
            self._kill_at = monotonic() + grace
            for member in _family(self.pid) if interrupt and os.name == "posix" else ():
                with suppress(psutil.Error):
                    member.send_signal(signal.SIGINT)
        if monotonic() >= self._kill_at:
            self.kill()

    def messages(self) -> Iterator[Any]:
        """What it pickles to `stdout=PIPE`. A kill may cut the last one short."""
        with suppress(EOFError, pickle.UnpicklingError):
            while self.stdout:
                yield pickle.load(self.stdout)

    def memory(self) -> int:
        """The bytes that it and its descendants hold."""
        total = 0
        for member in _family(self.pid):
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total

    def failure(self) -> str:
        """How it ended, and its last line of errors."""
        if -self.returncode in set(signal.Signals):
            return f"was killed by {signal.Signals(-self.returncode).name}{last_line(self._log)}"
        return f"ended with exit code {self.returncode}{last_line(self._log)}"


def python_command(code: str) -> list[str]:
    """Runs `code` with this process's import path, so that it finds what was found here and nothing else."""
    path = list(map(os.path.abspath, sys.path))
    return [sys.executable, "-P", "-c", f"import sys; sys.path[:] = {path!a}; {code}"]


def kill_family(leader: int, spared: Container[int] = ()) -> None:
    """Kill a process, its descendants and, if it leads a session, the orphans in that."""
    family = _family(leader)
    for pid in psutil.pids() if os.name == "posix" else ():
        with suppress(OSError, psutil.Error):
            if os.getsid(pid) == leader:
                family.append(psutil.Process(pid))
    for member in family:
        with suppress(psutil.Error):
            if member.pid not in spared:
                member.kill()
    if os.name == "posix" and not spared:
        with suppress(OSError):  # whatever was forked meanwhile
            os.killpg(leader, signal.SIGKILL)


def last_line(file: IO[bytes]) -> str:
    """To end a message with: a colon and the line, or nothing."""
    file.seek(max(0, file.seek(0, os.SEEK_END) - 1000))
    lines = file.read().decode(errors="replace").strip().splitlines()
    return f": {lines[-1][:300]}" if lines else ""


def _family(leader: int) -> list[psutil.Process]:
    with suppress(psutil.Error):
        process = psutil.Process(leader)
        return [process, *process.children(recursive=True)]
    return []
