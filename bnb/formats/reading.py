"""Instances from a file, a folder, an archive, a built-in name, an open file or a DataFrame."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from bnb import benchmarks
from bnb.errors import InputError, unknown
from bnb.formats.containers import File, paths_in, unpacked
from bnb.formats.files import FilePath, decode, read_bytes
from bnb.formats.hints import Hints, texts
from bnb.formats.messages import NoInstance, counted, fault, held, listed, located, printable, rounding, warn
from bnb.formats.naming import distinct, renamed, told_apart
from bnb.formats.outputs import is_answer
from bnb.formats.problem_files import as_problem, vocabulary
from bnb.formats.recognition import from_sheets, from_text
from bnb.formats.tabular import sheets, workbooks
from bnb.problem import Instance, built_in
from bnb.problem.validation import is_frame

# A path, a built-in name or a range of them, an open file, or a pandas DataFrame.
Source: TypeAlias = Any

_RANGE = re.compile(r"(?P<prefix>\w*?)(?P<start>[0-9]{1,4})-(?P=prefix)(?P<stop>[0-9]{1,4})")


def read(
    source: Source,
    *,
    problem: str | None = None,
    format: str | None = None,
    machines: int | None = None,
    only: str | Iterable[str] | None = None,
    columns: str | Iterable[str] | None = None,
    ignore: str | Iterable[str] | None = None,
    transpose: bool = False,
) -> Instance:
    """The one instance of a source; see `read_all`."""
    flags: dict[str, Any] = {"columns": columns, "ignore": ignore, "transpose": transpose}
    found = distinct(read_all(source, problem=problem, format=format, machines=machines, only=only, **flags))
    if len(found) > 1:
        names = listed(instance.name for instance in found)
        raise fault(_place(source), f"there are {len(found)} instances; pick one with --only: {names}")
    return found[0]


def read_all(
    source: Source,
    *,
    problem: str | None = None,
    format: str | None = None,
    machines: int | None = None,
    only: str | Iterable[str] | None = None,
    columns: str | Iterable[str] | None = None,
    ignore: str | Iterable[str] | None = None,
    transpose: bool = False,
) -> list[Instance]:
    """Every instance of a source, each with a name.

    A source is the path of a file, folder or archive, a built-in name such as "ta001" or a range such as
    "ta001-ta010", an open file, or a pandas DataFrame.
    `problem`, `format` (one of `FORMATS`) and `machines` say what a file doesn't, and `only` picks instances
    by name. `columns` says what each column of a table holds, `ignore` leaves out columns, rows or sheets by
    name, and `transpose` says that the jobs run across. Bad or doubtful input raises `InputError`.
    """
    labels = texts(columns.split(",") if isinstance(columns, str) else columns)
    hints, place = Hints(problem, format, machines, labels, texts(ignore), bool(transpose)), _place(source)
    files, found, others = list[str](), list[Instance](), list[NoInstance]()
    for file, reader in _parts(source, place, hints):
        try:
            with rounding(file):
                found += reader()
            files += [file] * (len(found) - len(files))
        except NoInstance as error:
            others.append(error)
    if not found:
        raise others[0]
    hints.require_applied(place)
    for other in others:
        warn(other, "the file is left out")
    instances = told_apart(found)
    wanted = _wanted(place, instances, only)
    return [_as_asked(*each, hints) for each in zip(files, instances, strict=True) if each[1].name in wanted]


def is_built_in(name: str, folder: Path = Path()) -> bool:
    """Whether a source means instances by name: built-in ones, or those that `bnb fetch` gets.

    A file or folder of that name comes first, unless it holds only what solving leaves.
    """
    span = _RANGE.fullmatch(name)
    if not (benchmarks.named(name) or built_in(span["prefix"] + span["start"] if span else name)):
        return False
    return not os.path.lexists(folder / name) or is_answer(folder / name)


def files_read(source: FilePath) -> list[str]:
    """The files from which a source's instances came."""
    with held():
        return [] if is_built_in(os.fspath(source)) else _instance_paths(os.fspath(source))


def _instance_paths(place: str) -> list[str]:
    """A folder may also hold the answers for its instances. If it holds no more, reading them says so."""
    paths = paths_in(place)
    return paths if len(paths) == 1 else [each for each in paths if not is_answer(Path(each))] or paths


def _place(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    if is_frame(source):
        return "<DataFrame>"
    if not hasattr(source, "read"):
        raise InputError(f"a source is a path, a name, an open file or a DataFrame, not {source!r:.40}")
    return source.name if isinstance(getattr(source, "name", None), str) and source.name else "<stream>"


def _parts(source: Source, place: str, hints: Hints) -> Iterator[tuple[str, Callable[[], list[Instance]]]]:
    """Each file of the source, and how to get its instances."""
    if is_frame(source):
        transpose = hints.transpose or hints.format == "machine-rows"
        sheet = sheets.from_frame(source, place, vocabulary().count, transpose=transpose)
        yield place, partial(from_sheets, [sheet], hints)
    elif hasattr(source, "read") or (os.path.lexists(place) and not is_built_in(place)):
        stream = source if hasattr(source, "read") else None
        for path in _instance_paths(place) if stream is None else [place]:
            for file in unpacked(path, read_bytes(path, stream)):
                yield file.place, partial(_from_file, file, hints)
    else:
        if hints.format and is_built_in(place):
            warn(place, "is known by name, and has no layout for --format to name")
        yield place, partial(_by_name, place, hints)


def _by_name(name: str, hints: Hints) -> list[Instance]:
    if benchmarks.named(name):
        return benchmarks.read(name, read_all, hints.machines)
    return [_built_in(each, name) for each in _spelt_out(name)]


def _spelt_out(name: str) -> list[str]:
    """The names of a range such as ta001-ta010. Any other name stands for itself."""
    if not (span := _RANGE.fullmatch(name)) or not span["prefix"]:
        return [name]
    start, stop, digits = int(span["start"]), int(span["stop"]), len(span["start"])
    if start > stop or len(span["stop"]) != digits:
        raise fault(name, "a range must rise, and both ends need the same number of digits")
    return [f"{span['prefix']}{number:0{digits}}" for number in range(start, stop + 1)]


def _built_in(name: str, place: str) -> Instance:
    if instance := built_in(name):
        return instance
    if re.fullmatch(r"\w+", name):
        missing = "no such file, folder or built-in name" if name == place else f"{name} is no built-in name"
        raise fault(place, f"{missing} (those are ta001 to ta120, ta01 to ta80, and those of bnb fetch)")
    raise fault(name or "''", "no such file or folder")


def _from_file(file: File, hints: Hints) -> list[Instance]:
    if hints.format == "xlsx" or workbooks.is_workbook(file.data):
        found = from_sheets(workbooks.read_sheets(file.data, file.place), hints)
    else:
        found = from_text(decode(file.data, file.place), file.place, hints)
    if not found:
        raise fault(file.place, "no instance was found")
    stem = printable(file.stem).strip("<>")
    return [
        instance if instance.name else renamed(instance, stem if len(found) == 1 else f"{stem}-{position}")
        for position, instance in enumerate(found, 1)
    ]


def _wanted(path: str, instances: list[Instance], only: str | Iterable[str] | None) -> set[str]:
    names = dict.fromkeys(str(instance.name) for instance in instances)
    asked = [only] if isinstance(only, str) else list(only or names)
    asked = [each for name in asked for each in ([name] if name in names else _meant(str(name), names))]
    for name in asked:
        if name not in names:
            cause = unknown("instance", name, names)
            cause = cause if "did you mean" in cause else f"no instance {name!r:.60} among {listed(names)}"
            raise fault(path, cause)
    return set(asked)


def _meant(text: str, names: Iterable[str]) -> list[str]:
    """The names that a pattern matches, or those of a range."""
    return [name for name in names if fnmatchcase(name, text)] or _spelt_out(text)


def _as_asked(path: str, instance: Instance, hints: Hints) -> Instance:
    if hints.machines not in (None, instance.num_machines):
        cause = f"{instance.name} has {counted(instance.num_machines, 'machine')}"
        raise fault(path, f"{cause}, not the {hints.machines} of --machines")
    with located(path):
        return as_problem(instance, hints.problem or instance.problem)
