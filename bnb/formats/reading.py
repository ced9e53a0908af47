"""Instances from a file, a folder or a built-in name, in whichever layout they come."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from bnb import taillard
from bnb.errors import unknown
from bnb.formats import (
    headings,
    job_tables,
    json_files,
    sections,
    sheets,
    shops,
    tables,
    text_files,
    workbooks,
)
from bnb.formats.files import FilePath, decode, read_bytes
from bnb.formats.hints import Hints
from bnb.formats.job_tables import VOCABULARY
from bnb.formats.machine_columns import is_numbered
from bnb.formats.messages import counted, fault, listed, located, printable, warn
from bnb.formats.naming import distinct, renamed, told_apart
from bnb.formats.numerals import is_numeral
from bnb.formats.sections import Line
from bnb.formats.sheets import Sheet
from bnb.instances import FlowShop, Instance, JobShop

_SUFFIXES = {".json": "json", ".jsonl": "json", ".ndjson": "json", ".csv": "csv", ".tsv": "csv"}
_IN_FOLDERS = {*_SUFFIXES, ".xlsx", ".xlsm", ".txt", ".dat", ".jss", ".fsp", ""}
_NOT_DATA = re.compile(r"[.~]|(?:readme|licen[cs]e|copying|notice)(?:\.|$)|.*\.md$", re.IGNORECASE)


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
    if os.path.isdir(path):  # noqa: PTH112 (Path("") is a folder, and Path.is_dir may raise)
        found = [(str(file), each) for file in _files(Path(path)) for each in _from_file(str(file), hints)]
    elif not os.path.lexists(path):
        found = [(path, _built_in(path))]
    else:
        found = [(path, instance) for instance in _from_file(path, hints)]
    instances = told_apart(instance for _, instance in found)
    wanted = _wanted(path, instances, only)
    return [
        _as_asked(file, instance, hints)
        for (file, _), instance in zip(found, instances, strict=True)
        if instance.name in wanted
    ]


def from_text(text: str, path: str, hints: Hints) -> list[Instance]:
    if not text or text.isspace():
        raise fault(path, "the file is empty")
    by_name = _SUFFIXES.get(Path(path).suffix.lower())
    if hints.format == "json" or (not hints.format and (by_name == "json" or json_files.is_json(text))):
        return json_files.instances(text, path, hints)
    if hints.format == "csv" or (hints.format != "text" and (by_name == "csv" or _is_table(text, path))):
        return _from_sheets([sheets.from_text(text, path, VOCABULARY.count)], hints)
    return text_files.instances(sections.lines_of(text), path, hints)


def _built_in(name: str) -> Instance:
    if instance := taillard.by_name(name):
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
        found = _from_sheets(workbooks.read_sheets(data, path), hints)
    else:
        found = from_text(decode(data, path), path, hints)
    if not found:
        raise fault(path, "no instance was found")
    stem = printable(Path(path).stem)
    return [
        instance if instance.name else renamed(instance, stem if len(found) == 1 else f"{stem}-{position}")
        for position, instance in enumerate(found, 1)
    ]


def _is_table(text: str, path: str) -> bool:
    """Whether a file whose name doesn't tell has delimited cells or headed columns."""
    if sections.has_labels(text):
        return False
    head = sheets.head(text, path, VOCABULARY.count)
    if head.delimiter in (",", ";", "|") and all(len(row.cells) > 1 for row in head.rows[-2:]):
        return not any(" " in cell and is_numeral(cell.split()[0]) for cell in head.rows[-1].cells)
    header = tables.find_header(head, VOCABULARY)
    if header is None or (len(header.cells) > 1 and all(map(is_numeral, header.cells[1:]))):
        return False
    times = set(VOCABULARY.roles["processing"]).intersection(map(headings.key, header.cells))
    headed = times and VOCABULARY.count(header.cells) > 1
    below = [row for row in head.rows if row.number > header.number]
    named_jobs = below and all(
        len(row.cells) == len(header.cells) and not is_numeral(row.cells[0]) for row in below
    )
    return bool(headed or named_jobs or sum(map(is_numbered, header.cells)) >= max(2, len(header.cells) - 1))


def _from_sheets(found: list[Sheet], hints: Hints) -> list[Instance]:
    headed = [(sheet, tables.find_header(sheet, VOCABULARY)) for sheet in found]
    if len(found) > 1:
        with_jobs = [(sheet, header) for sheet, header in headed if header and _lists_jobs(sheet, header)]
        if len(with_jobs) == 1:
            with_jobs = [(sheet._replace(title=None), header) for sheet, header in with_jobs]
        headed = with_jobs or headed[:1]
        for place in sorted({sheet.place for sheet in found} - {sheet.place for sheet, _ in headed}):
            warn(place, "no table of jobs was found, so the sheet is ignored")
    instances = []
    for sheet, header in headed:
        if header:
            instances += job_tables.instances(tables.under_header(sheet, header, VOCABULARY), hints)
        else:
            instances += text_files.instances(_as_lines(sheet), sheet.place, hints)
    return instances


def _lists_jobs(sheet: Sheet, header: sheets.Row) -> bool:
    known = VOCABULARY.count(header.cells) or any(map(is_numbered, header.cells))
    below = sheet.rows[sheet.rows.index(header) + 1 :]
    return (
        bool(known) and len(header.cells) > 1 and any(is_numeral(cell) for row in below for cell in row.cells)
    )


def _as_lines(sheet: Sheet) -> list[Line]:
    """A sheet without headings may hold one of the text layouts."""
    margin = min((next(k for k, cell in enumerate(row.cells) if cell) for row in sheet.rows), default=0)
    for row in sheet.rows:
        if is_numeral(row.cells[-1]) and "" in row.cells[margin:]:
            raise fault(sheet.cell(row, row.cells.index("", margin)), "the cell is empty; fill it in")
        if sheet.delimiter != " " and len(row.cells) > 1 and is_numeral(row.cells[-1]):
            for column, cell in enumerate(row.cells):
                if cell and (not is_numeral(cell) or len(cell.split()) > 1):
                    raise fault(
                        sheet.cell(row, column),
                        "expected a header row above, such as 'job, processing, due' or 'job, M1, M2'",
                    )
    return [Line(row.number, " ".join(row.cells[margin:]).strip() or "#") for row in sheet.rows]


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
        if not isinstance(instance, FlowShop | JobShop):
            raise fault(path, f"{cause}, not the {hints.machines} of --machines")
        warn(path, f"{cause}; --machines is only for parallel machines")
    with located(path):
        return shops.as_problem(instance, hints.problem or instance.problem)
