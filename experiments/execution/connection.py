"""A connection to a Dask scheduler, on which no call waits for ever for a frozen machine."""

import asyncio
import logging
import os
import platform
import warnings
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from math import inf
from time import monotonic
from typing import Any, NamedTuple

from bnb import InputError, InputWarning
from bnb.search import cores
from experiments.execution.local import warn_if_crowded

CONNECT_SECONDS = 10
ANSWER_SECONDS = 60  # for the scheduler
FAREWELL_SECONDS = 2
ROLL_CALL_SECONDS = 1
# A worker without a heartbeat for so long is taken for frozen. Dask itself waits for five minutes.
SILENT_SECONDS = 15
# Heartbeats are rarer in a large cluster, and a roll call costs more. So both times grow by this much.
SECONDS_PER_WORKER = 0.01

_DASK_LOGS = ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")


class Place(NamedTuple):
    """Where a worker runs."""

    host: str
    cpus: frozenset[int]  # those that it is pinned to, or all
    cores: int  # fewer than its CPUs under a quota


class Connection:
    def __init__(self, client: Any, address: str) -> None:
        self.client, self._address = client, address
        self.threads: dict[str, int] = {}  # of each responsive worker, by its address
        self.silent: set[str] = set()  # workers that are frozen, or that Dask has paused
        self._heard: dict[str, tuple[float, float]] = {}  # the last heartbeat, by Dask's clock and by ours
        self._next_call = -inf

    def call_the_roll(self) -> bool:
        """Update `threads` and `silent` if that is due, and say so."""
        if monotonic() < self._next_call:
            return False
        workers, now = self._ask("identity")["workers"], monotonic()
        for address, worker in workers.items():
            beat, _ = self._heard.setdefault(address, (worker["last_seen"], now))
            if worker["last_seen"] != beat and worker.get("status") != "paused":
                self._heard[address] = worker["last_seen"], now
        slack = SECONDS_PER_WORKER * len(workers)
        silent = {each for each in workers if now > self._heard[each][1] + SILENT_SECONDS + slack}
        for address in silent - self.silent:
            warnings.warn(f"worker {address} doesn't answer; others get its work", InputWarning, stacklevel=2)
        self.threads = {each: worker["nthreads"] for each, worker in workers.items() if each not in silent}
        self.silent, self._next_call = silent, now + ROLL_CALL_SECONDS + slack
        return True

    def keys_on_silent_workers(self) -> set[str]:
        """The tasks that wait or run there, or whose results lie there."""
        tables = map(self._ask, ("processing", "has_what")) if self.silent else ()
        return {key for table in tables for worker in self.silent for key in table.get(worker, ())}

    def in_background(self, answer: Awaitable[Any]) -> Future[Any]:
        """Await an answer, such as a task's result, that a frozen worker may never give."""

        async def awaited() -> Any:
            return await answer

        return asyncio.run_coroutine_threadsafe(awaited(), self.client.loop.asyncio_loop)

    def tell_workers(self, function: Callable[[str], None], argument: str) -> None:
        """Call the function on each worker that can be reached."""
        with suppress(Exception):
            if self.client.status == "running":
                self.client.run(function, argument, on_error="ignore", callback_timeout=FAREWELL_SECONDS)

    def warn_about_workers(self, threads: int) -> None:
        self.call_the_roll()
        if not self.threads:
            warnings.warn("the cluster has no workers yet; waiting for one", InputWarning, stacklevel=2)
        calls = [self.client.run(_place, workers=[each], asynchronous=True) for each in self.threads]
        places: dict[str, Any] = {}
        for call in wait(list(map(self.in_background, calls)), SILENT_SECONDS).done:
            try:
                places |= call.result()
            except ImportError as error:
                cause = f"this project must be installed on every worker ({error})"
                raise InputError(f"--scheduler: {cause}") from None
            except (OSError, KeyError):  # the worker has left
                continue
        warn_of_crowding([(Place(*place), self.threads[each]) for each, place in places.items()], threads)

    def failure(self, error: BaseException) -> InputError:
        if self.is_lost(error):
            return InputError(f"--scheduler {self._address}: the connection to the scheduler was lost")
        return InputError(f"--scheduler {self._address}: the cluster failed: {error!r:.200}")

    def is_lost(self, error: BaseException) -> bool:
        """Any call of the client may fail, each in its own way, once the scheduler is gone."""
        from distributed.comm import CommClosedError

        kinds = (CommClosedError, ConnectionError, CancelledError, asyncio.CancelledError)
        return self.client.status != "running" or isinstance(error, kinds)

    def _ask(self, question: str) -> Any:
        """The client's own methods for these questions take no time-out."""
        try:
            return self.client.sync(getattr(self.client.scheduler, question), callback_timeout=ANSWER_SECONDS)
        except TimeoutError:
            cause = f"the scheduler has not answered for {ANSWER_SECONDS} s"
            raise InputError(f"--scheduler {self._address}: {cause}") from None
        except Exception as error:
            raise self.failure(error) from None


@contextmanager
def connected(address: str, threads: int) -> Iterator[Connection]:
    """A connection for tasks that each use so many threads."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install this project with its extra, as in '.[cluster]'"
        ) from None
    if not address.strip():
        raise InputError("--scheduler names no address")
    with _without_dask_logs():
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: {error}") from None
        connection = Connection(client, address)
        try:
            connection.warn_about_workers(threads)
            yield connection
        except (Exception, asyncio.CancelledError) as error:
            if not connection.is_lost(error):
                raise
            raise connection.failure(error) from None
        finally:
            with suppress(Exception, asyncio.CancelledError):
                client.close(timeout=CONNECT_SECONDS)


def warn_of_crowding(workers: Iterable[tuple[Place, int]], threads: int) -> None:
    """Warn of each host's fullest set of CPUs. `workers` gives each one's place and tasks at a time."""
    hosts = defaultdict(list)
    for place, tasks in workers:
        hosts[place.host].append((place, tasks))
    for host, here in hosts.items():
        in_use = frozenset[int]().union(*(place.cpus for place, _ in here))
        sizes = {in_use: len(in_use)} | {place.cpus: place.cores for place, _ in here}
        loads = {cpus: sum(tasks for place, tasks in here if place.cpus <= cpus) for cpus in sizes}
        fullest = max(sizes, key=lambda cpus: loads[cpus] / sizes[cpus])
        warn_if_crowded(host, loads[fullest], threads, sizes[fullest])


def _place() -> Place:
    cpus = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    return Place(platform.node(), frozenset(cpus), cores())


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask logs a traceback for each of its tasks that a lost connection ends. We say it in one line."""
    levels = {log: log.level for log in map(logging.getLogger, _DASK_LOGS)}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)
