"""The inside of a worker process: it loads one method, and runs it on request.

Requests and replies are pickled tuples on the pipes that were standard input and output:

    ("identify", method, problem)  ->  ("identity", identity) or ("refused", error)
    ("run", task, fingerprint)     ->  ("started", None), then ("result", result); or only a result in error
                                       Before a certificate is checked comes ("checking", None).
    ("call", function, arguments)  ->  ("value", value) or ("refused", error)
    ("apply", task, function)      ->  the same, of a call with the task and its method's loaded options

After a run that took too much memory it replies ("unusable", reason) instead, and is then killed.
"""

import os
import pickle
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import perf_counter

from bnb import InputError, Result, Unsupported
from bnb.child import kill_family
from bnb.search.answers import certified, default_check_limit
from experiments.methods.loading import Loaded, Task, describe, load
from experiments.methods.spec import MethodSpec

Reply = Callable[[str, object], None]

# A run is flagged if it keeps this many more cores busy than it was given. A shorter one can't be measured.
_SPARE_CORES = 0.5
_MEASURABLE_SECONDS = 0.5

_loaded: dict[tuple[str, str], Loaded] = {}
_stamps: dict[tuple[str, str], list[tuple[int, int]]] = {}


def main(lifeline: int | None) -> None:
    """Serve requests. `lifeline` is a pipe that closes when the harness dies."""
    ours = {os.getpid()} if lifeline is None else {os.getpid(), _start_guard(lifeline)}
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
                answer = _run(subject, detail, reply)
                if subject.method.name == "command":  # what a program leaves running would slow later runs
                    kill_family(os.getpid(), ours)
                reply("result" if isinstance(answer, Result) else "unusable", answer)
                continue
            try:
                if kind == "call":
                    reply("value", subject(*detail))
                elif kind == "apply":
                    reply("value", detail(subject, _load(subject.method, subject.instance.problem).options))
                else:
                    reply("identity", _load(subject, detail).identity)
            except (InputError, Unsupported) as error:
                reply("refused", error)


def _start_guard(lifeline: int) -> int:
    """Fork a process that kills the family when the harness dies, which closes `lifeline`.

    A thread would not do: a method in native code may never let go of the GIL.
    """
    leader = os.getpid()
    if guard := os.fork():
        os.close(lifeline)
        return guard
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.closerange(0, 3)
    os.read(lifeline, 1)
    kill_family(leader, {os.getpid()})
    os.killpg(leader, signal.SIGKILL)
    os._exit(0)


def _load(method: MethodSpec, problem: str) -> Loaded:
    os.chdir(method.folder)
    sys.path[:0] = [path for path in map(os.path.abspath, method.imports) if path not in sys.path]
    key = (repr(method.options), problem)
    # A function stays as it was imported, but a program is read from the disk for each run.
    if key not in _loaded or (method.name == "command" and _stamps[key] != _stamp(_loaded[key])):
        _loaded[key] = load(method, problem)
        _stamps[key] = _stamp(_loaded[key])
    return _loaded[key]


def _stamp(loaded: Loaded) -> list[tuple[int, int]]:
    """Changes when one of the method's files does."""
    states = (path.stat() for path in map(Path, loaded.identity.files) if path.exists())
    return [(state.st_mtime_ns, state.st_size) for state in states]


def _run(task: Task, fingerprint: str | None, reply: Reply) -> Result | str:
    """The result, or the reason why this process must be replaced."""
    try:
        loaded = _load(task.method, task.instance.problem)
        if fingerprint not in (None, loaded.identity.fingerprint):
            return task.failed("the method's source or engine is not the one that the study began with")
        loaded.warm_up(task)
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
        return f"used more than the memory limit of {task.limits.memory_limit:g} MB"
    if wall > _MEASURABLE_SECONDS and busy / wall > task.limits.threads + _SPARE_CORES:
        note = f"kept {busy / wall:.1f} cores busy, with threads={task.limits.threads}"
        result.message = f"{result.message}; {note}".removeprefix("; ")
    if task.certify and task.certificate and task.certificate.is_file():
        reply("checking", None)
        limit = task.check_limit or default_check_limit(result.seconds, task.limits.threads)
        return certified(task.instance, result, task.certificate, limit)
    return result


def _peak_megabytes() -> float:
    if sys.platform == "win32":
        return 0
    if sys.platform == "linux":  # there `getrusage` starts from the peak of the process that started this one
        return int(Path("/proc/self/status").read_bytes().partition(b"VmHWM:")[2].split()[0]) / 2**10
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
