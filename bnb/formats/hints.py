"""What the user says about a file that the file itself doesn't."""

from dataclasses import dataclass, replace

from bnb.errors import InputError, unknown
from bnb.formats.messages import fault, located
from bnb.problem import PROBLEMS, validation

SHOP_LAYOUTS = ("pairs", "two-matrices", "job-rows", "machine-rows", "fjs")
FORMATS = ("json", "csv", "xlsx", "text", *SHOP_LAYOUTS, "or-library", "time-due-weight")


@dataclass(frozen=True)
class Hints:
    problem: str | None = None
    format: str | None = None
    machines: int | None = None

    def __post_init__(self) -> None:
        if self.problem not in (None, *PROBLEMS):
            raise InputError(unknown("problem", self.problem, PROBLEMS))
        if self.format not in (None, *FORMATS):
            raise InputError(unknown("format", self.format, FORMATS))
        if self.machines is not None:
            validation.machine_number("machines", self.machines, least=1)

    def with_machines(self, count: int, place: str) -> "Hints":
        """For a file that states the number of machines."""
        if self.machines not in (None, count):
            raise fault(place, f"there are {count} machines, not the {self.machines} of --machines")
        with located(place):
            return replace(self, machines=count)

    @property
    def layout(self) -> str | None:
        return self.format if self.format in SHOP_LAYOUTS else None
