"""Call a bound at a node, and time it. This happens in a worker process, as the bound may crash or hang."""

from collections.abc import Callable
from functools import cache, partial
from timeit import repeat, timeit
from typing import Any, NamedTuple

from bnb import InputError, Instance
from bnb.tree import rules
from bnb.tree.node import Node, node_after
from experiments.execution.process import Lost, WorkerProcess
from experiments.execution.runner import PREPARATION_SECONDS
from experiments.methods.loading import describe
from experiments.strength.sampling import Order

# A quick bound is called until so much time has passed, or so many times.
TIMED_SECONDS, MOST_CALLS = 1e-3, 4**8


class Call(NamedTuple):
    value: int  # in the whole-number instance
    seconds: float


class Failed(Exception):
    """A bound gave no value. The message says where, and why."""


def load(worker: WorkerProcess, bound: str, instance: Instance) -> None:
    """Import and compile the bound, or raise an `InputError`."""
    try:
        _ask(worker, PREPARATION_SECONDS, _load, bound, instance.whole())
    except (InputError, Lost) as error:
        raise InputError(f"bound {bound}: {error}") from None


def call(worker: WorkerProcess, bound: str, instance: Instance, node: Order) -> Call:
    try:
        return _ask(worker, PREPARATION_SECONDS, _call, bound, instance.whole(), node)
    except (InputError, Lost) as error:
        raise Failed(f"{instance.name}: {bound} at the node {list(node)}: {error}") from None


def _ask(worker: WorkerProcess, seconds: float, *request: object) -> Any:
    worker.send("call", _guarded, request)
    return worker.receive(seconds, f"gave no answer in {seconds:g} s, and was killed")[1]


def _guarded(function: Callable, *arguments: object) -> object:
    try:
        return function(*arguments)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(describe(error)) from None


def _load(bound: str, whole: Instance) -> None:
    _functions(type(whole), bound)[1](node_after(whole, ()), 0)


def _call(bound: str, whole: Instance, order: Order) -> Call:
    (rule, loop), node = _functions(type(whole), bound), node_after(whole, order)
    value, calls = rules.bound_at(node, rule), 1
    while (seconds := timeit(partial(loop, node, calls), number=1)) < TIMED_SECONDS and calls < MOST_CALLS:
        calls *= 4
    # Handing a node to compiled code takes longer than many a bound.
    overhead = min(repeat(partial(loop, node, 0), number=1, repeat=3))
    return Call(value, max(0, seconds - overhead) / calls)


@cache
def _functions(problem: type[Instance], bound: str) -> tuple[Callable, Callable]:
    """The bound, and a loop over it that is compiled if the bound is, as the search would be."""
    rule = rules.chosen(problem, "bound", bound) or _cost_so_far
    return rule, rules.made_from(_repeated, rule)


def _repeated(bound: Callable) -> Callable:
    def loop(node: Node, calls: int) -> int:
        positive = 0  # the values are used, or the compiler would drop the calls
        for _ in range(calls):
            positive += bound(node) > 0
        return positive

    return loop


def _cost_so_far(node: Node) -> int:
    return node.cost
