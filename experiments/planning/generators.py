"""The generators by name, and grids of their arguments."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any

from bnb import InputError, Instance
from bnb.errors import unknown
from bnb.problem import PROBLEMS

MAX_INSTANCES = 100_000


def all_generators() -> dict[str, Callable[..., Instance]]:
    return {name: each for problem in PROBLEMS.values() for name, each in problem.generators().items()}


def arguments_of(generator: object) -> Mapping[str, inspect.Parameter]:
    if not isinstance(generator, str) or generator not in all_generators():
        raise InputError(unknown("generator", generator, all_generators()))
    return inspect.signature(all_generators()[generator], eval_str=True).parameters


def grid(
    generator: str, settings: Mapping[str, Any], count: object = 1
) -> Iterator[tuple[Instance, dict[str, Any]]]:
    """For each combination of the settings that are lists, `count` instances, each with its arguments."""
    declared = arguments_of(generator)
    for key in settings:
        if key not in declared:
            raise InputError(unknown(f"argument of {generator}", key, declared))
    axes = {}
    for key, parameter in declared.items():
        value = settings.get(key, parameter.default)
        if value is parameter.empty:
            raise InputError(f"the generator {generator} needs {key}")
        axes[key] = value if isinstance(value, list | tuple) else [value]
    if type(count) is not int or not 1 <= count * math.prod(map(len, axes.values())) <= MAX_INSTANCES:
        raise InputError(f"count times the size of the grid must be a whole number from 1 to {MAX_INSTANCES}")
    for values in product(*axes.values()):
        arguments = dict(zip(axes, values, strict=True))
        first = arguments.pop("seed")
        if type(first) is not int:
            raise InputError(f"seed must be a whole number, not {first!r}")
        for seed in range(first, first + count):
            yield all_generators()[generator](**arguments, seed=seed), arguments
