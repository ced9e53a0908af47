"""The workers of a long proof as the threads of a Dask cluster. They may join and die at any time."""

import asyncio
import pickle
import queue
import uuid
from collections.abc import Awaitable, Callable, Collection
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from functools import partial
from itertools import count, islice
from time import monotonic

from bnb import InputError
from experiments.execution.cluster import connected, failure
from experiments.proofs.proof import Report
from experiments.proofs.turns import WARM_UP, Setup, Turn, forget, take_turn

ROLL_CALL_SECONDS = 1
FAREWELL_SECONDS = 2  # a frozen worker never answers

TakeTurn = Callable[[Setup, int, Turn], Report]


class ClusterPool:
    def __init__(self, setup: Setup, address: str, take: TakeTurn = take_turn) -> None:
        self._key, self._setup, self._address, self._take = setup.key, pickle.dumps(setup), address, take
        self._stack = ExitStack()
        self._client = self._stack.enter_context(connected(address, threads=1))
        self._numbers, self._called = count(), -float(ROLL_CALL_SECONDS)
        self._hosts: dict[int, str] = {}  # the address of each worker that is there
        self._warming: set[int] = set()  # they get no piece, which would wait for their compiler
        self._unsent: dict[int, Turn] = {}
        self._running: dict[int, Future[bytes]] = {}
        self._ended: queue.SimpleQueue[int] = queue.SimpleQueue()

    def prepare(self) -> None:
        """The first is enough: the others join when they are ready."""
        while not self.workers() and self._warming:
            self.finished(ROLL_CALL_SECONDS)

    def workers(self) -> Collection[int]:
        if monotonic() > self._called + ROLL_CALL_SECONDS:
            self._call_the_roll()
        return self._hosts.keys() - self._warming

    def submit(self, worker: int, turn: Turn) -> None:
        self._unsent[worker] = turn

    def finished(self, seconds: float) -> list[tuple[int, Report | str]]:
        self._send()
        self.workers()
        ended = []
        with suppress(queue.Empty):
            ended.append(self._ended.get(timeout=seconds))
            while True:
                ended.append(self._ended.get_nowait())
        answers = [(worker, self._answer(self._running.pop(worker))) for worker in ended]
        warmed = self._warming.intersection(ended)
        self._warming -= warmed
        return [(worker, answer) for worker, answer in answers if worker not in warmed]

    def close(self) -> None:
        with self._stack, suppress(Exception):
            for future in self._running.values():
                future.cancel()
            if self._client.status == "running":
                self._client.run(forget, self._key, on_error="ignore", callback_timeout=FAREWELL_SECONDS)

    def _send(self) -> None:
        """In one batch, since a scheduler takes only about 200 a second."""
        if not self._unsent:
            return
        from dask import annotate

        workers, turns = list(self._unsent), list(map(pickle.dumps, self._unsent.values()))
        # A turn is tied to its worker, whose solver knows the piece.
        hosts = {f"turn-{uuid.uuid4().hex}": [self._hosts[worker]] for worker in workers}
        take = partial(_in_pickles, self._take, self._setup)
        self._unsent.clear()
        try:
            with annotate(workers=hosts.get):
                tasks = self._client.map(take, workers, turns, key=list(hosts))
        except Exception as error:
            raise failure(self._address, error) from None
        for worker, task in zip(workers, tasks, strict=True):
            self._watch(worker, task)

    def _watch(self, worker: int, task: Awaitable[bytes]) -> None:
        """Fetch the report in the background: its worker may die before it has handed it over."""

        async def report() -> bytes:
            return await task

        self._running[worker] = asyncio.run_coroutine_threadsafe(report(), self._client.loop.asyncio_loop)
        self._running[worker].add_done_callback(lambda _: self._ended.put(worker))

    def _call_the_roll(self) -> None:
        try:
            threads = self._client.nthreads()
        except Exception as error:
            raise failure(self._address, error) from None
        for worker in [worker for worker, host in self._hosts.items() if host not in threads]:
            del self._hosts[worker]
            if worker in self._running:
                self._running[worker].cancel()
        for host in threads.keys() - self._hosts.values():
            for worker in islice(self._numbers, threads[host]):
                self._hosts[worker] = host
                self._warming.add(worker)
                self.submit(worker, WARM_UP)
        self._send()
        self._called = monotonic()

    def _answer(self, future: Future[bytes]) -> Report | str:
        if future.cancelled():
            return "left the cluster"
        if (error := future.exception()) is None:
            return pickle.loads(future.result())
        if type(error).__name__ == "KilledWorker":
            return "was killed"
        raise error if isinstance(error, InputError) else failure(self._address, error)


def _in_pickles(take: TakeTurn, setup: bytes, worker: int, turn: bytes) -> bytes:
    """Dask doesn't look inside bytes."""
    return pickle.dumps(take(pickle.loads(setup), worker, pickle.loads(turn)))
