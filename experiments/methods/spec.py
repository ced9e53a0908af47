"""A method as the user names it: `NAME[,key=value...]`, a table in a study, or a function."""

import math
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from bnb.errors import InputError, InputWarning, unknown
from bnb.search.own_code import is_local
from bnb.search.parameters import defaults_of
from bnb.search.running import module_function, unwrapped
from bnb.tree import KINDS, names_in
from experiments.methods.registry import METHODS, Entry, methods_for

BUILT_IN = list(dict.fromkeys(entry.name for entry in METHODS))
CLOCKS = ("measured", "reported")
MAX_GRID = 10_000
FUNCTION = "<function>"  # in place of a file, for a function that was passed as such

_PART = re.compile(r'((?:"[^"]*"|[^,"])*)(,|\Z)')
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')


@dataclass(frozen=True)
class MethodSpec:
    name: str  # a built-in name, `command`, `file.py:function` or `module:function`
    label: str
    options: Mapping[str, Any] = field(default_factory=dict)
    folder: str = "."  # where its relative paths start
    clock: str = "measured"  # which time the tables use
    pickled: bytes | None = None  # a function that was passed as such, or those among the rules of `tree`
    imports: tuple[str, ...] = ()  # where else its modules are looked for

    @property
    def built_in(self) -> bool:
        """Whether all that it runs is our code."""
        return self.name in BUILT_IN and not self.own_rules

    @property
    def rules(self) -> dict[str, list[str]]:
        """Those that `tree` is given, by kind."""
        given = (kind for kind in KINDS if self.name == "tree" and self.options.get(kind) is not None)
        return {kind: names_in(str(self.options[kind])) for kind in given}

    @property
    def own_rules(self) -> tuple[str, ...]:
        return tuple(name for names in self.rules.values() for name in names if ":" in name)

    def moved_rules(self, moved: Callable[[str], str]) -> dict[str, str]:
        """The options that name rules, with each file spelt as `moved` has it."""

        def spelt(name: str) -> str:
            place, _, function = name.rpartition(":")
            return f"{moved(place)}:{function}" if place.endswith(".py") else name

        return {kind: "+".join(map(spelt, names)) for kind, names in self.rules.items()}

    def entry(self, problem: str) -> Entry | None:
        return next((entry for entry in methods_for(problem) if entry.name == self.name), None)

    def solves(self, problem: str) -> bool:
        return self.name not in BUILT_IN or self.entry(problem) is not None

    def refusal(self, problem: str) -> str:
        own = " and ".join(entry.problem for entry in METHODS if entry.name == self.name)
        return f"{self.name} solves {own} instances, not {problem}"


def method_grid(given: object, folder: Path | None = None) -> list[MethodSpec]:
    """A method for each combination of the options that are lists. A `name` gets their values added."""
    method = given.get("method") if isinstance(given, Mapping) else None
    if not isinstance(given, Mapping) or not (isinstance(method, str) or callable(method)):
        return [method_spec(given, folder)]
    options = {key: value for key, value in given.items() if key != "method"}
    axes = {key: value for key, value in options.items() if isinstance(value, list)}
    if "name" in axes:
        raise InputError(f"method {method}: name must be one text; the values of the lists are added to it")
    if not 1 <= (size := math.prod(map(len, axes.values()))) <= MAX_GRID:
        raise InputError(f"method {method}: its lists give {size} combinations, not 1 to {MAX_GRID}")
    grid = []
    for values in product(*axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        spec = method_spec(method, folder, options | chosen)
        is_named = "name" in options or (isinstance(method, str) and "name" in _split(method)[1])
        grid.append(replace(spec, label=_label(spec.label, chosen)) if is_named else spec)
    return grid


def method_spec(
    given: object, folder: Path | None = None, options: Mapping[str, Any] | None = None
) -> MethodSpec:
    """Parse a method's text or take its function. `options` go on top of those that it names."""
    settings: dict[str, Any]
    pickled = None
    if isinstance(given, str):
        name, settings = _split(given)
    elif callable(given):
        name, settings = f"{FUNCTION}:{getattr(given, '__qualname__', 'call')}", {}
        pickled = _pickle((given, module_function(given, "warm_up")), [given])
    else:
        raise InputError(f"a method is a name, or a table with the key 'method', not {given!r:.60}")
    if name not in (*BUILT_IN, "command") and ":" not in name:
        hint = f"; name its function too, as in {name}:solve" if name.endswith(".py") else ""
        raise InputError(
            f"{name} is a file{hint}" if hint else unknown("method", name, [*BUILT_IN, "command"])
        )

    settings = _on_top(name, settings, options or {})
    if name == "tree":
        settings, pickled = _with_rules_as_text(settings)
    label = settings.pop("name", None)
    clock = settings.pop("clock", "measured") if name == "command" else "measured"
    if clock not in CLOCKS:
        raise InputError(unknown("clock", clock, CLOCKS))
    if label is None:
        head = getattr(given, "__name__", "function") if callable(given) else name
        label = _label(head, settings)
    if not str(label).strip():
        raise InputError(f"method {name}: name= is empty")
    return MethodSpec(name, str(label), settings, str((folder or Path()).resolve()), clock, pickled)


def ablations(method: MethodSpec, problems: Iterable[str]) -> list[MethodSpec]:
    """The method with each of its switches off in turn. Only built-in methods have any."""
    entries = filter(None, map(method.entry, problems))
    options = [option for entry in entries for option in defaults_of(resolve_name(entry.target)).options()]
    switches = dict.fromkeys(
        each.name for each in options if each.kind is bool and each.name not in method.options
    )
    return [
        replace(method, label=f"{method.label},{name}=false", options={**method.options, name: "false"})
        for name in switches
    ]


def _label(head: str, settings: Mapping[str, Any]) -> str:
    return ",".join([head, *(f"{key}={_as_text(value)}" for key, value in settings.items())])


def _with_rules_as_text(settings: Mapping[str, Any]) -> tuple[dict[str, Any], bytes | None]:
    """The settings with a name for each function among the rules, and those functions, pickled."""
    given = {kind: settings[kind] for kind in KINDS if settings.get(kind) is not None}
    listed = {kind: each if isinstance(each, list | tuple) else [each] for kind, each in given.items()}
    texts: dict[str, str] = {
        kind: "+".join(map(_rule_name, rules)) or "none" for kind, rules in listed.items()
    }
    functions = [rule for rules in listed.values() for rule in rules if callable(rule)]
    return {**settings, **texts}, _pickle((functions, None), functions) if functions else None


def _rule_name(rule: object) -> str:
    return f"{FUNCTION}:{getattr(rule, '__name__', 'function')}" if callable(rule) else str(rule)


def _on_top(name: str, settings: Mapping[str, Any], others: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(settings)
    for spelt, value in others.items():
        key = spelt.replace("-", "_")
        if key in merged and _as_text(merged[key]) != _as_text(value):
            twice = f"method {name}: {key} is given twice; {_as_text(value)} replaces {_as_text(merged[key])}"
            warnings.warn(twice, InputWarning, stacklevel=4)
        merged[key] = value
    return merged


def _split(text: str) -> tuple[str, dict[str, str]]:
    if text.count('"') % 2:
        raise InputError(f"method {text}: a double quote is not closed")
    name, *parts = (part.strip() for part, _ in _PART.findall(text))
    options = {}
    for part in filter(None, parts):
        key, equals, value = (piece.strip() for piece in part.partition("="))
        if not equals or not key:
            raise InputError(
                f"method {text}: {part!r} is not key=value; a value with a comma goes in double quotes"
            )
        key = key.replace("-", "_")
        if key in options:
            raise InputError(f"method {text}: {key} is given twice")
        options[key] = _unquoted(value)
    return _unquoted(name), options


def _unquoted(value: str) -> str:
    quoted = _QUOTED.fullmatch(value)
    return quoted[1].replace('""', '"') if quoted else value


def _as_text(value: object) -> str:
    text = str(value).lower() if isinstance(value, bool) else _rule_name(value).replace(f"{FUNCTION}:", "")
    return '"' + text.replace('"', '""') + '"' if "," in text else text


def _pickle(content: object, functions: list[Callable]) -> bytes:
    """The modules of these functions go by value: a notebook or a script can't be imported."""
    import cloudpickle

    modules = {sys.modules.get(getattr(unwrapped(each), "__module__", "")) for each in functions}
    by_value = [module for module in modules if module and is_local(module)]
    for module in by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(content)
    except Exception as error:
        names = ", ".join(map(repr, functions))
        raise InputError(
            f"{names} can't be sent to a process ({error}); name it as file.py:function"
        ) from None
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)
