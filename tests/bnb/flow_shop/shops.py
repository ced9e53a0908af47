"""What the flow shop's tests share."""

from dataclasses import replace
from random import Random

import numpy as np

from bnb import FlowShop
from bnb.flow_shop.arrays import makespan
from bnb.flow_shop.exact.dominance import new_memory, new_table
from bnb.flow_shop.exact.job_bound import no_job_bound
from bnb.flow_shop.exact.two_machines import choose, strongest_pairs
from bnb.flow_shop.parameters import DEFAULTS
from experiments.verification.tiny import tiny_instance

# Trials, portfolios, thefts, lost memories and abandoned targets within a few nodes.
HURRIED = replace(
    DEFAULTS,
    shortest_slice=300,
    longest_slice=300,
    first_trial=1,
    trial_nodes=3,
    first_buckets=1,
    early_samples=1000,
    sample_doubt=1,
    overrun=1 / 8,
    first_step=1,
)


def alike(case):
    """Seven jobs whose own times are alike, with many ties."""
    random = Random(case)
    machines, sizes = random.randint(2, 4), [random.randint(0, 6) for _ in range(7)]
    return FlowShop([[max(0, size + random.randint(-2, 2)) for _ in range(machines)] for size in sizes])


ALL = 10**9
CASES = [*(tiny_instance("flow-shop", case, seed=7) for case in range(140)), *map(alike, range(40))]


def rules(shop, *, pairs=False, buckets=0):
    chosen = strongest_pairs(shop.times, DEFAULTS)[0]
    memory = new_memory(new_table(shop, buckets or 1, DEFAULTS.ways))
    choose(chosen, np.arange(len(chosen.order) if pairs else 0))
    memory.active[0] = buckets > 0
    return no_job_bound(shop), chosen, memory


def loose_cutoff(times):
    return makespan(times, np.arange(len(times))) + 1
