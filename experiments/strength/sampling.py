"""The nodes at which bounds are measured, and the best schedule below each."""

from collections.abc import Iterator
from random import Random
from typing import NamedTuple

import numpy as np

import bnb
from bnb import Instance
from bnb.problem.orders import to_order
from bnb.tree.completion import Completion, best_below

Order = tuple[int, ...]

# A root that takes no more is not worth loading the default solver for.
QUICK_NODES = 100_000


class Sample(NamedTuple):
    instance: Instance
    nodes: list[Order]  # distinct, by depth, from the root


def sample(instance: Instance, count: int, most_depths: int, seed: int) -> Sample:
    """The beginnings of `count` random orders. They depend on the instance's numbers and the seed alone."""
    random = Random(f"{seed} {instance.fingerprint}")
    routes = enumerate(instance.routes())
    jobs = [job for job, route in routes for _ in range(len(route) if instance.order_by_operation else 1)]
    orders = [tuple(random.sample(jobs, len(jobs))) for _ in range(count)]
    depths = np.linspace(0, len(jobs) - 1, min(most_depths, len(jobs))).round().astype(int)
    return Sample(
        instance, list(dict.fromkeys([(), *(order[:depth] for depth in depths for order in orders)]))
    )


def best_completions(sample: Sample, time_limit: float) -> Iterator[tuple[Order, Completion]]:
    """For each node, from the deepest, in the whole-number instance.

    Above a node that ran out of time the search would be longer still, so only the root is tried there.
    """
    whole, stopped = sample.instance.whole(), list[Completion]()
    best_below(whole, sample.nodes[-1], most_nodes=1)  # so that compiling takes no node's time
    for node in reversed(sample.nodes[1:]):
        best = next((each for each in stopped if each.order[: len(node)] == node), None)
        if best is None:
            best = best_below(whole, node, time_limit=time_limit)
            stopped += [] if best.proven else [best]
        yield node, best
    yield (), _optimum(whole, time_limit)


def _optimum(whole: Instance, time_limit: float) -> Completion:
    best = best_below(whole, time_limit=time_limit, most_nodes=QUICK_NODES)
    if best.proven or time_limit == 0:
        return best
    result = bnb.solve(whole, time_limit=time_limit, progress=False)
    if result.interrupted:
        raise KeyboardInterrupt
    if result.objective is None or result.schedule is None or result.objective > best.cost:
        return best
    return Completion(result.objective, tuple(to_order(whole, result.schedule)), result.status == "optimal")
