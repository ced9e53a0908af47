"""The four problems. An instance is immutable, valid, and in the user's own units."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

from bnb import validation
from bnb.decimals import Number, places, shifted, to_json
from bnb.errors import InputError, unknown
from bnb.limits import MAX_COST

_LABELS = ("name", "job_names", "machine_names")


class Scale(NamedTuple):
    """The powers of ten that make an instance's numbers whole."""

    time: int
    weight: int = 0

    @property
    def objective(self) -> int:
        return self.time + self.weight


@dataclass(frozen=True, kw_only=True)
class Instance(ABC):
    """What the four problems share. Names take no part in equality."""

    problem: ClassVar[str]

    name: str | None = field(default=None, compare=False)
    job_names: Any = field(default=None, compare=False, repr=False)
    machine_names: Any = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        self._validate()
        if self.name is not None and not isinstance(self.name, str):
            raise InputError(f"name: {self.name!r:.40} is not text")
        self._set("job_names", validation.names("job_names", self.job_names, self.num_jobs))
        self._set("machine_names", validation.names("machine_names", self.machine_names, self.num_machines))
        if any(self.scale):
            self._whole()  # its own constructor checks the magnitude
        elif self._worst_cost() >= MAX_COST:
            raise InputError(
                "the numbers are too large: a schedule could cost 2^62 or more; use larger units"
            )

    @property
    @abstractmethod
    def num_jobs(self) -> int: ...

    @property
    @abstractmethod
    def num_machines(self) -> int: ...

    @property
    def num_operations(self) -> int:
        return self.num_jobs

    @cached_property
    def scale(self) -> Scale:
        return Scale(_most_places(self._times()))

    def whole(self) -> Self:
        """The instance as a method sees it: in whole numbers, and without names."""
        named = any(getattr(self, label) is not None for label in _LABELS)
        return self._whole() if named or any(self.scale) else self

    def job_name(self, job: int) -> str:
        return self.job_names[job] if self.job_names else str(job)

    def machine_name(self, machine: int) -> str:
        return self.machine_names[machine] if self.machine_names else str(machine)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the problem and its numbers."""
        content = {key: value for key, value in self.to_dict().items() if key not in _LABELS}
        return hashlib.sha256(to_json(content).encode()).hexdigest()[:20]

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {"problem": self.problem} | {key: value for key, value in values.items() if value is not None}

    @staticmethod
    def from_dict(data: object) -> Instance:
        """The instance that a JSON object describes."""
        if not isinstance(data, Mapping):
            raise InputError("an instance must be an object with a field 'problem'")
        if "problem" not in data:
            raise InputError(f"the field 'problem' is missing; it is one of {', '.join(PROBLEMS)}")
        if not isinstance(data["problem"], str) or data["problem"] not in PROBLEMS:
            raise InputError(unknown("problem", data["problem"], PROBLEMS))
        kind = PROBLEMS[data["problem"]]
        known = [each.name for each in fields(kind)]
        values = {key: value for key, value in data.items() if key != "problem"}
        for key in values:
            if key not in known:
                raise InputError(unknown("field", key, known))
        for key in known:
            if key not in values and key not in _LABELS:
                raise InputError(f"the field {key!r} is missing")
        return kind(**values)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    @abstractmethod
    def _validate(self) -> None:
        """Check the problem's own fields, and store them as tuples."""

    @abstractmethod
    def _times(self) -> Iterable[Number]: ...

    @abstractmethod
    def _whole(self) -> Self: ...

    def _worst_cost(self) -> int:
        """A bound on every time and on the cost of any schedule without needless idle time."""
        return sum(self._times())


@dataclass(frozen=True)
class Tardiness(Instance):
    """One machine with release dates. Minimise the sum of max(0, end - due)."""

    problem: ClassVar[str] = "tardiness"

    processing: Any
    release: Any
    due: Any

    @property
    def num_jobs(self) -> int:
        return len(self.processing)

    @property
    def num_machines(self) -> int:
        return 1

    def _validate(self) -> None:
        self._set("processing", validation.vector("processing", self.processing))
        self._set("release", validation.vector("release", self.release, self.num_jobs))
        self._set("due", validation.vector("due", self.due, self.num_jobs, signed=True))

    def _times(self) -> Iterable[Number]:
        return self.processing + self.release + self.due

    def _whole(self) -> Self:
        return type(self)(
            *(_scaled(row, self.scale.time) for row in (self.processing, self.release, self.due))
        )

    def _worst_cost(self) -> int:
        horizon = max(self.release) + sum(self.processing)
        return max(horizon, max(self.due), sum(max(0, horizon - due) for due in self.due))


@dataclass(frozen=True)
class Parallel(Instance):
    """Identical parallel machines. Minimise the sum of weight x start."""

    problem: ClassVar[str] = "parallel"

    machines: int
    processing: Any
    weight: Any

    @property
    def num_jobs(self) -> int:
        return len(self.processing)

    @property
    def num_machines(self) -> int:
        return self.machines

    @cached_property
    def scale(self) -> Scale:
        return Scale(_most_places(self.processing), _most_places(self.weight))

    def weighted_completion(self, objective: Number) -> Number:
        """The sum of weight x end of a schedule whose sum of weight x start is `objective`."""
        whole, digits = self.whole(), self.scale.objective
        constant = sum(time * weight for time, weight in zip(whole.processing, whole.weight, strict=True))
        return shifted(shifted(objective, digits) + constant, -digits)

    def _validate(self) -> None:
        self._set("machines", validation.machine_number("machines", self.machines, least=1))
        self._set("processing", validation.vector("processing", self.processing))
        self._set("weight", validation.vector("weight", self.weight, self.num_jobs))

    def _times(self) -> Iterable[Number]:
        return self.processing

    def _whole(self) -> Self:
        time, weight = self.scale
        return type(self)(self.machines, _scaled(self.processing, time), _scaled(self.weight, weight))

    def _worst_cost(self) -> int:
        return max(1, sum(self.processing)) * max(1, sum(self.weight))


@dataclass(frozen=True)
class FlowShop(Instance):
    """A row of times per job, a column per machine, and one job order on all. Minimise the makespan."""

    problem: ClassVar[str] = "flow-shop"

    processing: Any

    @property
    def num_jobs(self) -> int:
        return len(self.processing)

    @property
    def num_machines(self) -> int:
        return len(self.processing[0])

    @property
    def num_operations(self) -> int:
        return self.num_jobs * self.num_machines

    def _validate(self) -> None:
        self._set("processing", validation.matrix("processing", self.processing))

    def _times(self) -> Iterable[Number]:
        return (time for row in self.processing for time in row)

    def _whole(self) -> Self:
        return type(self)([_scaled(row, self.scale.time) for row in self.processing])


@dataclass(frozen=True)
class JobShop(Instance):
    """Per job, its (machine, duration) pairs in order. Minimise the makespan."""

    problem: ClassVar[str] = "job-shop"

    jobs: Any

    @property
    def num_jobs(self) -> int:
        return len(self.jobs)

    @cached_property
    def num_machines(self) -> int:
        return 1 + max(machine for job in self.jobs for machine, _ in job)

    @property
    def num_operations(self) -> int:
        return sum(map(len, self.jobs))

    def _validate(self) -> None:
        self._set("jobs", validation.routes("jobs", self.jobs))

    def _times(self) -> Iterable[Number]:
        return (duration for job in self.jobs for _, duration in job)

    def _whole(self) -> Self:
        digits = self.scale.time
        return type(self)([[(machine, shifted(time, digits)) for machine, time in job] for job in self.jobs])


PROBLEMS: dict[str, type[Instance]] = {
    kind.problem: kind for kind in (Tardiness, Parallel, FlowShop, JobShop)
}


def _most_places(values: Iterable[Number]) -> int:
    return max(map(places, set(values)))


def _scaled(values: Iterable[Number], digits: int) -> list[int]:
    return [shifted(value, digits) for value in values]
