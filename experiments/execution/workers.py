"""The choice between this machine and a cluster."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bnb import InputError


@dataclass(frozen=True)
class Workers:
    """Who does the work: so many processes of this machine, or the cluster of a Dask scheduler."""

    count: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if type(self.count) is not int or not 1 <= self.count <= 1024:
            raise InputError(f"workers must be a whole number from 1 to 1024, not {self.count!r}")
        if self.count > 1 and self.scheduler is not None:
            raise InputError(
                "--workers is for this machine; with --scheduler, the cluster's workers do the work"
            )


class Spread(NamedTuple):
    """Where a long proof is kept, and who works on it."""

    checkpoint: Path | None = None
    workers: int | None = None
    scheduler: str | None = None

    @property
    def wanted(self) -> bool:
        return any(each is not None for each in self)
