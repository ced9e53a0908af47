"""Instances from a file, a folder or a built-in name."""

import os
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from bnb.errors import unknown
from bnb.formats import workbooks
from bnb.formats.files import FilePath, decode, read_bytes
from bnb.formats.hints import Hints
from bnb.formats.messages import (
    Note,
    counted,
    fault,
    held,
    listed,
    located,
    printable,
    release,
    warn,
    warning_at_the_end,
)
from bnb.formats.naming import distinct, renamed, told_apart
from bnb.formats.problem_files import as_problem
from bnb.formats.recognition import SUFFIXES, from_sheets, from_text
from bnb.problem import Instance, built_in

_IN_FOLDERS = {*SUFFIXES, ".xlsx", ".xlsm", ".txt", ".dat", ".jss", ".fsp", ""}
_NOT_DATA = re.compile(r"[.~]|(?:readme|licen[cs]e|copying|notice)(?:\.|$)|.*\.md$", re.IGNORECASE)


@warning_at_the_end()
def read(
    source: FilePath,
    *,
    problem: str | None = None,
    format: str | None = None,
    machines: int | None = None,
    only: str | Iterable[str] | None = None,
) -> Instance:
    """The one instance of a source; see `read_all`."""
    found = distinct(read_all(source, problem=problem, format=format, machines=machines, only=only))
    if len(found) > 1:
        names = listed(instance.name for instance in found)
        raise fault(source, f"there are {len(found)} instances; pick one with --only: {names}")
    return found[0]


@warning_at_the_end()
def read_all(
    source: FilePath,
    *,
    problem: str | None = None,
    format: str | None = None,
    machines: int | None = None,
    only: str | Iterable[str] | None = None,
) -> list[Instance]:
    """Every instance of a file, a folder or a built-in name such as "ta001", each with a name.

    The layout is recognised. `problem`, `format` (one of `FORMATS`) and `machines` say what a file doesn't,
    and `only` picks instances by name. Bad input raises `InputError`, and doubtful input warns.
    """
    hints, path = Hints(problem, format, machines), os.fspath(source)
    files = list(map(str, _files(Path(path)))) if os.path.isdir(path) else [path]  # noqa: PTH112 (never raises)
    contents = {}
    for file in files:
        with held() as pending:
            contents[file] = (
                _from_file(file, hints) if os.path.lexists(file) else [_built_in(file)],
                pending,
            )
    instances = told_apart(instance for found, _ in contents.values() for instance in found)
    wanted, in_turn = _wanted(path, instances, only), iter(instances)
    result = []
    for file, (found, pending) in contents.items():
        picked = [instance for instance in islice(in_turn, len(found)) if instance.name in wanted]
        has_flow_shop = any(instance.permutation for instance in picked)
        release(warning for warning in pending if (has_flow_shop if isinstance(warning, Note) else picked))
        result += [_as_asked(file, instance, hints) for instance in picked]
    return result


def _built_in(name: str) -> Instance:
    if instance := built_in(name):
        return instance
    if re.fullmatch(r"\w+", name):
        raise fault(name, "no such file, folder or built-in name (those are ta001 to ta120 and ta01 to ta80)")
    raise fault(name or "''", "no such file or folder")


def _files(folder: Path) -> list[Path]:
    try:
        entries = [entry for entry in folder.iterdir() if not _NOT_DATA.match(entry.name)]
        files = [entry for entry in entries if entry.is_file() and entry.suffix.lower() in _IN_FOLDERS]
    except OSError as error:
        raise fault(folder, f"can't be read: {error.strerror}") from None
    others = sorted(entry.name for entry in set(entries).difference(files))
    if not files:
        raise fault(
            folder, "the folder holds no instance files" + (f", only {listed(others)}" if others else "")
        )
    if others:
        warn(folder, f"folders and files of other kinds are left out: {listed(others)}")
    # la2 before la10.
    return sorted(
        files, key=lambda file: (re.sub(r"\d+", lambda run: run[0].zfill(20), file.name), file.name)
    )


def _from_file(path: str, hints: Hints) -> list[Instance]:
    data = read_bytes(path)
    if hints.format == "xlsx" or workbooks.is_workbook(data):
        found = from_sheets(workbooks.read_sheets(data, path), hints)
    else:
        found = from_text(decode(data, path), path, hints)
    if not found:
        raise fault(path, "no instance was found")
    stem = printable(Path(path).stem)
    return [
        instance if instance.name else renamed(instance, stem if len(found) == 1 else f"{stem}-{position}")
        for position, instance in enumerate(found, 1)
    ]


def _wanted(path: str, instances: list[Instance], only: str | Iterable[str] | None) -> set[str]:
    names = dict.fromkeys(str(instance.name) for instance in instances)
    asked = [only] if isinstance(only, str) else list(only or names)
    for name in asked:
        if name not in names:
            cause = unknown("instance", name, names)
            raise fault(
                path, cause if "did you mean" in cause else f"no instance {name!r:.60} among {listed(names)}"
            )
    return set(asked)


def _as_asked(path: str, instance: Instance, hints: Hints) -> Instance:
    if hints.machines not in (None, instance.num_machines):
        cause = f"{instance.name} has {counted(instance.num_machines, 'machine')}"
        if instance.columns:
            raise fault(path, f"{cause}, not the {hints.machines} of --machines")
        warn(path, f"{cause}; --machines is only for parallel machines")
    with located(path):
        return as_problem(instance, hints.problem or instance.problem)
