"""Rows of cells, from CSV and its relatives or from a workbook."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

from bnb.formats.files import MAX_VALUES, check_line_count
from bnb.formats.messages import fault, quoted

# How many rows are searched for the header.
HEAD_ROWS = 50

# On a tie the earlier wins: a comma may be decimal, and a space part of a name.
_DELIMITERS = "\t;,| "
_DECLARED = re.compile(r'"?sep=([\t;,| ])"?[\t;,]*\n', re.IGNORECASE)
# Apostrophes before a formula count as part of it, so that taking one off always undoes `protect`.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_INVISIBLE = " \t\n\xa0\u200b\u200e\u200f\u2060\u2009\u202f\u3000"


class Row(NamedTuple):
    number: int
    # Trimmed, and without the empty ones at the end.
    cells: list[str]


class Sheet(NamedTuple):
    """The rows that aren't empty."""

    place: str
    rows: list[Row]
    delimiter: str | None = None
    title: str | None = None
    # The row of headings, if it is known without a search.
    header: Row | None = None
    # In a sheet that was made from something else: where the cell of a row's number and a column came from.
    origin: Callable[[int, int], str] | None = None

    def cell(self, row: Row, column: int) -> str:
        """The place of a cell, as a spreadsheet names it."""
        if self.origin:
            return self.origin(row.number, column)
        letters = ""
        while column >= 0:
            letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
        return f"{self.place}, cell {letters}{row.number}"


def made(place: str, header: list[str], rows: Iterable[list[str]], label: Callable[[int], str]) -> Sheet:
    """A sheet from values that had no cells. `label` tells the user which row a number from 1 stands for."""

    def origin(number: int, column: int) -> str:
        return ", ".join([place, *([label(number)] if number else []), f"column {quoted(header[column])}"])

    numbered = [Row(number, cells) for number, cells in enumerate(chain([header], rows))]
    return Sheet(place, numbered, header=numbered[0], origin=origin)


def protect(text: str) -> str:
    """The text, with a leading apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unprotect(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def as_read(name: str) -> str:
    """What is left of a name that was written to a cell and read again."""
    written = protect(name).replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    return unprotect(written.strip(_INVISIBLE))


def filled(rows: Iterable[Sequence[str]]) -> Iterator[Row]:
    for number, row in enumerate(rows, 1):
        cells = [cell.strip(_INVISIBLE) if type(cell) is str else cell for cell in row]
        cells = [unprotect(cell) if cell[:1] == "'" else cell for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells)


def from_text(text: str, place: str, known_words: Callable[[list[str]], int]) -> Sheet:
    """Split delimited text. `known_words` counts the column names among the cells of a row."""
    delimiter = head(text, place, known_words).delimiter or ","
    if text.count(delimiter) > MAX_VALUES and delimiter != " ":
        raise fault(place, f"more than the limit of {MAX_VALUES} cells")
    check_line_count(text, place)
    # Strict reading catches an open quote, which would swallow rows, but allows no space after a closed one.
    if '" ' in text and delimiter != " ":
        text = re.sub(rf'("[^"]*")(?: +(?=[{delimiter}\n]|\Z))?', r"\1", text)
    rows: list[Row] = []
    try:
        for row in filled(_records(text, delimiter, strict=True)):
            rows.append(row)
    except csv.Error as error:
        number = rows[-1].number + 1 if rows else 1
        cause = "a cell is too long" if "limit" in str(error) else "a quote is not closed where its cell ends"
        raise fault(f"{place}, line {number}", cause) from None
    return Sheet(place, rows, delimiter)


def head(text: str, place: str, known_words: Callable[[list[str]], int]) -> Sheet:
    """The first rows, split at the delimiter that gives the most column names, or else the most even rows."""

    def split(delimiter: str) -> Sheet:
        rows: list[Row] = []
        with suppress(csv.Error):
            rows.extend(islice(filled(_records(text[: 2**18], delimiter, strict=False)), HEAD_ROWS))
        return Sheet(place, rows, delimiter)

    def merit(sheet: Sheet) -> tuple[int, int]:
        rows = [row.cells for row in sheet.rows if len(row.cells) > 1]
        return max(map(known_words, rows), default=0), max(Counter(map(len, rows)).values(), default=0)

    if declared := _DECLARED.match(text):
        return split(declared[1])
    marked = max(map(split, _DELIMITERS[:-1]), key=merit)
    if 2 * merit(marked)[1] >= len(marked.rows) or merit(marked)[0] > 1:
        return marked
    return max([marked, split(" ")], key=merit) if any(merit(marked) + merit(split(" "))) else split(",")


def to_csv(rows: Iterable[Sequence[object]]) -> str:
    output = io.StringIO()
    # The writer quotes only the line breaks that it would write itself.
    lines = (
        [cell.replace("\r\n", "\n").replace("\r", "\n") if isinstance(cell, str) else cell for cell in row]
        for row in rows
    )
    csv.writer(output, lineterminator="\n").writerows(lines)
    return output.getvalue()


def _records(text: str, delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    if declared := _DECLARED.match(text):
        text = text[declared.end() - 1 :]
    if delimiter == " ":
        text = text.replace("\t", " ")
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
