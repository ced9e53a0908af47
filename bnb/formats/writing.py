"""Instances as JSON, CSV or text. What is written reads back equal, or it is refused."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from bnb.errors import InputError, unknown
from bnb.formats import recognition
from bnb.formats.files import MAX_BYTES, FilePath, decode, read_text, write_atomically
from bnb.formats.hints import Hints
from bnb.formats.messages import fault, held, located
from bnb.formats.naming import renamed, told_apart
from bnb.formats.problem_files import files_of
from bnb.formats.tabular.sheets import protect, to_csv
from bnb.problem import Instance
from bnb.problem.decimals import to_json

_DIFFERENT_COLUMNS = "instances that need different columns can't share a CSV; write JSON or text"
_BY_SUFFIX = {".json": "json", ".jsonl": "json", ".csv": "csv", ".txt": "text", ".dat": "text"}


def write(instances: Instance | Iterable[Instance], path: FilePath, format: str | None = None) -> None:
    """Write instances as "json", "csv" or "text"; by default as the extension says."""
    write_atomically(path, content_of(instances, path, format))


def content_of(instances: Instance | Iterable[Instance], path: FilePath, format: str | None) -> str:
    """What `write` puts in the file."""
    suffix = Path(path).suffix.lower()
    format = format or _BY_SUFFIX.get(suffix)
    if format is None:
        raise fault(path, f"the name doesn't tell the format; end it in {', '.join(_BY_SUFFIX)}, or give one")
    found = _listed(instances)
    if format == "csv" and len(found) == 1 and found[0].name == Path(path).stem:
        found = [renamed(found[0], None)]  # the file's name spares a column
    with located(path):
        return _text(found, format, suffix)


def is_written_instances(path: FilePath) -> bool:
    """Whether the file is, to the letter, what `write` makes of some instances, and names them.

    A table that someone typed may well be the same as one of ours, but for the names.
    """
    text, suffix = read_text(path), Path(path).suffix.lower()
    found = _read_back(text, suffix)
    for format in _WRITERS if all(instance.name for instance in found) else ():
        with suppress(InputError):
            if _text(found, format, suffix) == text:
                return True
    return False


def to_text(instances: Instance | Iterable[Instance], format: str) -> str:
    """The content of a file in the format "json" (an instance a line), "csv" or "text"."""
    return _text(_listed(instances), format, {"csv": ".csv"}.get(format, ""))


def _listed(instances: Instance | Iterable[Instance]) -> list[Instance]:
    return [instances] if isinstance(instances, Instance) else list(instances)


def _text(instances: list[Instance], format: str, suffix: str) -> str:
    if format not in _WRITERS:
        raise InputError(unknown("output format", format, _WRITERS))
    if not instances:
        raise InputError("there is no instance to write")
    if recognition.SUFFIXES.get(suffix, format) != format or suffix in (".xlsx", ".xls"):
        raise InputError(f"a file named *{suffix} is not taken for {format}; choose another extension")
    text = _WRITERS[format](instances)
    if len(text.encode(errors="replace")) > MAX_BYTES:
        raise InputError(f"the file would be larger than the limit of {MAX_BYTES >> 20} MB")
    if format == "json":
        is_list = suffix == ".json" and len(instances) > 1  # other programs expect one value in such a file
        return "[\n" + ",\n".join(text.splitlines()) + "\n]\n" if is_list else text
    try:
        same = _read_back(text, suffix) == instances
    except InputError as error:
        raise InputError(f"as {format} it would not read back ({error}); write JSON") from None
    if not same:
        raise InputError(f"as {format} it would read back differently; write JSON")
    return text


def _read_back(text: str, suffix: str) -> list[Instance]:
    with held():
        return recognition.from_text(
            decode(text.encode(errors="replace"), "output"), f"output{suffix}", Hints()
        )


def _json(instances: list[Instance]) -> str:
    return "".join(to_json(instance.to_dict()) + "\n" for instance in instances)


def _csv(instances: list[Instance]) -> str:
    if len(instances) > 1:
        instances = told_apart(instances)
        if len({instance.name for instance in instances}) < len(instances):
            raise InputError("a CSV can't hold the same instance twice")
    rows: list[list[Any]] = []
    tables = files_of(instances[0].problem).to_tables(instances)
    if len({instance.problem for instance in instances}) > 1:
        raise InputError(_DIFFERENT_COLUMNS)
    for instance, (header, *body) in zip(instances, tables, strict=True):
        if instance.name:
            header, body = [*header, "instance"], [[*row, protect(instance.name)] for row in body]
        if rows and header != rows[0]:
            raise InputError(_DIFFERENT_COLUMNS)
        rows += body if rows else [header, *body]
    return to_csv(rows)


def _plain_text(instances: list[Instance]) -> str:
    return "\n".join("".join(f"{line}\n" for line in _lines(each)) for each in instances)


def _lines(instance: Instance) -> Iterator[str]:
    yield f"# problem: {instance.problem}"
    if name := instance.name:
        plain = name.isprintable() and name == name.strip() and not name.startswith('"')
        yield f"# name: {name if plain else json.dumps(name)}"
    for key in ("job_names", "machine_names"):
        if names := getattr(instance, key):
            yield f"# {key}: {json.dumps(names)}"
    yield from files_of(instance.problem).to_text(instance)


_WRITERS: dict[str, Callable[[list[Instance]], str]] = {"json": _json, "csv": _csv, "text": _plain_text}
