from random import Random

import pytest

from bnb import JobShop
from tests.baselines.cases import PREPARATIONS


@pytest.fixture
def poor_start(monkeypatch):
    """A dispatch rule solves most tiny instances, and would hide a model that cuts off the optimum."""

    def shuffled(instance, stopped):
        counts = map(len, instance.jobs) if isinstance(instance, JobShop) else [1] * instance.num_jobs
        order = [job for job, count in enumerate(counts) for _ in range(count)]
        return Random(0).sample(order, len(order))

    for preparation in PREPARATIONS.values():
        monkeypatch.setattr(preparation, "first_order", shuffled)
