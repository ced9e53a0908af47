"""The switches and numbers of a built-in method, which users set as its options.

They are declared in small groups, each beside the part that uses it. A method's `parameters` argument is a
group that holds those groups. To users the names are flat: `bnb,edge_finding=false,tenure=12`.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import Field, dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, NamedTuple, Self

from bnb.errors import InputError, unknown


def switch(meaning: str) -> Any:
    """A rule or heuristic that is on unless the user switches it off."""
    return field(default=True, metadata={"meaning": meaning})


def number(default: float, least: float, most: float, meaning: str) -> Any:
    """The method must be right with any value from `least` to `most`, however slow."""
    return field(default=default, metadata={"meaning": meaning, "range": (least, most)})


class Option(NamedTuple):
    name: str
    kind: type  # bool, int or float
    value: Any
    meaning: str


@dataclass(frozen=True)
class Group:
    """Each field of a subclass is a `switch`, a `number` or another group."""

    def __post_init__(self) -> None:
        for each in fields(self):
            if each.metadata:
                object.__setattr__(self, each.name, _validated(each, getattr(self, each.name)))

    def options(self) -> Iterator[Option]:
        """Its own, and those of the groups in it."""
        for each in fields(self):
            value = getattr(self, each.name)
            if isinstance(value, Group):
                yield from value.options()
            else:
                yield Option(each.name, type(value), value, each.metadata["meaning"])

    def changed(self, **values: Any) -> Self:
        """A copy with other values for some options, in whichever group they are."""
        names = [option.name for option in self.options()]
        for name in values:
            if name not in names:
                raise InputError(unknown("option", name, names))
        return self._with(values)

    def _with(self, values: Mapping[str, Any]) -> Self:
        own = {
            name: value._with(values) if isinstance(value, Group) else values.get(name, value)
            for name, value in vars(self).items()
        }
        return replace(self, **own)


def _validated(declared: Field, value: Any) -> Any:
    if declared.type is bool:
        if not isinstance(value, bool):
            raise InputError(f"{declared.name} must be true or false, not {value!r}")
        return value
    least, most = declared.metadata["range"]
    kind, called = (Integral, "a whole number") if declared.type is int else (Real, "a number")
    if isinstance(value, bool) or not isinstance(value, kind) or not least <= value <= most:
        raise InputError(f"{declared.name} must be {called} from {least:,} to {most:,}, not {value!r}")
    return declared.type(value)  # type: ignore[operator]


def defaults_of(method: Callable) -> Group:
    """The default of the method's `parameters` argument; an empty group if it has none."""
    argument = inspect.signature(method).parameters.get("parameters")
    return argument.default if argument and isinstance(argument.default, Group) else Group()


def as_keywords(method: Callable, options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for a call of `method`, in which the options of its groups have become `parameters`."""
    defaults, keywords = defaults_of(method), dict(options)
    grouped = {each.name: keywords.pop(each.name) for each in defaults.options() if each.name in keywords}
    if grouped:
        keywords["parameters"] = keywords.get("parameters", defaults).changed(**grouped)
    return keywords
