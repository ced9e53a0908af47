"""What the job shop is, and where its instances come from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from random import Random
from typing import Any

from bnb.job_shop import taillard
from bnb.problem import Instance, Route, validation
from bnb.problem.decimals import Number
from bnb.problem.sampling import Lehmer, mostly_near, named_stream, require_size


@dataclass(frozen=True)
class JobShop(Instance):
    """Per job, its (machine, duration) pairs in order. Minimise the makespan."""

    problem = "job-shop"
    objective_name = "makespan"
    job_fields = ("jobs",)
    solver = "bnb.job_shop.solver"
    rules = "bnb.job_shop.rules"
    files = "bnb.job_shop.files:JobShopFiles"
    certificate_checker = "bnb.job_shop.certificate_checker"
    piece_solver = "bnb.job_shop.pieces:PieceSolver"
    total = max
    order_by_operation = True

    jobs: Any

    @cached_property
    def num_machines(self) -> int:
        return 1 + max(machine for job in self.jobs for machine, _ in job)

    @property
    def num_operations(self) -> int:
        return sum(map(len, self.jobs))

    def routes(self) -> list[Route]:
        return self.jobs

    def job_cost(self, job: int, end: Number) -> Number:
        return end

    def times(self) -> list[Number]:
        return [duration for job in self.jobs for _, duration in job]

    @classmethod
    def generators(cls) -> Mapping[str, Callable[..., JobShop]]:
        return {"job-shop": job_shop}

    @classmethod
    def built_in(cls, name: str) -> JobShop | None:
        if name not in taillard.BY_NAME:
            return None
        jobs, machines, time_seed, route_seed = taillard.BY_NAME[name]
        return _uniform(name, jobs, machines, Lehmer(time_seed), Lehmer(route_seed))

    @classmethod
    def tiny(cls, random: Random, draw: Callable[[], int], jobs: int = 0) -> JobShop:
        jobs, machines = jobs or mostly_near(random, 4), mostly_near(random, 3)
        if random.random() < 0.5:
            routes = [random.sample(range(machines), machines) for _ in range(jobs)]
        else:  # jobs skip machines and come back to them
            routes = [
                random.choices(range(machines), k=mostly_near(random, max(2, 12 // max(jobs, 3))))
                for _ in range(jobs)
            ]
        return cls([[(machine, draw()) for machine in route] for route in routes])

    def simplifications(self) -> Iterator[dict[str, Any]]:
        for gone in range(self.num_machines):
            jobs = [
                [(machine - (machine > gone), time) for machine, time in job if machine != gone]
                for job in self.jobs
            ]
            yield {"jobs": [job for job in jobs if job]}
        for job, route in enumerate(self.jobs):
            for step in range(len(route)):
                yield {"jobs": (*self.jobs[:job], route[:step] + route[step + 1 :], *self.jobs[job + 1 :])}

    def _validate(self) -> None:
        self._set("jobs", validation.routes("jobs", self.jobs))

    def _fields_from(self, times: Iterator[Number], weights: Iterator[Number]) -> dict[str, Any]:
        return {"jobs": [[(machine, next(times)) for machine, _ in job] for job in self.jobs]}


def job_shop(*, jobs: int, machines: int, seed: int = 0) -> JobShop:
    """Taillard (1993): times from 1 to 99, and every job visits every machine in a random order."""
    require_size(jobs, machines)
    name, random = named_stream(f"job_n{jobs}_m{machines}", seed)
    return _uniform(name, jobs, machines, random, random)


def _uniform(name: str, jobs: int, machines: int, times: Lehmer, swaps: Lehmer) -> JobShop:
    durations = [[times.uniform(1, 99) for _ in range(machines)] for _ in range(jobs)]
    routes = []
    for row in durations:
        route = list(range(machines))
        for i in range(machines):
            k = swaps.uniform(i, machines - 1)
            route[i], route[k] = route[k], route[i]
        routes.append(list(zip(route, row, strict=True)))
    return JobShop(routes, name=name)
