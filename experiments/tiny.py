"""Seeded tiny instances of the kinds on which solvers go wrong: ties, zeros, idle time and huge values."""

from collections.abc import Callable
from random import Random

from bnb import FlowShop, Instance, JobShop, Parallel, Tardiness

Draw = Callable[[], int]

# Ways to draw a time, which the cases take in turn.
_FLAVOURS: dict[str, Callable[[Random], int]] = {
    "plain": lambda random: random.randint(1, 10),
    "ties": lambda random: random.randint(1, 3),
    "zeros": lambda random: random.choice([0, 0, 1, 2, random.randint(0, 9)]),
    "wide": lambda random: random.randint(1, 100),
    "usual": lambda random: random.randint(2, 12),
    "mixed": lambda random: random.choice([random.randint(0, 9), random.randint(0, 9) + 10**7]),
    "huge": lambda random: random.randint(1, 10**9),
}


def tiny_instance(problem: str, case: int, seed: int = 0) -> Instance:
    """Case number `case`, small enough for `enumeration`."""
    random = Random(f"{problem} {seed} {case}")
    flavour = list(_FLAVOURS)[case % len(_FLAVOURS)]
    build = {"tardiness": _tardiness, "parallel": _parallel, "flow-shop": _flow_shop, "job-shop": _job_shop}
    return build[problem](random, lambda: _FLAVOURS[flavour](random))


def _jobs(random: Random, most: int) -> int:
    """Mostly near `most`: few rules can go wrong on two jobs."""
    return max(random.randint(1, most) for _ in range(3))


def _tardiness(random: Random, draw: Draw) -> Instance:
    return random.choice([_spread_dates, _crowded_dates])(random, draw)


def _crowded_dates(random: Random, draw: Draw) -> Instance:
    """All jobs compete for the same moment, which strains rules that compare two of them."""
    processing = [draw() for _ in range(8)]
    total, spread = sum(processing), random.choice([0, 0, 0.1])
    release = [random.randint(0, int(spread * total)) for _ in processing]
    return Tardiness(processing, release, [random.randint(total // 2, total * 7 // 10) for _ in processing])


def _spread_dates(random: Random, draw: Draw) -> Instance:
    processing = [draw() for _ in range(_jobs(random, 8))]
    total = sum(processing)
    spread, slack = random.choice([0, 0, 0.3, 0.5, 1, 1.5]), random.choice([0, 0.25, 0.5, 0.75])
    epoch = random.choice([0] * 7 + [1_700_000_000])
    release = [epoch + random.randint(0, int(spread * total)) for _ in processing]
    due = [
        ready + time + random.randint(0, int(slack * total)) - random.choice([0] * 7 + [2 * time + 3])
        for ready, time in zip(release, processing, strict=True)
    ]
    return Tardiness(processing, release, due)


def _parallel(random: Random, draw: Draw) -> Instance:
    processing = [draw() for _ in range(_jobs(random, 7))]
    weight = random.choice([processing, [draw() for _ in processing], [draw() for _ in processing]])
    # Keeps the worst cost below the limit.
    return Parallel(random.choice([1, 2, 2, 2, 3, 3, 4]), processing, [each % 50_000_000 for each in weight])


def _flow_shop(random: Random, draw: Draw) -> Instance:
    machines = _jobs(random, 5)
    return FlowShop([[draw() for _ in range(machines)] for _ in range(_jobs(random, 6))])


def _job_shop(random: Random, draw: Draw) -> Instance:
    jobs, machines = _jobs(random, 4), _jobs(random, 3)
    if random.random() < 0.5:
        routes = [random.sample(range(machines), machines) for _ in range(jobs)]
    else:  # jobs skip machines and come back to them
        routes = [random.choices(range(machines), k=_jobs(random, 12 // max(jobs, 3))) for _ in range(jobs)]
    return JobShop([[(machine, draw()) for machine in route] for route in routes])
