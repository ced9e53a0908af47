"""Tiny instances with weights and due dates, full of zeros, ties, negative due dates and late releases."""

from random import Random

from baselines.problems import flow_shop, job_shop, parallel, tardiness
from bnb import Parallel, Tardiness

PREPARATIONS = {"tardiness": tardiness, "parallel": parallel, "flow-shop": flow_shop, "job-shop": job_shop}
WIDE_PROBLEMS = ("tardiness", "parallel")


def wide_instance(problem, case):
    random = Random(case)
    jobs, machines = random.randint(4, 6), 1 if problem == "tardiness" else random.choice([1, 2, 2, 2, 3])

    def column(*ranges):
        least, most = random.choice(ranges)
        return [random.randint(least, most) for _ in range(jobs)]

    processing = column((0, 3), (1, 2), (1, 9), (1, 9), (3, 3))
    weight = column((0, 2), (1, 2), (0, 9), (1, 9), (1, 9))
    load = sum(processing) // machines
    due = column((-4, load), (0, load), (load // 3, load // 3 + 2), (load // 2, load + 2))
    if problem == "parallel":
        return Parallel(machines, processing, weight, due=due)
    release = column((0, 0), (0, 0), (5, 5), (0, 3), (0, load), (0, 2 * load))
    if random.random() < 0.5:
        due = [date + ready // 2 for date, ready in zip(due, release, strict=True)]
    return Tardiness(processing, release, due, weight=weight)
