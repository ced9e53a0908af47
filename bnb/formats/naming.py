"""The names of instances, jobs and machines."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from copy import copy

from bnb.formats.numerals import is_index
from bnb.problem import Instance


def distinct(instances: Iterable[Instance]) -> list[Instance]:
    """The instances without repeats of the same name and content, each under a name of its own."""
    return list({instance.name: instance for instance in told_apart(instances)}.values())


def told_apart(instances: Iterable[Instance]) -> list[Instance]:
    """The first instance of a name keeps it, and different ones get -2, -3 and so on."""
    named = [(instance.name or instance.problem, instance) for instance in instances]
    uses = Counter(name for name, _ in named)
    last_suffix: dict[str, int] = {}
    chosen: dict[object, str] = {}
    result = []
    for name, instance in named:
        content = (instance.fingerprint, instance.job_names, instance.machine_names) if uses[name] > 1 else ()
        if (name, content) not in chosen:
            suffix = last_suffix.get(name, 0) + 1
            while suffix > 1 and f"{name}-{suffix}" in uses:
                suffix += 1
            last_suffix[name] = suffix
            chosen[name, content] = f"{name}-{suffix}" if suffix > 1 else name
        result.append(renamed(instance, chosen[name, content]))
    return result


def renamed(instance: Instance, name: str | None) -> Instance:
    """Unlike `dataclasses.replace`, this doesn't validate every number again."""
    twin = copy(instance)
    object.__setattr__(twin, "name", name)
    return twin


def gist(name: str) -> str:
    """What the spellings of one name share: 'Saw 1' and 'saw1.' have the same, and so do 01 and 1.0."""
    plain = "".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")
    return str(int(whole)) if is_index(whole := re.sub(r"\.0+$", "", plain)) else plain


def counts_up(cells: Iterable[str], *starts: int) -> bool:
    """Whether the cells count up from one of the starts."""
    cells = list(cells)
    return any(all(gist(cell) == str(k) for k, cell in enumerate(cells, start)) for start in starts)
