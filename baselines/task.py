"""What stands between a search and an engine: the reduced instance, a start, and the way back."""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from math import inf
from typing import Generic, TypeVar

import psutil

from baselines.problems import Preparation
from baselines.reduction import Precision, cost_of
from bnb.errors import Unsupported
from bnb.problem import Instance
from bnb.problem.orders import from_order
from bnb.result import Result
from bnb.search import Search

# Preparation doesn't watch the clock throughout; on this many operations it takes about a second.
MAX_OPERATIONS = 100_000
# How soon a running engine is told of Ctrl-C.
POLL_SECONDS = 0.02
# How long an engine in this process may go on after it is told to stop. It has reported all as it came.
PATIENCE_SECONDS = 0.5

Problem = TypeVar("Problem", bound=Instance)
Answer = TypeVar("Answer")


class Stopped(Exception):
    """The search stopped before its engine was done."""


class Task(Generic[Problem]):
    """One run of an engine. Every attribute and argument is in terms of the reduced instance."""

    def __init__(
        self,
        instance: Problem,
        problem: Preparation,
        search: Search,
        precision: Precision,
        order: Sequence[int],
    ) -> None:
        """`order` is the start, for the original `instance`."""
        self.search = search
        self.notes: list[str] = []  # for the result's message
        self._memory_at_start = psutil.Process().memory_info().rss
        self._is_out_of_memory = False
        self._gate, self._is_listening = threading.Lock(), True  # closed on an engine that is left behind
        self._reduction = problem.reduce(instance, order, precision)
        self.instance: Problem = self._reduction.instance  # type: ignore[assignment]
        self.rounded = self._reduction.rounded
        self.order = self._reduction.reduced_order(order)
        start = from_order(self.instance, self.order)
        self.schedule = sorted(start.schedule or [])  # by job, then by operation
        self.upper = int(start.objective or 0)
        self.lower = problem.simple_bound(self.instance)
        search.raise_bound(problem.simple_bound(instance))
        self.raise_bound(self.lower)

    @classmethod
    def dispatched(
        cls, instance: Problem, problem: Preparation, search: Search, precision: Precision
    ) -> "Task[Problem]":
        """The task that starts from the better of the user's schedule and a dispatch rule's."""
        require_operations(instance)
        order = problem.first_order(instance, search.stopped)
        search.offer(cost_of(instance, order), order)
        task = cls(instance, problem, search, precision, search.order or order)
        task.offer(task.order)  # the reduction may have moved jobs to better places
        return task

    @property
    def open(self) -> bool:
        """Whether there is anything left for an engine to find."""
        return self.lower < self.upper and not self.search.proven

    def offer(self, order: Iterable[int]) -> None:
        """Only the order is taken from an engine: its cost is worked out again, in integers."""
        original = self._reduction.original_order(order)
        with self._gate:
            if self._is_listening:
                self.search.offer(cost_of(self.search.instance, original), original)

    def raise_bound(self, bound: int) -> None:
        with self._gate:
            if self._is_listening:
                self.search.raise_bound(self._reduction.offset + self._reduction.unit * bound)

    def stopped(self) -> bool:
        return self._is_out_of_memory or self.search.stopped()

    def watch_clock(self) -> None:
        if self.search.stopped():
            raise Stopped

    def require_memory(self, model: str, size: int) -> None:
        """Refuse a model whose estimated `size` in bytes is more than the search may take."""
        if size > self.search.memory:
            raise Unsupported(
                f"the {model} model would take about {size >> 20:,} MB, "
                f"and the memory limit leaves {self.search.memory >> 20:,} MB"
            )

    def attend(
        self, work: Callable[[], Answer], stop: Callable[[], object], child: int | None = None
    ) -> Answer:
        """Do `work` in a thread, so that this one sees Ctrl-C, the clock and the memory, and can call `stop`.

        `child` is the id of the engine's process, which `stop` must end. An engine in this process can't be
        killed: if it doesn't listen, it is left to end alone, and `Stopped` is raised.
        """
        pool = ThreadPoolExecutor(1)
        answer = pool.submit(work)
        try:
            while not (answer.done() or self.stopped()):
                wait([answer], POLL_SECONDS)
                self._is_out_of_memory = self._memory_taken(child) > self.search.memory
        finally:
            give_up = self.search.elapsed + (inf if child else PATIENCE_SECONDS)
            while not answer.done() and self.search.elapsed < give_up:
                stop()  # again and again: an engine that is just starting misses it
                wait([answer], POLL_SECONDS)
            pool.shutdown(wait=False)
        if not answer.done():
            with self._gate:
                self._is_listening = False
            raise Stopped
        return answer.result()

    def result(self) -> Result:
        if self.rounded and not self.search.proven:
            self.notes.append("the numbers are too large for a proof by this engine, and were rounded")
        if self._is_out_of_memory and not self.search.proven:
            self.notes.append("stopped at the memory limit")
        return self.search.result("; ".join(self.notes))

    def _memory_taken(self, child: int | None) -> int:
        """An engine's search grows past any estimate of its model."""
        taken = psutil.Process().memory_info().rss - self._memory_at_start
        with suppress(psutil.NoSuchProcess):
            taken += psutil.Process(child).memory_info().rss if child else 0
        return taken


def require_operations(instance: Instance) -> None:
    if instance.num_operations > MAX_OPERATIONS:
        raise Unsupported(f"the general solvers take at most {MAX_OPERATIONS:,} operations")


def by_midpoint(starts: Iterable[float], durations: Iterable[int]) -> list[int]:
    """The indices of operations in an order that each machine and each job agrees with.

    Starts alone would not do: an operation of no duration starts with the one after it, and an engine's
    rounding error could swap the two. Their midpoints are at least half a unit apart.
    """
    midpoints = [2 * start + duration for start, duration in zip(starts, durations, strict=True)]
    return sorted(range(len(midpoints)), key=midpoints.__getitem__)
