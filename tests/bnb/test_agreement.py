"""Beyond the reach of enumeration, a default solver is checked against itself.

Another seed, no heuristic, two threads and renumbered jobs each take another path, and a false proof on one
is refuted by the schedule of another.
"""

from random import Random

import pytest

from bnb import FlowShop, JobShop, Parallel, Tardiness, generate
from tests.support import run


def tardiness(random):
    """Bursts of short and long jobs, which fall into blocks that may collide."""
    jobs, time = [], 0
    for _ in range(random.randint(1, 3)):
        lengths = [random.randint(1, random.choice([4, 10, 100])) for _ in range(random.randint(6, 20))]
        span, slack = int(random.uniform(0.2, 1.3) * sum(lengths)), random.choice([0, 0.1, 0.4])
        for length in lengths:
            ready = time + random.randint(0, span)
            jobs.append((length, ready, ready + length + random.randint(0, int(slack * sum(lengths)))))
        time += int(random.uniform(0.9, 2) * sum(lengths))
    return jobs, lambda rows: Tardiness(*zip(*rows, strict=True))


def parallel(random):
    most, machines = random.choice([4, 20, 100]), random.randint(2, 7)
    lengths = [random.randint(1, most) for _ in range(random.randint(12, 36))]
    jobs = [
        (length, random.choice([length + random.randint(0, 3), random.randint(1, most)]))
        for length in lengths
    ]
    return jobs, lambda rows: Parallel(machines, *zip(*rows, strict=True))


def flow_shop(random):
    kind, unit = random.choice([generate.flow_shop, generate.correlated_flow_shop]), random.choice([1, 1, 20])
    shop = kind(jobs=random.randint(9, 16), machines=random.randint(3, 8), seed=random.randrange(10**9))
    return [[time // unit for time in row] for row in shop.processing], FlowShop


def job_shop(random):
    size, unit = {"jobs": random.randint(8, 13), "machines": random.randint(5, 10)}, random.choice([1, 1, 15])
    shop = generate.job_shop(**size, seed=random.randrange(10**9))
    return [[(machine, time // unit) for machine, time in job] for job in shop.jobs], JobShop


@pytest.mark.parametrize("cases", [range(10), pytest.param(range(10, 400), marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", [tardiness, parallel, flow_shop, job_shop])
def test_different_paths_agree(kind, cases):
    proofs = 0
    for case in cases:
        random = Random(case)
        jobs, build = kind(random)
        paths = [{}, {"heuristic": False, "seed": 1}, {"threads": 2, "seed": 2}]
        results = [run(build(random.sample(jobs, len(jobs))), time_limit=2, **path) for path in paths]
        assert max(result.bound for result in results) <= min(result.objective for result in results), case
        proofs += sum(result.status == "optimal" for result in results) > 1
    assert proofs > len(cases) / 2
