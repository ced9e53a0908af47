"""Instances as JSON, CSV or text. What is written reads back equal, or it is refused."""

import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from bnb.errors import InputError, unknown
from bnb.flow_shop.problem import FlowShop
from bnb.formats import machine_columns, recognition
from bnb.formats.files import MAX_BYTES, FilePath, decode, write_atomically
from bnb.formats.headings import MACHINE_PREFIX
from bnb.formats.hints import Hints
from bnb.formats.messages import fault, held, located
from bnb.formats.naming import renamed, told_apart
from bnb.formats.numerals import spelt
from bnb.formats.route_tables import machine_indices
from bnb.formats.sheets import protect, to_csv
from bnb.job_shop.problem import JobShop
from bnb.parallel.problem import Parallel
from bnb.problem import Instance
from bnb.problem.decimals import to_json
from bnb.tardiness.problem import Tardiness

_BY_SUFFIX = {".json": "json", ".jsonl": "json", ".csv": "csv", ".txt": "text", ".dat": "text"}


def write(instances: Instance | Iterable[Instance], path: FilePath, format: str | None = None) -> None:
    """Write instances as "json", "csv" or "text"; by default as the extension says."""
    suffix = Path(path).suffix.lower()
    format = format or _BY_SUFFIX.get(suffix)
    if format is None:
        raise fault(path, f"the name doesn't tell the format; end it in {', '.join(_BY_SUFFIX)}, or give one")
    found = _listed(instances)
    if format == "csv" and len(found) == 1 and found[0].name == Path(path).stem:
        found = [renamed(found[0], None)]  # the file's name spares a column
    with located(path):
        text = _text(found, format, suffix)
    write_atomically(path, text)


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
    indexed = any(isinstance(instance, JobShop) and _needs_indices(instance) for instance in instances)
    rows: list[list[Any]] = []
    for instance in instances:
        header, *body = _table(instance, indexed)
        if instance.name:
            header, body = [*header, "instance"], [[*row, protect(instance.name)] for row in body]
        if rows and header != rows[0]:
            raise InputError("instances that need different columns can't share a CSV; write JSON or text")
        rows += body if rows else [header, *body]
    return to_csv(rows)


def _table(instance: Instance, indexed: bool) -> Iterator[list[Any]]:
    """The header, and then the rows."""
    jobs = [protect(instance.job_name(job)) for job in range(instance.num_jobs)]
    if isinstance(instance, JobShop):
        yield ["job", "machine", "duration", *["machine_index"] * indexed]
        for job, route in zip(jobs, instance.jobs, strict=True):
            for machine, time in route:
                yield [job, protect(instance.machine_name(machine)), spelt(time), *[machine] * indexed]
        return
    if isinstance(instance, FlowShop):
        header, rows = _machine_headings(instance), instance.processing
    elif isinstance(instance, Parallel):
        header = ["processing", "weight", "machines"]
        rows = [(*job, instance.machines) for job in zip(instance.processing, instance.weight, strict=True)]
    else:
        header, rows = ["processing", "release", "due"], _tardiness_rows(instance)
    yield ["job", *header]
    for job, row in zip(jobs, rows, strict=True):
        yield [job, *map(spelt, row)]


def _needs_indices(shop: JobShop) -> bool:
    """Whether the names alone would number the machines differently."""
    visits = {shop.machine_name(machine): machine for route in shop.jobs for machine, _ in route}
    return machine_indices(list(visits)) != visits


def _machine_headings(shop: FlowShop) -> list[str]:
    if shop.machine_names is None:
        return machine_columns.unnamed(shop.num_machines)
    plain = all(machine_columns.is_numbered(name) and name[0].isalpha() for name in shop.machine_names)
    return [name if plain else f"{MACHINE_PREFIX} {name}" for name in shop.machine_names]


def _tardiness_rows(instance: Instance) -> list[tuple[Any, ...]]:
    assert isinstance(instance, Tardiness)
    return list(zip(instance.processing, instance.release, instance.due, strict=True))


def _plain_text(instances: list[Instance]) -> str:
    return "\n".join("".join(f"{line}\n" for line in (*_facts(each), *_numbers(each))) for each in instances)


def _facts(instance: Instance) -> Iterator[str]:
    yield f"# problem: {instance.problem}"
    if name := instance.name:
        plain = name.isprintable() and name == name.strip() and not name.startswith('"')
        yield f"# name: {name if plain else json.dumps(name)}"
    for key in ("job_names", "machine_names"):
        if names := getattr(instance, key):
            yield f"# {key}: {json.dumps(names)}"
    if isinstance(instance, Parallel):
        yield f"# machines: {instance.machines}"
    if isinstance(instance, JobShop) and not _visits_each_once(instance):
        yield f"# operations: {instance.num_operations}"


def _visits_each_once(shop: JobShop) -> bool:
    return all(len(route) == len(dict(route)) == shop.num_machines for route in shop.jobs)


def _numbers(instance: Instance) -> Iterator[str]:
    if isinstance(instance, FlowShop | JobShop):
        yield f"{instance.num_jobs} {instance.num_machines}"
        for route in instance.jobs if isinstance(instance, JobShop) else map(enumerate, instance.processing):
            yield "  ".join(f"{machine} {spelt(time)}" for machine, time in route)
    elif isinstance(instance, Parallel):
        yield f"p {instance.num_jobs}"
        for weight, time in zip(instance.weight, instance.processing, strict=True):
            yield f"n {spelt(weight)} {spelt(time)}"
    else:
        yield "# the number of jobs, then per job its processing time, release date and due date"
        yield str(instance.num_jobs)
        for row in _tardiness_rows(instance):
            yield " ".join(map(spelt, row))


_WRITERS: dict[str, Callable[[list[Instance]], str]] = {"json": _json, "csv": _csv, "text": _plain_text}
