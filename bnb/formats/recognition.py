"""Hand the content of a file to the reader of its family: JSON, a table, or lines of numbers."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from bnb.errors import InputError
from bnb.formats import documents, headings, json_files
from bnb.formats.files import check_line_count, plain_name
from bnb.formats.headings import is_numbered
from bnb.formats.hints import Hints
from bnb.formats.messages import Note, check_limit, fault, warn, warning_at_the_end
from bnb.formats.numerals import Uncalculated, is_numeral, looks_numeric
from bnb.formats.signs import counts_rows
from bnb.formats.tabular import grids, headers, job_tables, sheets, tables
from bnb.formats.tabular.columns import vocabulary
from bnb.formats.tabular.sheets import Sheet
from bnb.formats.text import sections, text_files
from bnb.formats.text.sections import Line
from bnb.problem import Instance
from bnb.problem.limits import MAX_OPERATIONS

SUFFIXES = {".json": "json", ".jsonl": "json", ".ndjson": "json", ".csv": "csv", ".tsv": "csv"}


def from_text(text: str, path: str, hints: Hints) -> list[Instance]:
    if not text or text.isspace():
        raise fault(path, "the file is empty")
    format = hints.format if hints.format in ("json", "csv", "text") else None
    format = format or SUFFIXES.get(plain_name(path).suffix.lower())
    if format == "json" or (format is None and json_files.is_json(text)):
        return _from_documents(json_files.documents(text, path), hints)
    if format != "csv" and (tags := documents.from_tags(text, path)):
        layout = "job-rows" if "RT" in tags else hints.layout or "machine-rows"
        return _from_documents([(path, tags)], replace(hints, format=layout))
    if format == "csv" or (format is None and _is_table(text, path)):
        _refuse_large_flow_shop(text, path)
        return from_sheets([sheets.from_text(text, path, vocabulary().count)], hints)
    check_line_count(text, path)
    return text_files.instances(sections.lines_of(text), path, hints)


def from_sheets(found: list[Sheet], hints: Hints) -> list[Instance]:
    """Each sheet with a table of jobs gives an instance, named after the sheet if there are several."""
    found = [headers.headed(sheet, vocabulary()) for sheet in found]
    if len(found) > 1:
        found = tables.only_those(grids.joined(found, hints), _lists_jobs)
    instances = []
    for sheet in found if len(found) > 1 else [found[0]._replace(title=None)]:
        try:
            with warning_at_the_end():
                new = _from_sheet(sheet, hints)
        except InputError:
            if not (both := grids.from_blocks(sheet, hints)):
                raise
            new = job_tables.instances(both, hints)
        if new[0].permutation and headings.names_addition(sheet.title or ""):
            cause = "by its name this adds to another sheet, and would change the problem; remove it"
            raise fault(sheet.place, cause)
        instances += new
    return instances


def _from_sheet(sheet: Sheet, hints: Hints) -> list[Instance]:
    if sheet.header is None:
        if not (hints.layout and _has_row_labels(sheet)):
            return _without_headings(sheet, hints)
        sheet = headers.blank(sheet)
    elif sheet.header.number and sheet.header.numerals == sheet.header.filled:
        place = sheet.line(sheet.header)
        if sheet.header.indent == sheet.rows[-1].indent:
            warn(place, "0, 1, ... is taken for the header that pandas writes; if it is a job, add headings")
        if not hints.layout:
            warn(
                place,
                "each row below is read as a job; --format machine-rows says that it is a machine",
                Note,
            )
    return job_tables.instances(sheet, hints)


def _from_documents(found: Iterable[tuple[str, Any]], hints: Hints) -> list[Instance]:
    instances = []
    for place, value in found:
        if isinstance(value, dict) and isinstance(value.get("instance"), dict):
            value = value["instance"]
        if own := json_files.own_form(place, value, hints):
            new = [own]
        else:
            document = documents.parsed(value, place, hints)
            new = list(map(document.checked, from_sheets(document.sheets, document.hints)))
        for instance in new:
            json_files.check_names(place, instance)
        instances += new
    return instances


def _has_row_labels(sheet: Sheet) -> bool:
    """And a first row that is no header of numbers."""
    return any(not counts_rows(row.cells[1:], 1) for row in sheet.rows[:1]) and all(
        len(row.cells) > 1 and row.cells[0] and not looks_numeric(row.cells[0]) and is_numeral(row.cells[1])
        for row in sheet.rows
    )


def _refuse_large_flow_shop(text: str, path: str) -> None:
    """Tell from the header and the number of lines, as splitting millions of cells takes seconds."""
    if len(text) > 2 * MAX_OPERATIONS:
        head = sheets.head(text, path, vocabulary().count)
        header = headers.headed(head, vocabulary()).header
        if header and "instance" not in map(headings.key, header.cells):
            rows = min(text.count("\n"), text.count(head.delimiter or ",") // max(1, len(header.cells) - 1))
            operations = (rows - header.number) * sum(map(is_numbered, header.cells))
            check_limit(path, operations, MAX_OPERATIONS, "operations")


def _is_table(text: str, path: str) -> bool:
    """Whether a file whose name doesn't tell has delimited cells or headed columns."""
    if sections.has_labels(text):
        return False
    head = headers.headed(sheets.head(text, path, vocabulary().count), vocabulary())
    header = head.header
    if header and (header not in head.rows or header == headers.counting(head)):
        return True  # it shows the habits of pandas or numpy
    if head.rows and head.delimiter in (",", ";", "|") and all(len(row.cells) > 1 for row in head.rows[-2:]):
        return not any(" " in cell and is_numeral(cell.split()[0]) for cell in head.rows[-1].cells)
    if header is None or len(header.cells) < 2 or all(map(is_numeral, header.cells[1:])):
        return False
    return _heads_columns(header.cells, [row.cells for row in head.rows if row.number > header.number])


def _heads_columns(words: list[str], rows: list[list[str]]) -> bool:
    """Whether a line of words is more than a title."""
    if vocabulary().count(words) > 1 and any(headings.means("processing", word) for word in words):
        return True
    if sum(map(is_numbered, words)) >= max(2, len(words) - 1):
        return True
    # Two words could be the title of a shop whose every line has two numbers.
    has_job_column = headings.means("job", words[0]) and len(words) > 2
    return bool(rows) and all(
        len(row) == len(words) and (has_job_column or not is_numeral(row[0])) for row in rows
    )


def _lists_jobs(sheet: Sheet) -> bool:
    if (header := sheet.header) is None or len(header.cells) < 2:
        return False
    known = vocabulary().count(header.cells) or any(map(is_numbered, header.cells))
    return bool(known) and any(row.numerals for row in sheet.rows if row.number > header.number)


def _without_headings(sheet: Sheet, hints: Hints) -> list[Instance]:
    """Such a sheet may hold one of the text layouts."""
    lines = _as_lines(sheet)
    found = text_files.instances(lines, sheet.place, hints)
    if all(len(line.words) == 2 for line in lines) and found[0].num_operations == 2 * (len(lines) - 1):
        cause = "this row is taken for the numbers of jobs and machines; if it is not, add headings"
        warn(f"{sheet.place}, line {lines[0].number}", cause)
    return found


def _as_lines(sheet: Sheet) -> list[Line]:
    margin = sheet.margin
    for row in sheet.rows:
        for column, cell in enumerate(row.cells):
            if isinstance(cell, Uncalculated):
                raise fault(sheet.cell(row, column), cell.cause)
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
