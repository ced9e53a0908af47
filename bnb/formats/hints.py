"""What the user says about a file that the file itself doesn't."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from bnb.errors import InputError, unknown
from bnb.formats.messages import fault, located, quoted
from bnb.problem import PROBLEMS, validation

SHOP_LAYOUTS = ("pairs", "two-matrices", "job-rows", "machine-rows", "fjs")
FORMATS = ("json", "csv", "xlsx", "text", *SHOP_LAYOUTS, "or-library", "time-due-weight")


@dataclass(frozen=True)
class Hints:
    problem: str | None = None
    format: str | None = None
    machines: int | None = None
    columns: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    transpose: bool = False
    # The flags and ignored names that a reader has acted on. All copies share the set.
    applied: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        if self.problem not in (None, *PROBLEMS):
            raise InputError(unknown("problem", self.problem, PROBLEMS))
        if self.format not in (None, *FORMATS):
            raise InputError(unknown("format", self.format, FORMATS))
        if self.machines is not None:
            validation.machine_number("machines", self.machines, least=1)
        if "" in self.columns:
            raise InputError("--columns has an empty entry; '-' skips a column")

    def with_machines(self, count: int, place: str) -> "Hints":
        """For a file that states the number of machines."""
        if self.machines not in (None, count):
            raise fault(place, f"there are {count} machines, not the {self.machines} of --machines")
        with located(place):
            return replace(self, machines=count)

    @property
    def layout(self) -> str | None:
        return self.format if self.format in SHOP_LAYOUTS else None

    @property
    def in_one_order(self) -> bool:
        """Whether the user asks for a problem in which jobs can't overtake."""
        return self.problem is not None and PROBLEMS[self.problem].permutation

    @property
    def is_explicit(self) -> bool:
        """With both --columns and a layout, rows that look like a header or like totals are jobs too."""
        return bool(self.columns and self.layout)

    def ignores(self, name: str) -> bool:
        matches = {each for each in self.ignore if each.casefold().split() == name.casefold().split() != []}
        self.applied.update(f"--ignore {each}" for each in matches)
        return bool(matches)

    def require_applied(self, place: str) -> None:
        """A flag that did nothing is mistyped, or meant for another file."""
        for name in self.ignore:
            if f"--ignore {name}" not in self.applied:
                raise fault(place, f"--ignore: no column, row, sheet or field is named {quoted(name)}")
        for flag, given in (("--columns", self.columns), ("--transpose", self.transpose)):
            if given and flag not in self.applied:
                raise fault(place, f"{flag} doesn't apply, as this is no table")


def texts(value: object) -> tuple[str, ...]:
    """One value or several, as a keyword may have them."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(str(each).strip() for each in value)
    return () if value is None else (str(value).strip(),)
