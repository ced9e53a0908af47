"""A user's method with its files, in a form that runs anywhere: on a cluster, or in a result folder."""

import os
import shlex
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from experiments.methods import command
from experiments.methods.spec import MethodSpec


class Packed(NamedTuple):
    files: dict[str, bytes]  # by their paths below a common root
    executable: set[str]
    method: MethodSpec  # its folder starts at that root, and its other paths at that folder


def pack(method: MethodSpec, sources: Iterable[Path]) -> Packed:
    files, folder = sorted(sources), Path(method.folder)
    searched = [] if method.name == "command" else [*map(os.path.abspath, sys.path), *method.imports]
    imports = [
        place
        for place in dict.fromkeys((folder / each).resolve() for each in searched)
        if any(file.is_relative_to(place) for file in files)
    ]
    root = Path(os.path.commonpath([folder, *imports, *files]))

    def moved(place: str) -> str:
        return _relative((folder / place).resolve(), folder)

    place, _, function = method.name.rpartition(":")
    name = f"{moved(place)}:{function}" if place.endswith(".py") else method.name
    options = _program_options(method, files) if method.name == "command" else method.options
    names = {file: file.relative_to(root).as_posix() for file in files}
    return Packed(
        {names[file]: file.read_bytes() for file in files},
        {names[file] for file in files if os.access(file, os.X_OK)},
        replace(
            method,
            name=name,
            options={**options, **method.moved_rules(moved)},
            folder=_relative(folder, root),
            imports=tuple(_relative(each, folder) for each in imports),
        ),
    )


def _program_options(method: MethodSpec, files: list[Path]) -> dict[str, Any]:
    """The options, with each word that names one of `files` made to name its copy."""
    folder = Path(method.folder)

    def moved(word: str) -> str:
        flag, equals, path = word.rpartition("=")
        file = Path(os.path.realpath(folder / path))
        if file not in files or _relative(file, folder) == Path(path).as_posix():
            return word
        return f"{flag}{equals}./{_relative(file, folder)}"

    options = {key: moved(each) if isinstance(each, str) else each for key, each in method.options.items()}
    words = command.words(run := str(method.options["run"]))
    changed = list(map(moved, words))
    return options | {"run": run if changed == words else shlex.join(changed)}


def _relative(path: Path, start: Path) -> str:
    return Path(os.path.relpath(path, start)).as_posix()
