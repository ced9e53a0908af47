"""One run of an engine: the reduced instance and its start, the limits, and the translation of answers."""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from math import inf
from typing import Generic, TypeVar

import psutil

from baselines.problems import Preparation
from baselines.reduction import Precision, cost_of
from bnb.child import Child
from bnb.errors import Unsupported
from bnb.problem import Instance
from bnb.problem.orders import from_order
from bnb.result import Result
from bnb.search import Search

# Preparation doesn't watch the clock throughout; on this many operations it takes about a second.
MAX_OPERATIONS = 100_000
# How often the clock, Ctrl-C and the memory are checked while an engine runs.
POLL_SECONDS = 0.05
# How long an engine in this process may go on after it is told to stop.
PATIENCE_SECONDS = 0.5

Problem = TypeVar("Problem", bound=Instance)
Answer = TypeVar("Answer")


class Stopped(Exception):
    """The search stopped before its engine was done."""


class Task(Generic[Problem]):
    """Every attribute and argument is in terms of the reduced instance; `search` has the original."""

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
        self.is_out_of_memory = False
        self._is_abandoned = False  # an engine that wouldn't stop must not change the result any more
        self._lock = threading.Lock()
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
    def needs_engine(self) -> bool:
        return self.lower < self.upper and not self.search.proven

    def offer(self, order: Iterable[int]) -> None:
        """Only the order is taken from an engine: its cost is worked out again, in integers."""
        original = self._reduction.original_order(order)
        with self._lock:
            if not self._is_abandoned:
                self.search.offer(cost_of(self.search.instance, original), original)

    def raise_bound(self, bound: int) -> None:
        with self._lock:
            if not self._is_abandoned:
                self.search.raise_bound(self._reduction.offset + self._reduction.unit * bound)

    def stopped(self) -> bool:
        return self.is_out_of_memory or self.search.stopped()

    def running(self) -> bool:
        return not (self.search.proven or self.stopped())

    def raise_if_stopped(self) -> None:
        if self.search.stopped():
            raise Stopped

    def require_memory(self, model: str, size: int) -> None:
        """Refuse a model whose estimated `size` in bytes is more than the search may take."""
        if size > self.search.memory:
            raise Unsupported(
                f"the {model} model would take about {size >> 20:,} MB, "
                f"and the memory limit leaves {self.search.memory >> 20:,} MB"
            )

    def supervise(
        self, work: Callable[[], Answer], stop: Callable[[], object], child: Child | None = None
    ) -> Answer:
        """Do `work` in a thread, so that this one sees Ctrl-C, the clock and the memory, and can call `stop`.

        `child` is the engine's process, which `stop` must end. An engine in this process can't be
        killed: if it ignores `stop`, it is left to end alone, and `Stopped` is raised.
        """
        pool = ThreadPoolExecutor(1)
        answer = pool.submit(work)
        try:
            while not (self.stopped() or wait([answer], POLL_SECONDS).done):
                # An engine's search outgrows any estimate that is made from its model.
                taken = psutil.Process().memory_info().rss - self._memory_at_start
                self.is_out_of_memory = taken + (child.memory() if child else 0) > self.search.memory
        finally:
            give_up = self.search.elapsed + (inf if child else PATIENCE_SECONDS)
            while not answer.done() and self.search.elapsed < give_up:
                stop()  # again and again: an engine that is just starting misses it
                wait([answer], POLL_SECONDS)
            pool.shutdown(wait=False)
        if not answer.done():
            with self._lock:
                self._is_abandoned = True
            raise Stopped
        return answer.result()

    def result(self) -> Result:
        if self.rounded and not self.search.proven:
            self.notes.append("the numbers are too large for a proof by this engine, and were rounded")
        if self.is_out_of_memory and not self.search.proven:
            self.notes.append("stopped at the memory limit")
        return self.search.result("; ".join(self.notes))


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
