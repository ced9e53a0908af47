from dataclasses import dataclass, field

import pytest

from bnb import InputError
from bnb.search.parameters import Group, as_keywords, number, switch


@dataclass(frozen=True)
class Inner(Group):
    width: int = number(4, 1, 1000, "of a beam")
    share: float = number(1, 0, 10, "of the work")


@dataclass(frozen=True)
class Outer(Group):
    heuristic: bool = switch("all heuristics")
    inner: Inner = field(default_factory=Inner)


DEFAULTS = Outer()


def method(instance, *, steps=0, parameters=DEFAULTS): ...


def test_flat_options_reach_their_groups():
    keywords = as_keywords(method, {"steps": 3, "width": 7, "heuristic": False})
    assert keywords == {"steps": 3, "parameters": Outer(heuristic=False, inner=Inner(width=7))}
    assert [each[:3] for each in DEFAULTS.options()] == [
        ("heuristic", bool, True),
        ("width", int, 4),
        ("share", float, 1.0),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"width": 0}, "width must be a whole number from 1 to 1,000, not 0"),
        ({"width": 1.5}, "whole number"),
        ({"width": True}, "whole number"),
        ({"share": float("nan")}, "share must be a number"),
        ({"heuristic": "no"}, "true or false"),
        ({"widht": 2}, "did you mean 'width'"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        DEFAULTS.changed(**options)
