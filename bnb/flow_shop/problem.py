"""What the permutation flow shop is, and where its instances come from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from random import Random
from typing import Any

from bnb.errors import InputError
from bnb.flow_shop import taillard
from bnb.problem import Instance, Route, validation
from bnb.problem.decimals import Number
from bnb.problem.sampling import Lehmer, mostly_near, named_stream, require_size


@dataclass(frozen=True)
class FlowShop(Instance):
    """A row of times per job, a column per machine, and one job order on all. Minimise the makespan."""

    problem = "flow-shop"
    objective_name = "makespan"
    job_fields = ("processing",)
    solver = "bnb.flow_shop.solver"
    rules = "bnb.flow_shop.rules"
    files = "bnb.flow_shop.files:FlowShopFiles"
    certificate_checker = "bnb.flow_shop.certificate_checker"
    piece_solver = "bnb.flow_shop.pieces:PieceSolver"
    total = max
    permutation = True

    processing: Any

    @property
    def num_machines(self) -> int:
        return len(self.processing[0])

    @property
    def num_operations(self) -> int:
        return self.num_jobs * self.num_machines

    def routes(self) -> list[Route]:
        return [list(enumerate(row)) for row in self.processing]

    def job_cost(self, job: int, end: Number) -> Number:
        return end

    def times(self) -> list[Number]:
        return [time for row in self.processing for time in row]

    @classmethod
    def generators(cls) -> Mapping[str, Callable[..., FlowShop]]:
        return {"flow-shop": flow_shop, "correlated-flow-shop": correlated_flow_shop}

    @classmethod
    def built_in(cls, name: str) -> FlowShop | None:
        return taillard_flow_shop(name, *taillard.BY_NAME[name]) if name in taillard.BY_NAME else None

    @classmethod
    def tiny(cls, random: Random, draw: Callable[[], int], jobs: int = 0) -> FlowShop:
        machines = mostly_near(random, 5)
        return cls([[draw() for _ in range(machines)] for _ in range(jobs or mostly_near(random, 6))])

    def simplifications(self) -> Iterator[dict[str, Any]]:
        for gone in range(self.num_machines):
            yield {"processing": [row[:gone] + row[gone + 1 :] for row in self.processing]}

    def _validate(self) -> None:
        if validation.is_frame(frame := self.processing):
            for label in frame.columns:
                if str(label).lower() in ("job", "job_id", "id", "name", "index"):
                    raise InputError(f"the column {label!r} is no machine; use set_index or bnb.read")
            self._set("processing", validation.frame_rows(frame))
            for field, labels in (("job_names", frame.index), ("machine_names", frame.columns)):
                if getattr(self, field) is None:
                    self._set(field, validation.unless_indices(labels))
        self._set("processing", validation.matrix("processing", self.processing))

    def _fields_from(self, times: Iterator[Number], weights: Iterator[Number]) -> dict[str, Any]:
        return {"processing": [list(islice(times, len(row))) for row in self.processing]}


def flow_shop(*, jobs: int, machines: int, seed: int = 0) -> FlowShop:
    """Taillard (1993): times from 1 to 99."""
    require_size(jobs, machines)
    name, random = named_stream(f"flow_n{jobs}_m{machines}", seed)
    return taillard_flow_shop(name, jobs, machines, random.state)


def correlated_flow_shop(*, jobs: int, machines: int, seed: int = 0) -> FlowShop:
    """A flow shop in which each job's times lie within 10 of a mean of its own."""
    require_size(jobs, machines)
    name, random = named_stream(f"correlated_n{jobs}_m{machines}", seed)
    means = [random.uniform(11, 89) for _ in range(jobs)]
    return FlowShop(
        [[random.uniform(mean - 10, mean + 10) for _ in range(machines)] for mean in means], name=name
    )


def taillard_flow_shop(name: str, jobs: int, machines: int, seed: int) -> FlowShop:
    random = Lehmer(seed)
    columns = [[random.uniform(1, 99) for _ in range(jobs)] for _ in range(machines)]
    return FlowShop(list(zip(*columns, strict=True)), name=name)
