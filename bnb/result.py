"""What a method answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from decimal import Decimal
from html import escape
from numbers import Real
from textwrap import shorten
from typing import Any, NamedTuple

from bnb.problem.decimals import Number

STATUSES = ("optimal", "feasible", "unknown", "unsupported", "error")


class Operation(NamedTuple):
    """One step of a job in a schedule. Indices count from 0, in the order of the input."""

    job: int
    operation: int
    machine: int
    start: Number
    end: Number


@dataclass
class Result:
    """A method gives the first four fields, and may give `nodes`, `details` and `root_bound`."""

    status: str
    objective: Number | None = None
    bound: Number | None = None
    # A method may give a dict for each operation; a checked result holds `Operation`s.
    schedule: Sequence[Any] | None = None
    seconds: float = 0.0
    nodes: int | None = None
    message: str = ""
    instance: str | None = None
    problem: str | None = None
    method: str | None = None
    reported_seconds: float | None = None
    # (seconds, objective, bound) whenever one of the two moved.
    trace: list[tuple[float, Number | None, Number | None]] = field(default_factory=list, repr=False)
    # A method's own counters. Times and costs among them are those of the whole-number instance.
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    interrupted: bool = False
    # The checker refused the schedule, or found another objective than the one claimed.
    invalid: bool = False
    # The bound that a checked certificate proves, where a comparison asked for one.
    certified: Number | None = None
    # The bound that the method had before it branched.
    root_bound: Number | None = None

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective, and 0 where the two are equal."""
        if self.objective is None or self.bound is None:
            return None
        if self.objective == self.bound:
            return 0.0
        objective, bound = float(self.objective), float(self.bound)
        difference = (
            self.objective - self.bound if type(self.objective) is type(self.bound) else objective - bound
        )
        return float(difference) / objective if objective else None

    def __repr__(self) -> str:
        return f"<Result: {', '.join(f'{key} {value}' for key, value in self._facts().items())}>"

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        rows = (f"<tr><th>{key}</th><td>{escape(value)}</td></tr>" for key, value in self._facts().items())
        return f"<table>{''.join(rows)}</table>"

    def _facts(self) -> dict[str, str]:
        """Those that say something. A result that a method is still building may hold anything."""
        is_open = self.status == "feasible" and all(
            isinstance(each, Real | Decimal) for each in (self.objective, self.bound)
        )
        facts = {
            "instance": self.instance,
            "method": self.method,
            "status": self.status,
            "objective": self.objective,
            "bound": self.bound,
            "gap": f"{100 * self.gap:.3g}%" if is_open and self.gap else None,
            "seconds": self.seconds or None,
            "nodes": self.nodes or None,
            "operations": len(self.schedule) if isinstance(self.schedule, Sequence) else None,
            "interrupted": self.interrupted or None,
            "message": shorten(str(self.message or ""), 120) or None,
        }
        return {key: str(value) for key, value in facts.items() if value is not None}

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. Optional fields are left out where they say nothing."""
        always = ("instance", "problem", "method", "status", "objective", "bound", "seconds", "nodes")
        data = {key: getattr(self, key) for key in always}
        data["schedule"] = self.schedule and [
            step._asdict() if isinstance(step, Operation) else step for step in self.schedule
        ]
        for each in fields(self):
            value = getattr(self, each.name)
            if each.name not in data and (value or type(value) in (int, float)):
                data[each.name] = value
        return data
