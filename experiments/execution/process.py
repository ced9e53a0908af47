"""The outside of a worker process: start it, talk to it, watch its time and memory, kill it."""

import os
import pickle
import queue
import signal
import threading
from collections.abc import Hashable
from contextlib import suppress
from subprocess import PIPE, TimeoutExpired
from time import perf_counter
from typing import Any

from bnb.child import Child, python_command

POLL_SECONDS = 0.1

_THREAD_VARIABLES = [
    f"{library}_NUM_THREADS"
    for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON", "JULIA")
] + ["VECLIB_MAXIMUM_THREADS", "GOMAXPROCS"]


class Lost(Exception):
    """The worker gave no reply, and is dead. The message says why."""


class WorkerProcess:
    def __init__(self, threads: int) -> None:
        # We hold one end of this pipe open. If we die it closes, and the worker's guard kills the worker.
        watched, self._lifeline = os.pipe()
        guarded = hasattr(os, "fork")
        call = f"from experiments.execution.worker import main; main({watched if guarded else None})"
        self._child = Child(
            python_command(call),
            stdin=PIPE,
            stdout=PIPE,
            stderr=None,
            env=os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads)),
            pass_fds=[watched] if guarded else [],
            start_new_session=guarded,
        )
        os.close(watched)
        self._replies: queue.SimpleQueue[tuple[str, Any] | None] = queue.SimpleQueue()
        self._killing = threading.Lock()
        self._killed = False
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return not self._killed and self._child.poll() is None

    def send(self, *request: object) -> None:
        assert self._child.stdin
        with suppress(OSError, ValueError):  # `receive` reports a dead worker
            self._child.stdin.write(pickle.dumps(request))
            self._child.stdin.flush()

    def receive(self, seconds: float, overdue: str = "", megabytes: float | None = None) -> tuple[str, Any]:
        """The next reply. Kills the worker after `seconds` (`overdue` says why) or above `megabytes`."""
        deadline = perf_counter() + seconds
        while True:
            with suppress(queue.Empty):
                match self._replies.get(timeout=POLL_SECONDS):
                    case "refused", error:
                        raise error
                    case "unusable", cause:
                        self.kill()
                        raise Lost(cause)
                    case kind, content:
                        return kind, content
                with suppress(TimeoutExpired):
                    self._child.wait(1)  # its pipe closes a moment before it ends
            if self._child.poll() is not None and self._replies.empty():
                reason = f"crashed: the process {self._child.failure()}"
            elif perf_counter() > deadline:
                reason = overdue
            elif megabytes and self._child.memory() > megabytes * 2**20:
                reason = f"used more than the memory limit of {megabytes:g} MB, and was killed"
            else:
                continue
            self.kill()
            raise Lost(reason)

    def interrupt(self) -> None:
        """Pass Ctrl-C on. Windows has no way to, and kills instead."""
        if hasattr(os, "fork"):
            self._child.send_signal(signal.SIGINT)
        else:
            self.kill()

    def kill(self) -> None:
        with self._killing:
            if not self._killed:
                self._killed = True
                self._child.kill()
                self._child.wait()
                os.close(self._lifeline)
                with suppress(OSError):
                    assert self._child.stdin
                    self._child.stdin.close()

    def _listen(self) -> None:
        assert self._child.stdout
        with self._child.stdout:
            for reply in self._child.messages():
                self._replies.put(reply)
        self._replies.put(None)


class WorkerProcesses:
    """A worker for each key, started when it is first needed and again after it has died."""

    def __init__(self) -> None:
        self._processes: dict[Hashable, WorkerProcess] = {}
        self._lock, self._closed = threading.Lock(), False

    def get(self, key: Hashable, threads: int) -> WorkerProcess:
        with self._lock:
            if self._closed:
                raise Lost("was stopped")
            if key in self._processes and not self._processes[key].alive:
                self._processes.pop(key).kill()  # for what it left running
            if key not in self._processes:
                self._processes[key] = WorkerProcess(threads)
            return self._processes[key]

    def close(self) -> None:
        """Kill them all. Another thread may call this to end a run."""
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
