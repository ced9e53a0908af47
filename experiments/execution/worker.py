"""The inside of a worker process: it loads one method, and runs it on request.

Requests and replies are pickled tuples on the pipes that were standard input and output:

    ("identify", method, problem)  ->  ("identity", identity) or ("refused", reason)
    ("run", task, fingerprint)     ->  ("started", None), then ("result", result); or only a result in error
"""

import os
import pickle
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from time import perf_counter

from bnb import InputError, Result, running
from experiments.methods.loading import Loaded, Task, describe, load
from experiments.methods.spec import MethodSpec

Reply = Callable[[str, object], None]

# A run is flagged if it keeps this many more cores busy than it was given, for long enough to tell.
_SPARE_CORES = 0.5
_TELLING_SECONDS = 0.5

_loaded: dict[tuple[str, str], Loaded] = {}


def main(lifeline: int | None) -> None:
    if lifeline is not None:
        _start_guard(lifeline)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a method reads or prints must not touch the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    sys.dont_write_bytecode = True

    def reply(kind: str, content: object) -> None:
        replies.write(pickle.dumps((kind, content)))
        replies.flush()

    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            kind, subject, detail = pickle.load(requests)
            if kind == "run":
                reply("result", _run(subject, detail, reply))
                continue
            try:
                reply("identity", _load(subject, detail).identity)
            except InputError as error:
                reply("refused", str(error))


def kill_family(leader: int) -> None:
    """Kill a worker, its process group, and those of its descendants that left the group."""
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(leader)
        for member in (*process.children(recursive=True), process):
            with suppress(psutil.Error):
                if member.pid != os.getpid():
                    member.kill()
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _start_guard(lifeline: int) -> None:
    """Fork a process that kills the family when the harness dies, which closes `lifeline`.

    A thread would not do: a method in native code may never let go of the GIL.
    """
    leader = os.getpid()
    if os.fork():
        os.close(lifeline)
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.closerange(0, 3)
    os.read(lifeline, 1)
    kill_family(leader)
    os._exit(0)


def _load(method: MethodSpec, problem: str) -> Loaded:
    os.chdir(method.folder)
    key = (repr(method.options), problem)
    if key not in _loaded:
        _loaded[key] = load(method, problem)
    return _loaded[key]


def _run(task: Task, fingerprint: str | None, reply: Reply) -> Result:
    try:
        loaded = _load(task.method, task.instance.problem)
        if fingerprint not in (None, loaded.identity.fingerprint):
            return task.failed("the method's source or engine is not the one that the study began with")
        running.warm_up(loaded.function, task.instance)
    except InputError as error:
        return task.failed(str(error))
    except (Exception, SystemExit) as error:
        return task.failed(f"crashed while warming up: {describe(error)}")
    reply("started", None)
    began, busy, peak = perf_counter(), sum(os.times()[:4]), _peak_megabytes()
    result = loaded.run(task)
    wall, busy = perf_counter() - began, sum(os.times()[:4]) - busy
    # The harness samples memory, and would miss a short burst.
    if task.limits.memory_limit and _peak_megabytes() > max(peak, task.limits.memory_limit):
        return task.failed(
            f"used more than the memory limit of {task.limits.memory_limit:g} MB", result.seconds
        )
    if wall > _TELLING_SECONDS and busy / wall > task.limits.threads + _SPARE_CORES:
        note = f"kept {busy / wall:.1f} cores busy, with threads={task.limits.threads}"
        result.message = f"{result.message}; {note}".removeprefix("; ")
    return result


def _peak_megabytes() -> float:
    if sys.platform == "win32":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
