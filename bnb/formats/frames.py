"""The habits of pandas, numpy and R: headings that are numbers, stand in a comment, or skip the index."""

import re
from collections import Counter
from typing import Any

from bnb.formats import headings, sheets, tables
from bnb.formats.columns import vocabulary
from bnb.formats.files import MAX_VALUES
from bnb.formats.messages import fault
from bnb.formats.naming import counts_rows
from bnb.formats.numerals import as_cell, is_numeral
from bnb.formats.sheets import HEAD_ROWS, Row, Sheet
from bnb.problem.validation import frame_rows

_RULE = re.compile(r":?-{2,}:?|")  # under the header of a Markdown table


def from_frame(frame: Any, place: str) -> Sheet:
    """The index names the jobs, unless it merely counts them."""
    if frame.size > MAX_VALUES:
        raise fault(place, f"more than the limit of {MAX_VALUES} cells")
    labels = frame.index
    if frame.columns.nlevels > 1 or frame.empty:
        raise fault(place, "expected one row of column labels, and rows below it")
    if labels.nlevels > 1 or vocabulary().count([str(labels.name)]):
        frame = frame.reset_index(allow_duplicates=True)
    elif not counts_rows(labels, 0):
        frame = frame.rename_axis("").reset_index(allow_duplicates=True)
    if frame.isna().any(axis=None):  # pandas has several kinds of missing value
        frame = frame.astype(object).where(frame.notna(), None)
    rows = (list(map(as_cell, row)) for row in frame_rows(frame))
    return sheets.made(place, list(map(as_cell, frame.columns)), rows, lambda k: f"row {labels[k - 1]}")


def tidied(sheet: Sheet) -> Sheet:
    """The sheet with its header marked and mended, if it has one that a search for words would miss."""
    head = [row for row in sheet.rows[:HEAD_ROWS] if not all(map(_RULE.fullmatch, row.cells))]
    sheet = sheet._replace(rows=head + sheet.rows[HEAD_ROWS:] or sheet.rows)
    header = sheet.header or _displaced_header(sheet, head) or tables.find_header(sheet, vocabulary())
    mended = _with_numbered_pairs(header) if header else _counting_header(sheet, head)
    if mended is None or mended in head:
        return sheet if header or not mended else sheet._replace(header=mended)
    rows = [mended if row.number == mended.number else row for row in sheet.rows]
    return sheet._replace(rows=rows, header=mended)


def _first_numbers(head: list[Row]) -> int:
    return next((k for k, row in enumerate(head) if any(map(is_numeral, row.cells))), 0)


def _counting_header(sheet: Sheet, head: list[Row]) -> Row | None:
    """0, 1, 2 and so on. Beside a corner above the jobs' names it may also count from 1."""
    if len(head := head[_first_numbers(head) :]) < 2:
        return None
    (number, cells), below, corner = head[0], head[1].cells, tables.indent(head[0])
    label, side = cells[corner], [row.cells[tables.indent(row)] for row in head[1:]]
    if (
        len(label) > 1
        and not label[-1].isdigit()
        and all(len(each) == 1 or each[-1].isdigit() for each in side)
    ):
        corner += len(cells) > corner + 2  # such as 'Job / machine' above J1, J2
    if corner > tables.indent(head[1]):
        return head[0] if any(counts_rows(cells[corner:], start) for start in (0, 1)) else None
    if cells[corner:] != list(map(str, range(max(2, len(cells) - corner)))):
        return None
    return Row(number, ["", *cells]) if len(below) > len(cells) and sheet.delimiter == " " else head[0]


def _displaced_header(sheet: Sheet, head: list[Row]) -> Row | None:
    """numpy.savetxt puts '#' before the header, and columns parted by spaces have none above the index."""
    first = _first_numbers(head)
    if not first or len({len(row.cells) for row in head[first:]}) > 1 or len(head[first].cells) < 2:
        return None
    (number, cells), index = head[first - 1], [row.cells[0] for row in head[first:]]
    words = [word for word in (cells[0].removeprefix("#").strip(), *cells[1:]) if word]
    has_times = not set(vocabulary().roles["processing"]).isdisjoint(map(headings.key, words))
    if len(words) < 2 or not (has_times or all(map(headings.is_numbered, words))):
        return None
    spare = len(head[first].cells) - len(words)
    if cells[0].startswith("#"):
        return None if spare else Row(number, words)
    is_index = counts_rows(index, 0) or counts_rows(index, 1) or not any(map(is_numeral, index))
    # Under 'job' and its like, the first column could as well be the job's, with a stray one at the end.
    is_shifted = headings.key(words[0]) not in vocabulary().roles["job"] or not is_numeral(
        head[first].cells[1]
    )
    lacks_corner = spare == 1 and words == cells and is_shifted
    return Row(number, ["", *cells]) if lacks_corner and is_index and sheet.delimiter in (" ", "\t") else None


def _with_numbered_pairs(header: Row) -> Row:
    """'machine, time, machine, time' gets numbers, also where the later ones have some, as from pandas."""
    stems = [cell.rstrip("0123456789").rstrip("._ ") for cell in header.cells]
    repeated = {stem for stem, count in Counter(stems).items() if stem and count > 1}.intersection(
        header.cells
    )
    if len(repeated) != 2:
        return header
    cells = (
        f"{stem} {stems[: k + 1].count(stem)}" if stem in repeated else header.cells[k]
        for k, stem in enumerate(stems)
    )
    return Row(header.number, list(cells))
