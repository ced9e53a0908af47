"""A built-in method warms up by solving samples, which compiles or loads its kernels.

Its module has a function `samples(instance)`: small runs that end by themselves, and between them call every
kernel that a run on `instance` may call. On a first run, idle cores take a sample each.
"""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from io import BytesIO
from math import inf
from types import MappingProxyType
from typing import Any, NamedTuple

from bnb.problem import Instance
from bnb.search import Limits, Search
from bnb.search.parameters import as_keywords


class Sample(NamedTuple):
    instance: Instance  # in whole numbers
    options: Mapping[str, Any] = MappingProxyType({})
    threads: int = 1


@dataclass(frozen=True)
class WarmUp:
    """One sample for one method. It can be sent to another process, and reads the same there."""

    method: str  # module:function
    instance: Instance
    options: tuple[tuple[str, Any], ...]
    threads: int
    certifying: bool

    def __call__(self) -> None:
        if self not in _solved:
            method = pkgutil.resolve_name(self.method)
            keywords = as_keywords(method, dict(self.options))
            if self.certifying:
                from bnb.certificate.stream import Writer

                keywords["certificate"] = Writer(BytesIO())
            method(self.instance, search=Search(self.instance, Limits(inf, self.threads)), **keywords)
            _solved.add(self)


_solved: set[WarmUp] = set()
