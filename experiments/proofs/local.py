"""The workers of a long proof as processes of this machine. One that dies is replaced."""

import queue
import threading
from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from math import inf

from bnb.search import cores
from experiments.execution.local import warn_if_crowded
from experiments.execution.process import Lost, WorkerProcess
from experiments.proofs.proof import Report
from experiments.proofs.turns import WARM_UP, Setup, Turn, take_turn


class LocalPool:
    def __init__(self, setup: Setup, count: int) -> None:
        warn_if_crowded("this machine", count, 1, cores())
        self._setup, self._count = setup, count
        self._processes: dict[int, WorkerProcess] = {}
        self._threads = ThreadPoolExecutor(count)
        self._ended: queue.SimpleQueue[tuple[int, Future[Report | str]]] = queue.SimpleQueue()
        self._lock, self._closed = threading.Lock(), False

    def prepare(self) -> None:
        for worker in self.workers():
            self._process(worker)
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
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)

    def _take(self, worker: int, turn: Turn) -> Report | str:
        try:
            process = self._process(worker)
            process.send("call", take_turn, (self._setup, worker, turn))
            kind, content = process.receive(inf, "", self._setup.limits.memory_limit)
        except Lost as reason:
            return str(reason)
        if kind == "refused":
            raise content
        return content

    def _process(self, worker: int) -> WorkerProcess:
        with self._lock:
            if self._closed:
                raise Lost("was stopped")
            if worker in self._processes and not self._processes[worker].alive:
                self._processes.pop(worker).kill()
            if worker not in self._processes:
                self._processes[worker] = WorkerProcess(1)
            return self._processes[worker]
