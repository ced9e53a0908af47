"""A worker's side of a long proof: it takes one turn after another, and keeps its solver between them."""

import importlib
import pkgutil
import threading
import uuid
from collections.abc import Mapping
from dataclasses import replace
from math import inf
from time import monotonic
from typing import Any, NamedTuple

from bnb import InputError, Instance, from_order
from bnb.search import Limits, Search
from bnb.search.parameters import as_keywords
from bnb.search.pieces import Piece, PieceSolver
from bnb.search.sources import source_hash
from experiments.proofs.proof import Report, Split

# A solver that has had no turn for so long is freed: a Dask worker isn't told if the coordinator is killed.
IDLE_SECONDS = 60


class Setup(NamedTuple):
    """What is the same in all turns, from the start of a command to its end."""

    key: str  # tells this command's solvers from others on the same worker
    instance: Instance  # in whole numbers
    limits: Limits
    options: Mapping[str, Any]
    source: str  # the hash of the solver's code, which every worker must share

    @classmethod
    def new(cls, instance: Instance, limits: Limits, options: Mapping[str, Any], turns: int) -> "Setup":
        """A proof that goes on after so many `turns` gets new seeds, or its heuristics would repeat."""
        limits = replace(limits, threads=1, seed=_seed(limits.seed + 1009 * turns))
        return cls(uuid.uuid4().hex, instance, limits, options, source_hash(_module(instance)))


class Turn(NamedTuple):
    """Work on these pieces, in order, for so many seconds. A turn without pieces only warms up."""

    pieces: list[tuple[int, Piece]]
    seconds: float
    parts: int  # into how many to split a piece that outlasts the turn
    age: float  # the seconds that all workers have spent on the proof
    objective: int
    order: list[int] | None
    bound: int
    work_left: float = inf  # an estimate, in seconds of one worker


WARM_UP = Turn([], 0, 1, 0, 0, None, 0)


class _Worker:
    def __init__(self, setup: Setup, index: int) -> None:
        instance, module = setup.instance, _module(setup.instance)
        if source_hash(module) != setup.source:
            raise InputError("a worker has another release of this project; install the same one everywhere")
        importlib.import_module(module).warm_up(instance)
        self._setup, self.last_used = setup, monotonic()
        # The coordinator keeps the node limit, over all workers.
        limits = replace(setup.limits, seed=_seed(setup.limits.seed + index), node_limit=None)
        self._search = Search(instance, limits)
        self._solver: PieceSolver | None = None

    def take(self, turn: Turn) -> Report:
        search = self._search
        began, nodes = search.elapsed, search.nodes
        search.extend(turn.seconds + search.reserve)  # a worker builds no schedule, so it needs no reserve
        if turn.order is not None:
            search.offer(turn.objective, turn.order)
        search.raise_bound(turn.bound)
        splits: list[Split] = []
        for number, piece in turn.pieces:
            if splits and not search.running():
                break
            splits.append(self._advance(number, piece, turn))
        objective, order = turn.objective, None
        if search.order is not None and search.objective < objective:
            objective, order = self._cost(search.order), search.order
        self.last_used = monotonic()
        seconds = round(search.elapsed - began, 6)
        return Report(splits, objective, order, search.bound, seconds, int(search.nodes - nodes))

    def _advance(self, number: int, piece: Piece, turn: Turn) -> Split:
        instance, began = self._setup.instance, self._search.elapsed
        if self._solver is None:
            solver = pkgutil.resolve_name(str(instance.piece_solver))
            self._solver = solver(instance, self._search, **as_keywords(solver, self._setup.options))
        left = self._solver.advance(piece, parts=turn.parts, age=turn.age)
        seconds = round(self._search.elapsed - began, 6)

        def storable(each: Piece) -> Piece:
            """In Python's own numbers, and with the time that it has gone without a split."""
            decisions = tuple(map(int, each.decisions))
            spent = round(piece.seconds + seconds, 3) if decisions == piece.decisions else 0.0
            return Piece(decisions, float(each.share), spent)

        return Split(number, seconds, list(map(storable, left)))

    def _cost(self, order: list[int]) -> int:
        """The true cost. Pieces were pruned with the value that was offered, so it must not be higher."""
        cost = from_order(self._setup.instance, order).objective or 0
        if cost > self._search.objective:
            raise RuntimeError(f"an order offered at {self._search.objective} costs {cost}")
        return cost


_lock = threading.Lock()
_workers: dict[tuple[str, int], _Worker] = {}


def take_turn(setup: Setup, index: int, turn: Turn) -> Report:
    """The turn of worker number `index`, in the process where this is called."""
    with _lock:
        for key in [key for key, each in _workers.items() if monotonic() > each.last_used + IDLE_SECONDS]:
            del _workers[key]
        worker = _workers.pop((setup.key, index), None)
    worker = worker or _Worker(setup, index)
    report = worker.take(turn)
    with _lock:
        _workers[setup.key, index] = worker
    return report


def forget(key: str) -> None:
    """Free the solvers of a command that has ended."""
    with _lock:
        for each in [each for each in _workers if each[0] == key]:
            del _workers[each]


def _module(instance: Instance) -> str:
    return str(instance.piece_solver).partition(":")[0]


def _seed(value: int) -> int:
    return value % 2**31
