"""Which row of a sheet is its header. People write words; pandas, numpy and R have habits of their own."""

import re
from collections import Counter
from itertools import dropwhile

from bnb.formats import headings
from bnb.formats.headings import Vocabulary
from bnb.formats.naming import counts_up
from bnb.formats.numerals import is_numeral
from bnb.formats.tabular.sheets import HEAD_ROWS, Row, Sheet

_RULE = re.compile(r":?[-=+]{2,}:?|```\w*|")  # under a header, or a fence around the table
_LABELLED = re.compile(r"([^\W\d].*?) *[:=] *(-?[0-9.]+)")


def headed(sheet: Sheet, vocabulary: Vocabulary) -> Sheet:
    """The sheet with its header marked, if it has one."""
    if sheet.header:
        return sheet
    rows = [row for row in sheet.rows if not all(map(_RULE.fullmatch, row.cells))]
    sheet = sheet._replace(rows=rows or sheet.rows)
    if header := _displaced(sheet) or _worded(sheet, vocabulary):
        return sheet._replace(header=header)
    # In 'M1: 5, 7, 4' the first cell holds a name and a number.
    labels = (_LABELLED.fullmatch(row.cells[0]) if row.numerals else None for row in sheet.rows)
    rows = [
        Row(row.number, [*label.groups(), *row.cells[1:]]) if label else row
        for row, label in zip(sheet.rows, labels, strict=True)
    ]
    return sheet._replace(rows=rows)


def body(sheet: Sheet) -> list[Row]:
    """The rows below the header, or else from the first that is no title."""
    rows = [row for row in sheet.rows if not row.is_comment]
    if sheet.header:
        return [row for row in rows if row.number > sheet.header.number]
    usual = _usual_width(rows[:HEAD_ROWS])
    return list(dropwhile(lambda row: not _is_data(row, usual) and not is_numeral(row.cells[0]), rows))


def transposed(sheet: Sheet, vocabulary: Vocabulary) -> Sheet:
    """Its titles stay as they are, under numbers below 0."""
    rows = [sheet.header, *body(sheet)] if sheet.header else body(sheet) or sheet.rows
    titles = [Row(-1, row.cells) for row in sheet.rows if row.number < rows[0].number]
    columns = range(min(row.indent for row in rows), max(len(row.cells) for row in rows))
    turned = [Row(k + 1, [row.cells[k] if k < len(row.cells) else "" for row in rows]) for k in columns]
    result = sheet._replace(
        rows=[row for row in turned if row.filled],
        header=None,
        origin=lambda number, k: sheet.cell(rows[min(k, len(rows) - 1)], max(0, number - 1)),
    )
    result = headed(result, vocabulary)
    return result._replace(rows=titles + result.rows)


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(row.filled for row in rows)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _is_data(row: Row, usual: int) -> bool:
    return row.filled >= usual and row.numerals > 0


def _worded(sheet: Sheet, vocabulary: Vocabulary) -> Row | None:
    """Of the rows above the data, the one with the most known words, and of equals the first."""
    rows = [row for row in sheet.rows[:HEAD_ROWS] if not row.is_comment]
    usual, has_data = _usual_width(rows), False
    candidates: list[tuple[bool, int, int, int, Row]] = []
    for row, below in zip(rows, [*rows[1:], *rows[-1:]], strict=True):
        if row.numerals and not _heads_numbers(row, below, vocabulary):
            has_data |= _is_data(row, usual)
            if candidates and (has_data or max(candidates)[1] > 1):
                break
            continue
        known = vocabulary.count(row.cells) + any(map(headings.is_stage, row.cells))
        is_wide = row.filled >= max(usual - 1, 2)
        if sheet.delimiter == " ":  # headings of two words can't be matched with their columns
            fits = len(row.cells) == max(len(each.cells) for each in rows[rows.index(below) :])
        else:
            fits = is_wide or known > 1 or len(row.cells) >= usual
        if fits and (known > 1 or not has_data):
            candidates.append((is_wide, known, row.filled, -row.number, row))
    return max(candidates)[-1] if candidates else None


def _heads_numbers(row: Row, below: Row, vocabulary: Vocabulary) -> bool:
    """Whether a row with numbers is a header, as ',0,1,2', 'Job,101,102' and 'Part/Op,1,2' are."""
    if row.indent > below.indent:
        return counts_up(filter(is_numeral, row.cells), 0, 1)
    corner, *rest = row.cells[row.indent :]
    parts = headings.words(corner)
    if len(corner) < 2 or corner == below.cells[below.indent] or len(rest) + 1 < below.filled or not parts:
        return False
    is_known = vocabulary.count([corner]) or all(len(part) > 1 and vocabulary.count([part]) for part in parts)
    is_known = is_known or (not is_numeral(corner) and is_numeral(below.cells[below.indent]))
    is_axis = headings.key(corner) in ("job", "jobs", "machine", "machines")
    return bool(is_known) and (is_axis or counts_up(filter(is_numeral, rest), 0, 1))


def _displaced(sheet: Sheet) -> Row | None:
    """numpy.savetxt puts '#' before the header, and columns parted by spaces have none above the index."""
    rows = sheet.rows[:HEAD_ROWS]
    data = list(dropwhile(lambda row: not row.numerals or counts_up(row.cells, 0), rows))
    if len({len(row.cells) for row in data}) != 1 or len(data) == len(rows):
        return None
    (number, cells), index = rows[-len(data) - 1], [row.cells[0] for row in data]
    words = [word for word in (cells[0].removeprefix("#").strip(), *cells[1:]) if word]
    is_known = any(headings.means("processing", word) for word in words) or all(map(headings.is_stage, words))
    if cells[0].startswith("#"):
        return Row(number, words) if is_known and len(words) == len(data[0].cells) > 1 else None
    # Under 'job' and its like, the first column could as well be the job's, with a stray one at the end.
    is_shifted = len(cells) == len(data[0].cells) - 1 > 1 and not (
        headings.means("job", cells[0]) and is_numeral(data[0].cells[1])
    )
    has_index = not any(map(is_numeral, index)) or (
        (is_known or counts_up(cells, 0)) and counts_up(index, 0, 1)
    )
    return Row(number, ["", *cells]) if is_shifted and has_index and sheet.delimiter in (" ", "\t") else None
