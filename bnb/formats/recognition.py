"""Hand the content of a file to the reader of its family: JSON, a table, or lines of numbers."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from bnb.errors import InputError
from bnb.formats import documents, headings, json_files
from bnb.formats.files import check_line_count, plain_name
from bnb.formats.hints import Hints
from bnb.formats.messages import doubt, fault, ignoring
from bnb.formats.numerals import is_numeral
from bnb.formats.problem_files import vocabulary
from bnb.formats.tabular import headers, job_tables, sheets, two_matrices
from bnb.formats.tabular.sheets import Sheet
from bnb.formats.text import sections, text_files
from bnb.formats.text.sections import Line
from bnb.problem import Instance

SUFFIXES = {".json": "json", ".jsonl": "json", ".ndjson": "json", ".csv": "csv", ".tsv": "csv"}
_MODEL_DATA = re.compile(r"^ *\w+ *= *(?:\[|array\dd)", re.MULTILINE)
# Not 1.234, which some spreadsheets write for 1234.
_PLAIN = re.compile(r"-?[0-9]+(?:\.(?![0-9]{3}$)[0-9]+)?")


def from_text(text: str, path: str, hints: Hints) -> list[Instance]:
    if not text or text.isspace():
        raise fault(path, "the file is empty")
    format = hints.format if hints.format in ("json", "csv", "text") else None
    format = format or SUFFIXES.get(plain_name(path).suffix.lower())
    if format == "json" or (format is None and json_files.is_json(text)):
        return _from_documents(json_files.documents(text, path), hints)
    if format != "csv" and (tags := documents.from_tags(text, path)):
        layout = hints.layout or ("machine-rows" if "RT" not in tags and ";" in text else "job-rows")
        return _from_documents([(path, tags)], replace(hints, format=layout))
    if format != "csv" and _MODEL_DATA.search(text[:8192]):
        raise fault(path, "only its model says what data for MiniZinc or OPL means; write JSON matrices")
    if format == "csv" or (format is None and _is_table(text, path)):
        return from_sheets([sheets.from_text(text, path, vocabulary().count)], hints)
    check_line_count(text, path)
    return text_files.instances(sections.lines_of(text), path, hints)


def from_sheets(found: list[Sheet], hints: Hints) -> list[Instance]:
    """Each sheet with numbers is an instance, named after the sheet if there are several."""
    place, found = found[0].place, [headers.headed(sheet, vocabulary()) for sheet in found]
    if len(found) > 1:
        found = [sheet for sheet in found if not hints.ignores(sheet.title or "") and not _is_notes(sheet)]
    if both := two_matrices.instances(found, hints):
        return both
    if len(found) > 1:
        found = [each for each in found if _has_numbers(each) or headings.names_routes(each.title or "")]
    if not found:
        raise fault(place, "no sheet holds a table of jobs")
    if len(found) == 1:
        return _from_sheet(found[0]._replace(title=None), hints)
    instances = []
    for sheet in found:
        title = sheet.title or ""
        if sheet.hidden or headings.adds_to_another(title):
            cause = "it is hidden" if sheet.hidden else "by its name it adds to another sheet"
            raise doubt(sheet.place, f"{cause}, and may change the problem", ignoring(title))
        try:
            instances += _from_sheet(sheet, hints)
        except InputError as error:
            raise InputError(f"{error} ({ignoring(title)} leaves the sheet out)") from None
    return instances


def _has_numbers(sheet: Sheet) -> bool:
    return any(row.numerals for row in sheet.rows)


def _is_notes(sheet: Sheet) -> bool:
    is_table = sheet.header and vocabulary().count(sheet.header.cells)
    return headings.is_remark(sheet.title or "") and not is_table


def _from_sheet(sheet: Sheet, hints: Hints) -> list[Instance]:
    if both := two_matrices.instances(two_matrices.blocks(sheet), hints, sheet.title):
        return both
    if sheet.header or hints.columns or hints.transpose or not _is_plain(sheet):
        return job_tables.instances(sheet, hints)
    lines = (Line(row.number, " ".join(filter(None, row.cells))) for row in sheet.rows)
    return text_files.instances(lines, sheet.place, hints)


def _is_plain(sheet: Sheet) -> bool:
    """Whether its numbers would mean the same as lines of text, so that it may have one of their layouts."""
    rows = [row for row in sheet.rows if row.numerals]
    margin = min((row.indent for row in rows), default=0)
    return all(_PLAIN.fullmatch(cell) for row in rows for cell in row.cells[margin:])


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


def _is_table(text: str, path: str) -> bool:
    """Whether a file whose name doesn't tell has delimited cells, headed columns or named rows."""
    if sections.has_labels(text):
        return False
    head = headers.headed(sheets.head(text, path, vocabulary().count), vocabulary())
    if head.rows and head.delimiter in (",", ";", "|") and all(len(row.cells) > 1 for row in head.rows[-2:]):
        return not any(" " in cell and is_numeral(cell.split()[0]) for cell in head.rows[-1].cells)
    words = head.header.cells if head.header else []
    rows = headers.body(head)
    is_even = len({len(row.cells) for row in rows}) == 1
    has_names = all(row.numerals and not is_numeral(row.cells[0]) for row in rows)
    is_known = any(headings.means("processing", word) or headings.is_stage(word) for word in words)
    # Two unknown words could be the title of a shop whose every line has two numbers.
    return (is_known and len(words) > 1) or (is_even and (has_names or len(words) > 2))
