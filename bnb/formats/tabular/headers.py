"""Which row of a sheet is its header. People write words; pandas, numpy and R have habits of their own."""

import re
from collections import Counter
from itertools import dropwhile

from bnb.formats import headings
from bnb.formats.headings import Vocabulary
from bnb.formats.numerals import is_numeral
from bnb.formats.signs import counts_rows
from bnb.formats.tabular.sheets import HEAD_ROWS, Row, Sheet

_MARKDOWN = re.compile(r":?-{2,}:?|```\w*|")  # the rule under a header, and a fence


def headed(sheet: Sheet, vocabulary: Vocabulary) -> Sheet:
    """The sheet with its header marked, if it has one."""
    rows = [row for row in sheet.rows if not all(map(_MARKDOWN.fullmatch, row.cells))]
    sheet = sheet._replace(rows=rows or sheet.rows)
    header = sheet.header or _displaced(sheet) or _worded(sheet, vocabulary)
    return sheet._replace(header=_with_numbered_pairs(header) if header else counting(sheet))


def blank(sheet: Sheet) -> Sheet:
    """The sheet under the header 0, 1, 2, with an empty corner above a first column of names."""
    margin, width = sheet.margin, max(len(row.cells) for row in sheet.rows)
    has_names = not any(is_numeral(row.cells[margin]) for row in sheet.rows)
    labels = margin + (has_names and any(is_numeral(row.cells[-1]) for row in sheet.rows))
    return sheet._replace(header=Row(0, [""] * labels + list(map(str, range(width - labels)))))


def _worded(sheet: Sheet, vocabulary: Vocabulary) -> Row | None:
    """The first row that reads like the names of the columns below it."""
    rows = [row for row in sheet.rows[:HEAD_ROWS] if not row.is_comment]
    widths = Counter(row.filled for row in rows)
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    known = [vocabulary.count(row.cells) for row in rows]
    for position, row in enumerate(rows):
        below = rows[position + 1] if position + 1 < len(rows) else None
        if below and known[position + 1] > known[position] and not below.numerals:
            continue  # a title, or headings that group those below
        words_only = not row.numerals and (below is None or below.numerals > 0)
        if known[position] > 1 and not row.numerals:
            return row
        if len(row.cells) >= usual and (known[position] or (words_only and row.filled >= usual - 1)):
            return row
        if row.numerals and row.filled >= usual > 1:
            break  # the data has begun
    return None


def counting(sheet: Sheet) -> Row | None:
    """0, 1, 2 and so on. Beside a corner above the jobs' names it may also count from 1."""
    if len(head := _from_first_numbers(sheet)) < 2:
        return None
    (number, cells), below, corner = head[0], head[1], head[0].indent
    label, side = cells[corner], [row.cells[row.indent] for row in head[1:]]
    is_word = len(label) > 1 and not label[-1].isdigit()
    if is_word and all(len(each) == 1 or each[-1].isdigit() for each in side):
        corner += len(cells) > corner + 2  # such as 'Job / machine' above J1, J2
    if corner > below.indent:
        return head[0] if counts_rows(cells[corner:], 0, 1) else None
    if cells[corner:] != list(map(str, range(max(2, len(cells) - corner)))):
        return None
    return Row(number, ["", *cells]) if len(below.cells) > len(cells) and sheet.delimiter == " " else head[0]


def _displaced(sheet: Sheet) -> Row | None:
    """numpy.savetxt puts '#' before the header, and columns parted by spaces have none above the index."""
    body = _from_first_numbers(sheet)
    if len({len(row.cells) for row in body}) != 1 or len(body[0].cells) < 2 or body[0] == sheet.rows[0]:
        return None
    (number, cells), index = sheet.rows[sheet.rows.index(body[0]) - 1], [row.cells[0] for row in body]
    words = [word for word in (cells[0].removeprefix("#").strip(), *cells[1:]) if word]
    has_names, spare = not any(map(is_numeral, index)), len(body[0].cells) - len(words)
    is_known = any(headings.means("processing", word) for word in words) or all(
        map(headings.is_numbered, words)
    )
    if len(words) < 2 or not (is_known or has_names):
        return None
    if cells[0].startswith("#"):
        return Row(number, words) if is_known and not spare else None
    # Under 'job' and its like, the first column could as well be the job's, with a stray one at the end.
    is_shifted = not (headings.means("job", words[0]) and is_numeral(body[0].cells[1]))
    lacks_corner = spare == 1 and words == cells and is_shifted and sheet.delimiter in (" ", "\t")
    return Row(number, ["", *cells]) if lacks_corner and (has_names or counts_rows(index, 0, 1)) else None


def _from_first_numbers(sheet: Sheet) -> list[Row]:
    return list(dropwhile(lambda row: not row.numerals, sheet.rows[:HEAD_ROWS]))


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
