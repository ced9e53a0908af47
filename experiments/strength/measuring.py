"""Every bound at every sampled node."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

from tqdm import tqdm

from bnb import Instance
from bnb.tree.completion import Completion
from experiments.execution.process import WorkerProcesses
from experiments.strength.calling import Call, call, load
from experiments.strength.sampling import Order, Sample, best_completions


class Measured(NamedTuple):
    """One node. Its costs are those of the whole-number instance."""

    instance: Instance
    order: Order
    best: Completion
    calls: dict[str, Call]  # by bound


def measure(samples: Sequence[Sample], bounds: Sequence[str], time_limit: float) -> list[Measured]:
    """The bounds come first, so that one that fails does so before the long searches."""
    nodes = [(each.instance, node) for each in samples for node in each.nodes]
    progress = partial(tqdm, total=len(nodes), unit="node", disable=None, leave=False)
    with closing(WorkerProcesses()) as processes:
        worker = processes.get("bounds", threads=1)
        for bound in bounds:
            load(worker, bound, samples[0].instance)
        calls = [
            {bound: call(worker, bound, *node) for bound in bounds} for node in progress(nodes, "bounds")
        ]
    searches = (
        ((each.instance.name, node), best)
        for each in samples
        for node, best in best_completions(each, time_limit)
    )
    bests = dict(progress(searches, "optima"))
    return [
        Measured(instance, node, bests[instance.name, node], own)
        for (instance, node), own in zip(nodes, calls, strict=True)
    ]
