"""Many runs on this machine, several at a time."""

import platform
import queue
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import NamedTuple

from bnb import InputWarning, Result
from bnb.search import cores
from experiments.execution.runner import Runner
from experiments.methods.loading import Identity, Task


class Job(NamedTuple):
    key: str
    task: Task
    identity: Identity


class Finished(NamedTuple):
    key: str
    result: Result
    host: str


def run_locally(jobs: Sequence[Job], workers: int, first: Runner) -> Generator[Finished, None, None]:
    """The runs as they finish; `first` is a runner to reuse. Closing the iterator kills those under way."""
    warn_if_crowded("this machine", workers, most_threads(jobs), cores())
    first.compile_together([job.task for job in jobs])
    runners = [first, *(Runner() for _ in range(workers - 1))]
    idle: queue.SimpleQueue[Runner] = queue.SimpleQueue()
    for runner in runners:
        idle.put(runner)

    def run(job: Job) -> Finished:
        runner = idle.get()
        try:
            return Finished(job.key, runner.run(job.task, job.identity.fingerprint), platform.node())
        finally:
            idle.put(runner)

    pool = ThreadPoolExecutor(workers)
    try:
        for future in as_completed(pool.submit(run, job) for job in jobs):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for runner in runners:
            runner.close()
        pool.shutdown()


def most_threads(jobs: Sequence[Job]) -> int:
    return max((job.task.limits.threads for job in jobs), default=0)


def warn_if_crowded(host: str, workers: int, threads: int, available: int) -> None:
    if workers * threads > available:
        warnings.warn(
            f"workers x threads ({workers} x {threads}) exceed the {available} cores of {host}; times suffer",
            InputWarning,
            stacklevel=2,
        )
