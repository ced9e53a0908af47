import pytest

import bnb
from bnb import generate
from experiments.planning.known_bounds import published
from tests.support import benchmark

TAILLARD = [f"ta{k:03}" for k in range(1, 121)] + [f"ta{k:02}" for k in range(1, 81)]


def test_taillards_names_give_the_published_instances():
    for name in TAILLARD:
        (bounds,) = published(bnb.read(name))
        assert f" {name} " in bounds.source


def test_taillards_names_give_his_files():
    for name in TAILLARD[::7]:
        folder = "flow_shop" if len(name) == 5 else "job_shop"
        assert bnb.read(name) == bnb.read(benchmark(f"instances/{folder}/{name}.txt"))


def test_chus_scheme():
    instance = generate.chu(jobs=300, alpha=0.5, beta=0.05)
    total = sum(instance.processing)
    slack = [
        due - ready - time
        for time, ready, due in zip(instance.processing, instance.release, instance.due, strict=True)
    ]
    assert set(instance.processing) == set(range(1, 11))
    assert 0.45 * total < max(instance.release) <= 0.5 * total
    assert 0 <= min(slack) < 0.045 * total < max(slack) <= 0.05 * total


@pytest.mark.parametrize(
    ("kind", "times", "weights"),
    [
        *((1, (1, 10), (10, 100)), (2, (1, 100), (1, 100)), (3, (10, 20), (10, 20))),
        *((4, (90, 100), (90, 100)), (5, (90, 100), (85, 105)), (6, (10, 100), (5, 105))),
    ],
)
def test_the_parallel_classes(kind, times, weights):
    instance = generate.parallel(jobs=10_000, machines=3, kind=kind)
    assert [(min(values), max(values)) for values in (instance.processing, instance.weight)] == [
        times,
        weights,
    ]


def test_a_seed_names_one_instance():
    assert generate.job_shop(jobs=5, machines=5) == generate.job_shop(jobs=5, machines=5, seed=0)
    assert generate.job_shop(jobs=5, machines=5) != generate.job_shop(jobs=5, machines=5, seed=1)
