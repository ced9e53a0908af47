"""Calls on tiny samples that reach every kernel of the default solver."""

from functools import partial

import numpy as np

from bnb.flow_shop.arrays import times_of, tiny_like
from bnb.flow_shop.exact.dominance import new_memory, new_table
from bnb.flow_shop.exact.job_bound import no_job_bound
from bnb.flow_shop.exact.nodes import EITHER, FRONT, new_shop
from bnb.flow_shop.exact.set_bound import new_set_bound, raise_heads
from bnb.flow_shop.exact.tree import explore, new_tree
from bnb.flow_shop.exact.two_machines import strongest_pairs
from bnb.flow_shop.heuristics.beam import advance, new_beam
from bnb.flow_shop.heuristics.iterated_greedy import iterate, new_greedy
from bnb.flow_shop.parameters import DEFAULTS
from bnb.flow_shop.problem import FlowShop
from bnb.kernels.first_run import Step, compile_all

# One of each kind that has compiled code of its own: lanes of 16, 32 and 64 bits.
SAMPLES = [FlowShop([[1, time], [1, 1]]) for time in (2, 2**15, 2**31)]


def warm_up(instance: FlowShop) -> None:
    compile_all(warm_up_steps(instance))


def warm_up_steps(instance: FlowShop) -> list[Step]:
    times = tiny_like(times_of(instance))
    return [partial(step, times) for step in (_warm_up_tree, warm_up_beam, warm_up_greedy, _warm_up_sets)]


def _warm_up_tree(times: np.ndarray) -> None:
    shop, pairs = new_shop(times), strongest_pairs(times, DEFAULTS)[0]
    memory = new_memory(new_table(shop, buckets=1, ways=1))
    explore(shop, new_tree(shop, EITHER, cutoff=0), no_job_bound(shop), pairs, memory, budget=0)


def warm_up_beam(times: np.ndarray) -> None:
    shop = new_shop(times)
    advance(shop, new_beam(shop, width=1, cutoff=0, parameters=DEFAULTS), budget=0)


def warm_up_greedy(times: np.ndarray) -> None:
    iterate(times, new_greedy(times, DEFAULTS), insertions=0)


def _warm_up_sets(times: np.ndarray) -> None:
    raise_heads(new_set_bound(new_shop(times), cutoff=0), FRONT, first=0, stop=0)
