"""Calls on tiny samples that reach every kernel of the default solver."""

from functools import cache, partial

from bnb.kernels.first_run import Step, compile_all
from bnb.kernels.random import new_random
from bnb.problem import Instance
from bnb.tardiness.arrays import as_given
from bnb.tardiness.exact.bounds import root_bound
from bnb.tardiness.exact.branching import restricted, tighten
from bnb.tardiness.exact.relaxation import linked, new_network
from bnb.tardiness.exact.rents import estimate
from bnb.tardiness.exact.subgradient import optimize_prices, root_subgradient
from bnb.tardiness.exact.tree import BeamSearch
from bnb.tardiness.heuristics.annealing import anneal
from bnb.tardiness.heuristics.construction import ndprtt
from bnb.tardiness.parameters import DEFAULTS
from bnb.tardiness.problem import Tardiness

# One of each kind that has compiled code of its own: without and with weights.
SAMPLES = [Tardiness([3, 2, 1], [0, 1, 2], [3, 3, 3], weight=weight) for weight in (None, [1, 2, 3])]


def warm_up(instance: Instance) -> None:
    compile_all(warm_up_steps(instance))


def warm_up_steps(instance: Instance) -> list[Step]:
    """A block of a weighted instance may have equal weights."""
    samples = SAMPLES if instance.weights() else SAMPLES[:1]
    return [
        partial(step, each) for step in (_warm_up_tree, _warm_up_network, _warm_up_orders) for each in samples
    ]


@cache
def _warm_up_tree(sample: Tardiness) -> None:
    jobs = as_given(sample)[0]
    network = new_network(jobs, cutoff := root_bound(jobs) + 99)
    BeamSearch(jobs, network, DEFAULTS, cutoff=cutoff, width=1, memory=0).advance(0)


@cache
def _warm_up_network(sample: Tardiness) -> None:
    jobs = as_given(sample)[0]
    network = new_network(jobs, cutoff := root_bound(jobs) + 99)
    optimize_prices(network, root_subgradient(jobs, jobs.by_release, DEFAULTS), passes=1, cutoff=cutoff)
    tighten(jobs, network, cutoff)
    restricted(network, network.window[:, :-1].copy())
    list(linked(jobs, network, cutoff, DEFAULTS.default_memory, DEFAULTS))


@cache
def _warm_up_orders(sample: Tardiness) -> None:
    jobs = as_given(sample)[0]
    list(anneal(jobs, ndprtt(jobs), work=0, heat=DEFAULTS.hot, random=new_random(0), parameters=DEFAULTS))
    list(estimate(jobs, DEFAULTS))
