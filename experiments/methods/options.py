"""A method's options are the keyword arguments of its function. Their types come from its signature."""

import inspect
import math
import types
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from bnb.errors import InputError, unknown
from bnb.search.parameters import as_keywords, defaults_of
from bnb.search.running import KEYWORDS, Method, declared_keywords
from experiments.methods import command

_TRUTHS = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}
_EXPECTED = {bool: "true or false", int: "a whole number", float: "a number"}
# A run fills these in, unless the user gives options of these names.
_SUPPLIED = ("certificate", "on_improvement")


def declared_options(function: Method) -> dict[str, inspect.Parameter]:
    """The options by name, each with its type as the annotation."""
    hints: dict[str, Any] = {}
    with suppress(Exception):  # a user's annotations may be anything
        hints = get_type_hints(function)
    _, *parameters = inspect.signature(function).parameters.values()
    given = declared_keywords(function)
    if "search" in given or function is command.solve:  # ours; these two are no options
        given += ["parameters", "certificate"]
    own = {
        each.name: each.replace(annotation=_kind(each, hints.get(each.name)))
        for each in parameters
        if each.name not in given and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }
    return own | {
        name: inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=value, annotation=kind)
        for name, kind, value, _ in defaults_of(function).options()
    }


def takes_any_option(function: Method) -> bool:
    return any(each.kind is each.VAR_KEYWORD for each in inspect.signature(function).parameters.values())


def typed_options(function: Method, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options in the types that `function` declares, or an error that says which is wrong."""
    if not inspect.signature(function).parameters:
        raise InputError("its function must take the instance as its first argument")
    declared, options = declared_options(function), {}
    for key, value in given.items():
        if key in KEYWORDS:
            raise InputError(
                f"{key} is not an option of a method; use --{key.replace('_', '-')}, or set it in the study"
            )
        if key not in declared and not takes_any_option(function):
            raise InputError(unknown("option", key, [*declared, "name"]))
        options[key] = _typed(key, value, declared[key].annotation if key in declared else None)
    for key, parameter in declared.items():
        if key not in (*options, *_SUPPLIED) and parameter.default is parameter.empty:
            raise InputError(f"it needs the option {key}=...")
    as_keywords(function, options)  # refuses a number that is out of range
    return options


def _kind(parameter: inspect.Parameter, hint: Any) -> Any:
    if get_origin(hint) in (Union, types.UnionType):
        others = [each for each in get_args(hint) if each is not type(None)]
        return others[0] if len(others) == 1 else None
    # A default of 1 doesn't rule out 1.5, so numbers without an annotation are guessed.
    return hint or (type(parameter.default) if isinstance(parameter.default, bool | str) else None)


def _typed(key: str, value: Any, kind: Any) -> Any:
    text = str(value)
    if get_origin(kind) is Literal:
        choices = {str(choice).lower(): choice for choice in get_args(kind)}
        if text.lower() not in choices:
            raise InputError(unknown(key, text, choices))
        return choices[text.lower()]
    if kind is str:
        return text
    if kind in _EXPECTED:
        try:
            return _TRUTHS[text.lower()] if kind is bool else kind(text)
        except (KeyError, ValueError):
            raise InputError(f"{key} must be {_EXPECTED[kind]}, not {text!r}") from None
    return _guessed(value) if isinstance(value, str) else value


def _guessed(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return _TRUTHS[text.lower()]
    for kind in (int, float):
        with suppress(ValueError, OverflowError):
            if math.isfinite(kind(text)):
                return kind(text)
    return text
