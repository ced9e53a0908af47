"""The outside of a worker process: start it, talk to it, watch its time and memory, kill it."""

import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from time import perf_counter
from typing import IO, Any

import psutil

from experiments.execution.worker import kill_family
from experiments.methods.command import how_it_ended

POLL_SECONDS = 0.1

_THREAD_VARIABLES = (
    *(
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    *("NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS", "RAYON_NUM_THREADS", "JULIA_NUM_THREADS", "GOMAXPROCS"),
)
# The worker takes this process's import path, so that it finds what was found here and nothing else.
_BOOT = (
    "import json, sys; sys.path[:], lifeline = json.loads(sys.argv.pop()); "
    "from experiments.execution.worker import main; main(lifeline)"
)


class Lost(Exception):
    """The worker gave no reply, and is dead. The message says why."""


class WorkerProcess:
    def __init__(self, threads: int) -> None:
        guarded = hasattr(os, "fork")
        watched, self._lifeline = os.pipe()
        setup = json.dumps([[os.path.abspath(path) for path in sys.path], watched if guarded else None])  # noqa: PTH100
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT, setup],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads)),
            pass_fds=[watched] if guarded else [],
            start_new_session=guarded,
        )
        os.close(watched)
        self._replies: queue.SimpleQueue[tuple[str, Any] | None] = queue.SimpleQueue()
        self._killing = threading.Lock()
        self._killed = False
        threading.Thread(target=self._listen, args=[self._process.stdout], daemon=True).start()

    @property
    def alive(self) -> bool:
        return not self._killed and self._process.poll() is None

    def send(self, *request: object) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # `receive` reports a dead worker
            self._process.stdin.write(pickle.dumps(request))
            self._process.stdin.flush()

    def receive(self, seconds: float, overdue: str, megabytes: float | None = None) -> tuple[str, Any]:
        """The next reply. Past `seconds` or `megabytes` the worker is killed."""
        deadline = perf_counter() + seconds
        while True:
            with suppress(queue.Empty):
                reply = self._replies.get(timeout=POLL_SECONDS)
                if reply and reply[0] == "spent":
                    self.kill()
                    raise Lost(reply[1])
                if reply:
                    return reply
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(1)  # its pipe closes a moment before it ends
            if self._process.poll() is not None and self._replies.empty():
                reason = f"crashed: the process {how_it_ended(self._process.returncode)}"
            elif perf_counter() > deadline:
                reason = overdue
            elif megabytes and self._megabytes() > megabytes:
                reason = f"used more than the memory limit of {megabytes:g} MB, and was killed"
            else:
                continue
            self.kill()
            raise Lost(reason)

    def interrupt(self) -> None:
        """Pass Ctrl-C on. Windows has no way to, and kills instead."""
        if hasattr(os, "fork"):
            self._process.send_signal(signal.SIGINT)
        else:
            self.kill()

    def kill(self) -> None:
        with self._killing:
            if not self._killed:
                self._killed = True
                kill_family(self._process.pid)
                self._process.wait()
                os.close(self._lifeline)
                with suppress(OSError):
                    assert self._process.stdin
                    self._process.stdin.close()

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(pipe))
        self._replies.put(None)

    def _megabytes(self) -> float:
        total = 0
        with suppress(psutil.Error):
            leader = psutil.Process(self._process.pid)
            for member in (leader, *leader.children(recursive=True)):
                with suppress(psutil.Error):
                    total += member.memory_info().rss
        return total / 2**20
