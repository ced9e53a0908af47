"""What every search shares: its limits, the clock, Ctrl-C, the incumbent, the bound and progress.

Python drives. A kernel does a slice of work and returns; between slices a solver's parts report what they
found with `offer` and `raise_bound`, and the `scheduler` asks whether the search is still `running`.
A slice is measured in work, never in time, so that a search that runs to its end repeats exactly.
"""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import asdict, dataclass, replace
from math import ceil, inf
from numbers import Integral, Real
from time import perf_counter
from typing import Any

from bnb.errors import InputError, Unsupported
from bnb.problem import Instance
from bnb.problem.limits import MAX_COST
from bnb.problem.orders import from_order
from bnb.result import Result
from bnb.search.forks import delaying_forks
from bnb.search.progress import Listener, Progress

# What a method may allocate where the user sets no limit, and what Python and the libraries take of a limit.
DEFAULT_MEMORY_MB = 4096
RESERVED_MEMORY_MB = 250
# The smallest limit under which a built-in method starts, and what it may then allocate.
LEAST_MEMORY_MB, LEAST_ALLOCATION_MB = 256, 32
# What the instance, its schedule and the check of that take as Python objects.
BYTES_PER_OPERATION = 700
PROGRESS_SECONDS = 0.25
MAX_TRACE_POINTS = 200
# Ctrl-C ends a search at once if it is waiting for the compiler, and has had less time than this.
NOTHING_LOST_SECONDS = 1

_attended: ContextVar["Search | None"] = ContextVar("attended", default=None)


@dataclass(frozen=True)
class Limits:
    """The conditions of one run."""

    time_limit: float = 60
    threads: int = 1
    seed: int = 0
    memory_limit: float | None = None  # MB
    node_limit: int | None = None

    def __post_init__(self) -> None:
        self._require("time_limit", Real, 0, inf, "a number of seconds, 0 or more")
        self._require("threads", Integral, 1, 1024, "a whole number from 1 to 1024")
        self._require("seed", Integral, 0, 2**31 - 1, "a whole number from 0 to 2^31 - 1")
        if self.memory_limit is not None:
            self._require("memory_limit", Real, 1, 2**40, "a number of MB, 1 or more")
        if self.node_limit is not None:
            self._require("node_limit", Integral, 1, 10**18, "a whole number from 1 to 10^18")

    def to_dict(self) -> dict[str, Any]:
        """As result folders hold them. Their runs are matched by this, and older ones know no node limit."""
        return {key: value for key, value in asdict(self).items() if key != "node_limit" or value}

    def _require(self, name: str, kind: type, least: float, most: float, expected: str) -> None:
        value: Any = getattr(self, name)
        if isinstance(value, bool) or not isinstance(value, kind) or not least <= float(value) <= most:  # type: ignore[arg-type]
            raise InputError(f"{name} must be {expected}, not {value!r}")
        object.__setattr__(self, name, int(value) if value < inf and value == int(value) else float(value))  # type: ignore[operator,call-overload,arg-type]


class Search:
    """One run of one method on a whole-number instance. Threads may share it."""

    def __init__(
        self, instance: Instance, limits: Limits | None = None, *, listener: Listener | None = None
    ) -> None:
        self.instance = instance
        self.limits = limits or Limits()
        self.order: list[int] | None = None  # the incumbent; set from the outset if the user gave a start
        self.objective = MAX_COST  # above the cost of any schedule until there is an incumbent
        self.bound = 0
        self.root_bound: int | None = None
        self.nodes = 0
        self.share: float | None = None  # of the proof that is done, where there is an estimate
        self.details: dict[str, Any] = {}
        self.reserve = 0.0  # seconds of the limit that are held back for building and checking the schedule
        self.interrupted = False
        self._answer_mb = BYTES_PER_OPERATION * instance.num_operations >> 20
        self._halted = False
        self._paused_at: float | None = None  # on the clock, while it stands
        self._trace: list[tuple[float, int | None, int | None]] = []
        self._lock = threading.Lock()
        self._listener = listener
        self._reporting = threading.Lock()
        self._reported_at = 0.0
        self._started = perf_counter()

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._started if self._paused_at is None else self._paused_at

    @property
    def remaining(self) -> float:
        """Seconds left; infinite where the limit is."""
        return max(0.0, self.limits.time_limit - self.elapsed)

    @property
    def nodes_left(self) -> int:
        """A slice of no more steps than this keeps the node limit if a step makes at most one node."""
        return (self.limits.node_limit or MAX_COST) - int(self.nodes)

    @property
    def memory(self) -> int:
        """Bytes that the method may allocate in all."""
        limit = self.limits.memory_limit or DEFAULT_MEMORY_MB
        least = min(limit / 8, LEAST_ALLOCATION_MB)
        return int(max(limit - RESERVED_MEMORY_MB - self._answer_mb, least) * 2**20)

    def require_memory(self, size: int) -> None:
        """Refuse a memory limit that leaves less than the `size` bytes that the method can't do without."""
        limit = self.limits.memory_limit or DEFAULT_MEMORY_MB
        if size > self.memory or limit < LEAST_MEMORY_MB + self._answer_mb:
            needed = max(LEAST_MEMORY_MB, RESERVED_MEMORY_MB + ceil(size / 2**20)) + self._answer_mb
            raise Unsupported(f"it needs a memory limit of at least {needed:,} MB here, and has {limit:,g}")

    @property
    def proven(self) -> bool:
        return self.bound >= self.objective

    def stopped(self) -> bool:
        """Whether the time or the nodes are used up, or the user pressed Ctrl-C."""
        elapsed = self.elapsed
        if self._listener and elapsed > self._reported_at + PROGRESS_SECONDS:
            self.report()
        is_used_up = elapsed + self.reserve >= self.limits.time_limit or self.nodes_left <= 0
        return self.interrupted or self._halted or is_used_up

    def extend(self, seconds: float) -> None:
        """Move the time limit to so many seconds from now."""
        self.limits = replace(self.limits, time_limit=self.elapsed + seconds)

    def running(self) -> bool:
        return not (self.proven or self.stopped())

    def report(self) -> None:
        """Tell the listener where the search stands, unless another thread is doing so."""
        if self._listener and self._reporting.acquire(blocking=False):
            try:
                objective = None if self.order is None else self.objective
                self._listener(
                    Progress(round(self.elapsed, 6), objective, self.bound, int(self.nodes), self.share)
                )
            finally:
                self._reported_at = self.elapsed
                self._reporting.release()

    def offer(self, objective: int, order: Iterable[int]) -> bool:
        """Keep a copy of `order` (see `bnb.problem.orders`) if it beats the incumbent, and say so."""
        with self._lock:
            if objective >= self.objective:
                return False
            self.order, self.objective = list(map(int, order)), int(objective)
            self._record()
        return True

    def raise_bound(self, bound: int, *, at_root: bool = False) -> None:
        """Report that no schedule costs less than `bound`, and whether that was shown without branching."""
        with self._lock:
            if at_root:
                self.root_bound = max(self.root_bound or 0, int(bound))
            if bound > self.bound:
                self.bound = int(bound)
                self._record()

    def in_threads(self, work: Callable[[int], None], count: int | None = None) -> None:
        """Call `work(0)`, `work(1)`, ... at once, on `count` threads or all. Each must heed `running`."""
        count = count or self.limits.threads

        def guarded(index: int) -> None:
            try:
                work(index)
            except BaseException:
                self._halted = True
                raise

        with ThreadPoolExecutor(count) as pool:
            others = [pool.submit(guarded, index) for index in range(1, count)]
            guarded(0)  # in the caller's thread, where Python delivers Ctrl-C
            for other in others:
                other.result()

    def result(self, message: str = "") -> Result:
        """The incumbent and the bound; optimal exactly if they meet."""
        found = Result("unknown") if self.order is None else from_order(self.instance, self.order)
        if found.objective is not None:
            # Neither can happen in a sound method, and hiding either could pass off a false proof.
            if found.objective > self.objective:
                raise RuntimeError(f"an order offered at {self.objective} costs {found.objective}")
            if found.objective < self.bound:
                raise RuntimeError(f"the bound {self.bound} lies above a schedule of {found.objective}")
            found.status = "optimal" if found.objective == self.bound else "feasible"
        return replace(
            found,
            bound=self.bound,
            root_bound=self.root_bound,
            nodes=int(self.nodes),
            message=message,
            trace=list(self._trace),
            details=self.details,
        )

    def heuristic_result(self, message: str = "") -> Result:
        """A schedule and no bound. The trivial bound of 0 would show as a gap of 100%."""
        trace: list[Any] = [
            (at, objective, None) for at, objective, _ in self._trace if objective is not None
        ]
        return replace(self.result(message), status="feasible", bound=None, root_bound=None, trace=trace)

    @contextmanager
    def attended(self) -> Iterator[None]:
        """Let Ctrl-C stop the search instead of raising, and the compiler stop its clock."""
        in_main = threading.current_thread() is threading.main_thread()
        previous = signal.signal(signal.SIGINT, self._interrupt) if in_main else None
        token = _attended.set(self)
        try:
            yield
        finally:
            _attended.reset(token)
            if previous is not None:
                signal.signal(signal.SIGINT, previous)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """The time within the block doesn't count."""
        outer, self._paused_at = self._paused_at, self.elapsed
        try:
            yield
        finally:
            self._started, self._paused_at = perf_counter() - self.elapsed, outer

    def _interrupt(self, *_: object) -> None:
        if self._paused_at is not None and self._paused_at < NOTHING_LOST_SECONDS:
            raise KeyboardInterrupt
        self.interrupted = True

    def _record(self) -> None:
        if len(self._trace) >= MAX_TRACE_POINTS:
            del self._trace[1::2]
        self._trace.append(
            (round(self.elapsed, 6), None if self.order is None else self.objective, self.bound)
        )


def off_the_clock() -> AbstractContextManager[None]:
    """Stop the clock of the search that this thread attends, if there is one."""
    search = _attended.get()
    return search.paused() if search else nullcontext()


@delaying_forks()
def cores() -> int:
    """How many this process may use, within its affinity and its container's quota."""
    from loky import cpu_count

    return int(cpu_count())
