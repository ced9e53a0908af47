"""The workers of a long proof as the threads of a Dask cluster. They may join, die or freeze at any time."""

import pickle
import queue
import uuid
from collections.abc import Callable, Collection
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from functools import partial
from itertools import count, islice
from math import inf
from typing import Any

from bnb import InputError, Unsupported
from experiments.execution.connection import ROLL_CALL_SECONDS, connected
from experiments.proofs.proof import Report
from experiments.proofs.turns import WARM_UP, Setup, Turn, forget, take_turn

# An adaptive cluster aims to clear its tasks in five seconds. With turns of two, this many make it double.
PLACEHOLDERS_PER_TURN = 4
# It starts at most a thread for each task, and threads may cost money. So no placeholder is added beyond
# this many tasks, nor beyond one for each so many seconds of the work that is left.
MOST_TASKS, SECONDS_PER_TASK = 64, 10

TakeTurn = Callable[[Setup, int, Turn], Report]


class ClusterPool:
    def __init__(self, setup: Setup, address: str, take: TakeTurn = take_turn) -> None:
        self._key, self._setup, self._take = setup.key, pickle.dumps(setup), take
        self._stack = ExitStack()
        self._connection = self._stack.enter_context(connected(address, threads=1))
        self._numbers = count()
        self._hosts: dict[int, str] = {}  # the address of each worker that is there
        self._warming: set[int] = set()  # workers that are still compiling, and get no piece yet
        self._unsent: dict[int, Turn] = {}
        self._running: dict[int, Future[bytes]] = {}
        self._ended: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._placeholders: list[Any] = []
        self._work_left = inf
        self._update_workers()

    def prepare(self) -> None:
        """Wait for one worker to warm up. The others join the proof when they are ready."""
        while not self.workers() and self._warming:
            self.finished(ROLL_CALL_SECONDS)

    def workers(self) -> Collection[int]:
        if self._connection.call_the_roll():
            self._update_workers()
        return self._hosts.keys() - self._warming

    def submit(self, worker: int, turn: Turn) -> None:
        self._unsent[worker] = turn
        if turn.pieces:
            self._work_left = turn.work_left

    def finished(self, seconds: float) -> list[tuple[int, Report | str]]:
        self._send()
        self._ask_for_workers()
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
        with self._stack:
            for future in self._running.values():
                future.cancel()
            self._connection.tell_workers(forget, self._key)

    def _send(self) -> None:
        """Submit the turns in one batch: a scheduler takes only about 200 submissions a second."""
        if not self._unsent:
            return
        from dask import annotate

        workers, turns = list(self._unsent), list(map(pickle.dumps, self._unsent.values()))
        # A turn must run on its own worker, whose solver keeps what it has learned about the piece.
        hosts = {_new_key(): [self._hosts[worker]] for worker in workers}
        take = partial(_in_pickles, self._take, self._setup)
        self._unsent.clear()
        with annotate(workers=hosts.get):
            tasks = self._map(take, workers, turns, key=list(hosts))
        for worker, task in zip(workers, tasks, strict=True):
            self._watch(worker, task)

    def _watch(self, worker: int, task: Any) -> None:
        self._running[worker] = self._connection.in_background(task)
        self._running[worker].add_done_callback(lambda _: self._ended.put(worker))

    def _ask_for_workers(self) -> None:
        """An adaptive cluster grows only while tasks wait, so submit some that no worker can run."""
        room = int(min(MOST_TASKS, self._work_left / SECONDS_PER_TASK)) - len(self._running)
        searching = len(self._running.keys() - self._warming)
        wanted = max(0, min(PLACEHOLDERS_PER_TURN * searching, room)) if self._hosts else 1
        while len(self._placeholders) > wanted:
            self._placeholders.pop().release()
        if keys := [_new_key() for _ in range(wanted - len(self._placeholders))]:
            self._placeholders += self._map(id, range(len(keys)), key=keys, resources={"bnb-placeholder": 1})

    def _map(self, *arguments: Any, **keywords: Any) -> list[Any]:
        try:
            return self._connection.client.map(*arguments, **keywords)
        except Exception as error:
            raise self._connection.failure(error) from None

    def _update_workers(self) -> None:
        threads = self._connection.threads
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

    def _answer(self, future: Future[bytes]) -> Report | str:
        if future.cancelled():
            return "left the cluster or froze"
        if (error := future.exception()) is None:
            return pickle.loads(future.result())
        if type(error).__name__ == "KilledWorker":
            return "was killed"
        raise error if isinstance(error, InputError | Unsupported) else self._connection.failure(error)


def _new_key() -> str:
    """Dask expects a task to last as long as others whose key has the same first word."""
    return f"turn-{uuid.uuid4().hex}"


def _in_pickles(take: TakeTurn, setup: bytes, worker: int, turn: bytes) -> bytes:
    """Take a turn. All travels as bytes, since Dask would take tuples apart in search of tasks."""
    return pickle.dumps(take(pickle.loads(setup), worker, pickle.loads(turn)))
