"""What the parallel machine problem is, and where its instances come from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from random import Random
from typing import Annotated, Any

from bnb.problem import Column, Instance, validation
from bnb.problem.decimals import Number, exact, shifted
from bnb.problem.sampling import mostly_near, named_stream, require_size, require_whole

# Kowalczyk & Leus (2018): the ranges of times and weights. None means a weight within 5 of the time.
_CLASSES = {
    1: ((1, 10), (10, 100)),
    2: ((1, 100), (1, 100)),
    3: ((10, 20), (10, 20)),
    4: ((90, 100), (90, 100)),
    5: ((90, 100), None),
    6: ((10, 100), None),
}


@dataclass(frozen=True)
class Parallel(Instance):
    """Identical parallel machines. Minimise the sum of weight x start."""

    problem = "parallel"
    objective_name = "weighted waiting"
    columns = (Column("processing"), Column("weight", is_weight=True))
    solver = "bnb.parallel.solver"
    files = "bnb.parallel.files:ParallelFiles"

    machines: int
    processing: Any
    weight: Any

    @property
    def num_machines(self) -> int:
        return self.machines

    def job_cost(self, job: int, end: Number) -> Number:
        return exact(self.weight[job]) * (end - exact(self.processing[job]))

    def weighted_completion(self, objective: Number) -> Number:
        """The sum of weight x end of a schedule whose sum of weight x start is `objective`."""
        whole, digits = self.whole(), self.scale.objective
        constant = sum(time * weight for time, weight in zip(whole.processing, whole.weight, strict=True))
        return shifted(shifted(objective, digits) + constant, -digits)

    def describe(self, objective: Number) -> str:
        return f"{super().describe(objective)} (weighted completion {self.weighted_completion(objective)})"

    @classmethod
    def generators(cls) -> Mapping[str, Callable[..., Parallel]]:
        return {"parallel": parallel}

    @classmethod
    def tiny(cls, random: Random, draw: Callable[[], int]) -> Parallel:
        processing = [draw() for _ in range(mostly_near(random, 7))]
        weight = random.choice([processing, [draw() for _ in processing], [draw() for _ in processing]])
        # Keeps the worst cost below the limit.
        return cls(random.choice([1, 2, 2, 2, 3, 3, 4]), processing, [each % 50_000_000 for each in weight])

    def simplifications(self) -> Iterator[dict[str, Any]]:
        yield {"machines": self.machines - 1}

    def _validate(self) -> None:
        self._set("machines", validation.machine_number("machines", self.machines, least=1))
        super()._validate()


def parallel(
    *, jobs: int, machines: int, kind: Annotated[int, "the class, 1 to 6"] = 1, seed: int = 0
) -> Parallel:
    """One of the six classes of Kowalczyk & Leus (2018)."""
    require_size(jobs, 1)
    require_whole("kind", kind, 1, len(_CLASSES))
    times, weights = _CLASSES[kind]
    name, random = named_stream(f"parallel{kind}_n{jobs}_m{machines}", seed)
    processing = [random.uniform(*times) for _ in range(jobs)]
    weight = [random.uniform(*(weights or (time - 5, time + 5))) for time in processing]
    return Parallel(machines, processing, weight, name=name)
