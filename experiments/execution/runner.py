"""One run at a time, each in a worker process that is kept for the method's next run."""

import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import inf
from pathlib import Path
from time import perf_counter
from typing import Any, Self

from bnb import InputError, Result, Unsupported
from bnb.search.running import warm_up_solvers
from experiments.execution.process import Lost, WorkerProcess, WorkerProcesses
from experiments.methods.loading import Identity, Task
from experiments.methods.spec import MethodSpec

# A run is killed this long after its limit: time to wind down, and to build and check a large schedule.
GRACE_SECONDS = 2
GRACE_SHARE = 0.1
GRACE_SECONDS_PER_OPERATION = 5e-5
# After Ctrl-C a built-in method is sure to answer, and has this much longer; a second Ctrl-C ends the wait.
WIND_DOWN_SECONDS = 30
# For importing a method and warming it up, which includes compilation.
PREPARATION_SECONDS = 600


class Runner:
    """Each method has a process of its own for each number of threads, so that none can disturb another."""

    def __init__(self) -> None:
        self._processes = WorkerProcesses()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def identify(self, method: MethodSpec, problem: str, threads: int = 1) -> Identity:
        """Load the method and check its options, or raise an `InputError`."""
        process = self._process(method, threads)
        process.send("identify", method, problem)
        try:
            return process.receive(PREPARATION_SECONDS, "it took too long")[1]
        except Lost as reason:
            raise InputError(f"method {method.label}: it can't be loaded: {reason}") from None

    def compile_together(self, tasks: Sequence[Task]) -> None:
        """Compile the solvers of all problems in one go, which keeps more cores busy than one by one."""
        by_problem = {task.instance.problem: task for task in tasks if task.method.name == "bnb"}
        if len(samples := list(by_problem.values())) > 1:
            process = self._process(samples[0].method, samples[0].limits.threads)
            process.send("call", warm_up_solvers, ([task.instance for task in samples],))
            with suppress(Lost, InputError, Unsupported):  # the run that it concerns will report it
                process.receive(PREPARATION_SECONDS)

    def run(self, task: Task, fingerprint: str | None = None) -> Result:
        """The checked result. Ctrl-C is passed on to the method, and marks the result `interrupted`."""
        if not task.method.solves(task.instance.problem):
            return task.failed(task.method.refusal(task.instance.problem), status="unsupported")
        if task.certify and not task.certificate:  # a worker that is killed couldn't delete its own folder
            with tempfile.TemporaryDirectory(prefix="bnb-") as folder:
                return self.run(task._replace(certificate=Path(folder, "certificate")), fingerprint)
        process = self._process(task.method, task.limits.threads)
        process.send("run", task, fingerprint)
        began = perf_counter()
        try:
            kind, content = process.receive(
                PREPARATION_SECONDS, f"was not ready after {PREPARATION_SECONDS} s"
            )
            began = perf_counter()
            return content if kind == "result" else _await_result(process, task)
        except Lost as reason:
            return task.failed(str(reason), perf_counter() - began)

    def apply(self, function: Callable[[Task, Any], Any], task: Task) -> Any:
        """`function(task, options)` in the method's process, where its options are loaded. May be `Lost`."""
        process = self._process(task.method, task.limits.threads)
        process.send("apply", task, function)
        return process.receive(PREPARATION_SECONDS, f"gave no answer within {PREPARATION_SECONDS} s")[1]

    def close(self) -> None:
        """Kill the processes. Another thread may call this to end a run."""
        self._processes.close()

    def _process(self, method: MethodSpec, threads: int) -> WorkerProcess:
        key = method.name, method.own_rules, method.folder, method.pickled, threads
        return self._processes.get(key, threads)


def _await_result(process: WorkerProcess, task: Task) -> Result:
    limit = task.limits.time_limit
    grace = GRACE_SECONDS + GRACE_SECONDS_PER_OPERATION * task.instance.num_operations
    overdue = f"overran the time limit of {limit:g} s, and was killed"
    try:
        kind, result = process.receive(limit * (1 + GRACE_SHARE) + grace, overdue, task.limits.memory_limit)
    except KeyboardInterrupt:
        process.interrupt()
        try:
            kind, result = process.receive(grace + WIND_DOWN_SECONDS * task.method.built_in)
        except Lost:
            raise KeyboardInterrupt from None
        if kind == "checking":
            raise
        result.interrupted = True
    # Checking is off the clock, and the worker keeps its limit.
    return process.receive(inf)[1] if kind == "checking" else result
