"""Rows of cells, from CSV and its relatives, a workbook or a DataFrame."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, count, islice
from typing import Any, NamedTuple

from bnb.formats.files import MAX_VALUES, check_line_count
from bnb.formats.messages import check_limit, fault, quoted
from bnb.formats.naming import counts_up
from bnb.formats.numerals import as_cell, from_numpy, is_numeral
from bnb.problem.validation import frame_rows

# How many rows are searched for the header.
HEAD_ROWS = 50

# On a tie the earlier wins, as a comma may be decimal.
_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'"?sep=([\t;,| ])"?[\t;,]*\n', re.IGNORECASE)
_LINE_LABEL = re.compile(r'^ *([^\W\d][^:="\n]*?) *[:=] +(?=[-\d])', re.MULTILINE)
# Apostrophes before a formula count as part of it, so that taking one off always undoes `protect`.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_INVISIBLE = " \t\n\xa0\u200b\u200e\u200f\u2060\u2009\u202f\u3000"


class Row(NamedTuple):
    number: int
    # Trimmed, and without the empty ones at the end.
    cells: list[str]

    @property
    def indent(self) -> int:
        return next((column for column, cell in enumerate(self.cells) if cell), 0)

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def numerals(self) -> int:
        return sum(map(is_numeral, self.cells))

    @property
    def name(self) -> str:
        """For --ignore: its first cell, or all of them if that is a number."""
        cells = list(filter(None, self.cells)) or [""]
        return ",".join(cells) if is_numeral(cells[0]) else cells[0]

    @property
    def is_comment(self) -> bool:
        """A job may be called #1, and a column #."""
        first = self.cells[0]
        return first[:1] == "#" and (len(self.cells) == 1 or (first.startswith("# ") and not self.numerals))


class Sheet(NamedTuple):
    """The rows that aren't empty."""

    place: str
    rows: list[Row]
    delimiter: str | None = None
    title: str | None = None
    hidden: bool = False
    # The row of headings, once it is known.
    header: Row | None = None
    # In a sheet that was made from something else: where the cell of a row's number and a column came from.
    origin: Callable[[int, int], str] | None = None

    def line(self, row: Row) -> str:
        return f"{self.place}, line {row.number}" if row.number > 0 else self.place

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

    numbered = list(map(Row, count(), chain([header], rows)))
    return Sheet(place, numbered, header=numbered[0], origin=origin)


def from_frame(frame: Any, place: str, known_words: Callable[[list[str]], int], *, transpose: bool) -> Sheet:
    """The index is the first column, unless it merely counts the jobs."""
    check_limit(place, frame.size, MAX_VALUES, "cells")
    labels = frame.index
    if frame.columns.nlevels > 1 or frame.empty:
        raise fault(place, "expected one row of column labels, and rows below it")
    if labels.nlevels > 1 or known_words([str(labels.name)]):
        frame = frame.reset_index(allow_duplicates=True)
    elif transpose or not counts_up(map(str, labels), 0):
        frame = frame.rename_axis("").reset_index(allow_duplicates=True)
    if frame.isna().any(axis=None):  # pandas has several kinds of missing value
        frame = frame.astype(object).where(frame.notna(), None)
    rows = (list(map(as_cell, row)) for row in frame_rows(frame))
    return made(place, list(map(as_cell, frame.columns)), rows, lambda k: f"row {labels[k - 1]}")


def protect(text: str) -> str:
    """The text, with a leading apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unprotect(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def as_read(name: str) -> str:
    """What is left of a name that was written to a cell and read again."""
    written = protect(name).replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    return unprotect(written.strip(_INVISIBLE))


def filled(rows: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    """Of rows and their numbers, those that aren't empty."""
    for number, cells in rows:
        if not "".join(cells).isalnum():  # which spares most cells of a large table
            cells = [cell.strip(_INVISIBLE) if type(cell) is str else cell for cell in cells]
            cells = [unprotect(cell) if cell[:1] == "'" else from_numpy(cell) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells)


def from_text(text: str, place: str, known_words: Callable[[list[str]], int]) -> Sheet:
    """Split delimited text. `known_words` counts the column names among the cells of a row."""
    delimiter = head(text, place, known_words).delimiter or ","
    check_limit(place, text.count(delimiter) if delimiter != " " else 0, MAX_VALUES, "cells")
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
    marked = max(map(split, _DELIMITERS), key=merit)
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


def _records(text: str, delimiter: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    if declared := _DECLARED.match(text):
        text = text[declared.end() - 1 :]
    if delimiter == " ":
        text = _LINE_LABEL.sub(r'"\1" ', text.replace("\t", " "))  # as in 'Machine 1: 5 7 4'
    return enumerate(
        csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict), 1
    )
