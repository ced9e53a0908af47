"""The workers of a long proof as processes of this machine. One that dies is replaced."""

import queue
from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from math import inf

from bnb.search import cores
from experiments.execution.local import warn_if_crowded
from experiments.execution.process import Lost, WorkerProcesses
from experiments.proofs.proof import Report
from experiments.proofs.turns import WARM_UP, Setup, Turn, take_turn


class LocalPool:
    def __init__(self, setup: Setup, count: int) -> None:
        warn_if_crowded("this machine", count, 1, cores())
        self._setup, self._count = setup, count
        self._processes = WorkerProcesses()
        self._threads = ThreadPoolExecutor(count)
        self._ended: queue.SimpleQueue[tuple[int, Future[Report | str]]] = queue.SimpleQueue()

    def prepare(self) -> None:
        for worker in self.workers():
            self._processes.get(worker, threads=1)
        # The first one compiles, and the others load what it leaves in the cache.
        self._take(0, WARM_UP)
        list(self._threads.map(self._take, range(1, self._count), [WARM_UP] * self._count))

    def workers(self) -> Collection[int]:
        return range(self._count)

    def submit(self, worker: int, turn: Turn) -> None:
        future = self._threads.submit(self._take, worker, turn)
        future.add_done_callback(lambda _: self._ended.put((worker, future)))

    def finished(self, seconds: float) -> list[tuple[int, Report | str]]:
        with suppress(queue.Empty):
            worker, future = self._ended.get(timeout=seconds)
            return [(worker, future.result())]
        return []

    def close(self) -> None:
        self._processes.close()
        self._threads.shutdown(cancel_futures=True)

    def _take(self, worker: int, turn: Turn) -> Report | str:
        try:
            process = self._processes.get(worker, threads=1)
            process.send("call", take_turn, (self._setup, worker, turn))
            return process.receive(inf, megabytes=self._setup.limits.memory_limit)[1]
        except Lost as reason:
            return str(reason)
