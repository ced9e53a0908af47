"""How methods are named, and their options read."""

from typing import Literal

import pytest

from bnb import InputError
from experiments.methods.options import typed_options
from experiments.methods.spec import method_spec


@pytest.mark.parametrize(
    ("text", "label", "options"),
    [
        ("bnb", "bnb", {}),
        ("mip, solver=cbc", "mip,solver=cbc", {"solver": "cbc"}),
        ('mip,name="a, ""b"""', 'a, "b"', {}),
        ('command,run="./x --at 1,2",name=x', "x", {"run": "./x --at 1,2"}),
        ('command,run=python "my file.py" k=1,name=x', "x", {"run": 'python "my file.py" k=1'}),
        ("a.py:solve,beam-width=3,name==1+1", "=1+1", {"beam_width": "3"}),
    ],
)
def test_spellings(text, label, options):
    spec = method_spec(text)
    assert (spec.label, spec.options) == (label, options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cp-sat", "did you mean 'cpsat'?"),
        ("mine.py", "as in mine.py:solve"),
        ("mip,cbc", "'cbc' is not key=value"),
        ("mip,a=1,a=2", "a is given twice"),
        ('mip,a="1', "not closed"),
    ],
)
def test_misspellings(text, message):
    with pytest.raises(InputError, match=message):
        method_spec(text)


def method(
    instance, *, seed, fast: bool = True, rule: Literal["a", "b"] = "a", width: int | None = None, rate=1
):
    pass


def test_options_take_the_declared_types():
    given = {"fast": "False", "rule": "b", "width": "3", "rate": "0.5"}
    assert typed_options(method, given) == {"fast": False, "rule": "b", "width": 3, "rate": 0.5}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"widht": "3"}, "did you mean 'width'?"),
        ({"width": "3.5"}, "width must be a whole number"),
        ({"fast": "flase"}, "fast must be true or false"),
        ({"rule": "c"}, "choose from a, b"),
        ({"seed": "1"}, "use --seed"),
    ],
)
def test_a_wrong_option_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        typed_options(method, given)
