"""What the flow shop's tests share."""

from dataclasses import replace
from random import Random

from bnb import FlowShop
from bnb.flow_shop.parameters import DEFAULTS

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
    overrun=1,
    first_step=1,
)


def alike(case):
    """Seven jobs whose own times are alike, with many ties."""
    random = Random(case)
    machines, sizes = random.randint(2, 4), [random.randint(0, 6) for _ in range(7)]
    return FlowShop([[max(0, size + random.randint(-2, 2)) for _ in range(machines)] for size in sizes])
