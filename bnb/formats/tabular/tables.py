"""A sheet under its header: columns by their role, and cells as names or numbers."""

import re
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from bnb.errors import InputError
from bnb.formats import headings, numerals
from bnb.formats.files import MAX_VALUES, FilePath, decode
from bnb.formats.headings import Vocabulary
from bnb.formats.hints import Hints
from bnb.formats.messages import check_limit, counted, doubt, fault, ignoring, quoted
from bnb.formats.naming import counts_up
from bnb.formats.tabular import headers, sheets, workbooks
from bnb.formats.tabular.sheets import Row, Sheet
from bnb.problem import validation
from bnb.problem.decimals import Number
from bnb.problem.validation import unless_indices

SKIP = "-"
# A table may well have both an id and a name; two columns for any other role contradict each other.
_LABEL_ROLES = ("job", "operation", "name")


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    # As in the file. If that has none, it has the number 0 and empty cells.
    header: Row
    # The headings as the flags leave them, with SKIP for a column that is left out.
    labels: list[str]
    # Each as wide as the header.
    rows: list[Row]
    # The rows above the header, and comments.
    titles: list[Row]
    # The column of each role that has one.
    roles: dict[str, int] = field(default_factory=dict)

    @property
    def other_columns(self) -> list[int]:
        """Those that have no role, and are neither left out nor empty."""
        taken = set(self.roles.values())
        columns = (k for k, label in enumerate(self.labels) if k not in taken and label != SKIP)
        return [
            k for k in columns if any(row.cells[k] for row in self.rows) or headings.is_stage(self.labels[k])
        ]

    @property
    def number_columns(self) -> list[int]:
        """Those of the other columns that hold numbers, except a second name for the jobs such as 'id'."""
        names = [k for k, label in enumerate(self.labels) if headings.means("job", label) and label[1:]]
        names = [k for k in names if k == 0 or re.search("job|id|name|index", headings.key(self.labels[k]))]
        return [k for k in self.other_columns if k not in names and self.holds_numbers(k)]

    def heading(self, column: int) -> str:
        return self.header.cells[column] or self.labels[column]

    def place(self, column: int) -> str:
        return self.sheet.cell(self.header if self.sheet.header else self.rows[0], column)

    def fault(self, row: Row, column: int, cause: str) -> InputError:
        return fault(self.sheet.cell(row, column), cause)

    def column_fault(self, column: int, cause: str) -> InputError:
        return fault(self.place(column), f"the column {quoted(self.heading(column))} {cause}")

    def require(self, *roles: str) -> None:
        for role in roles:
            if role not in self.roles:
                raise fault(self.sheet.line(self.header), f"no column is headed {role!r}")

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def holds_numbers(self, column: int) -> bool:
        """One number is enough, so that mistyped ones don't hide it; among remarks, half must be."""
        cells = list(filter(None, self.cells(column)))
        if headings.is_remark(self.labels[column]):
            return 2 * sum(map(numerals.is_numeral, cells)) >= len(cells) > 0
        return (
            any(map(numerals.is_numeral, cells))
            or 2 * sum(map(numerals.looks_numeric, cells)) >= len(cells) > 0
        )

    def text(self, row: Row, column: int) -> str:
        """A cell that must not be empty."""
        if not (cell := row.cells[column]):
            under = f" under {quoted(self.heading(column))}" if self.heading(column) else ""
            raise self.fault(row, column, f"the cell{under} is empty; fill it in")
        if isinstance(cell, numerals.Unreadable):
            raise self.fault(row, column, cell)
        return str(cell)

    def texts(self, column: int) -> list[str]:
        cells = self.cells(column)
        is_plain = all(cells) and set(map(type, cells)) == {str}
        return cells if is_plain else [self.text(row, column) for row in self.rows]

    def numbers(
        self, *columns: int, signed: Container[object] = (), optional: bool = False
    ) -> list[list[Number]]:
        """A list per column. The columns share one decimal mark; only those in `signed` may be negative."""
        cells = [self.cells(column) for column in columns]
        if all(all(map(numerals.is_index, set(each))) for each in cells):
            return [list(map(numerals.whole_number, each)) for each in cells]
        marks = numerals.decimal_marks(cell for each in cells for cell in each)
        if self.sheet.delimiter == ",":
            marks = marks or {"."}  # where decimals have a comma, cells are parted by semicolons

        def parse(row: Row, column: int) -> Number:
            if numerals.is_index(row.cells[column]):
                return numerals.whole_number(row.cells[column])
            if optional and not row.cells[column]:
                return None
            self.text(row, column)
            try:
                value = numerals.parse(row.cells[column], marks)
                name = f"{self.heading(column) or 'a value':.40}"
                return validation.quantity(name, value, signed=column in signed)
            except InputError as error:
                raise self.fault(row, column, str(error)) from None

        return [[parse(row, column) for row in self.rows] for column in columns]

    def indices(self, column: int) -> list[int]:
        (values,) = self.numbers(column)
        for row, value in zip(self.rows, values, strict=True):
            if not isinstance(value, int):
                raise self.fault(row, column, f"{value} is not a whole number")
        return values

    def steps(self, column: int) -> list[Any] | None:
        """What orders cells such as 2, 'op 2' or 'J1-O2'. None if they differ in more than their numbers."""
        cells = self.cells(column)
        if any(map(numerals.is_numeral, cells)):
            return self.numbers(column)[0]
        if len({tuple(re.split(r"\W*[0-9]+", cell.casefold())) for cell in set(cells)}) > 1:
            return None
        steps = [tuple(map(int, re.findall("[0-9]{1,9}", cell))) for cell in cells]
        return steps if steps[0] else None

    def find_jobs(self) -> None:
        """Without a heading that says so, a first column of words, an index or a count names the jobs."""
        if 0 not in self.other_columns or headings.is_stage(self.labels[0]) or self.labels[0].isdigit():
            return
        is_index = not self.labels[0] or (len(self.rows) > 1 and counts_up(self.cells(0), 0, 1))
        if "job" in self.roles:
            self.labels[0] = self.labels[0] or (SKIP if self.sheet.header else "")
        elif (is_index and self.sheet.header) or not any(map(numerals.is_numeral, self.cells(0))):
            self.roles["job"] = 0

    def job_names(self) -> list[str] | None:
        """Of a table with a row per job."""
        if "job" not in self.roles:
            return None
        column, seen = self.roles["job"], dict[str, None]()
        for row, name in zip(self.rows, self.texts(column), strict=True):
            if name in seen:
                raise self.fault(row, column, f"duplicate job {quoted(name)}")
            seen[name] = None
        return unless_indices(seen)

    def parts(self, role: str) -> Iterator[tuple[str | None, "Table"]]:
        """The table split by the names in a column; the whole table if there is no such column."""
        if role not in self.roles:
            yield None, self
            return
        groups: dict[str, list[Row]] = {}
        for row, name in zip(self.rows, self.texts(self.roles[role]), strict=True):
            groups.setdefault(name, []).append(row)
        for name, rows in groups.items():
            yield name, replace(self, rows=rows)


def only_table(data: bytes, path: FilePath, vocabulary: Vocabulary, *needed: str) -> Table:
    """The table in a file that has columns of the `needed` roles."""

    def is_wanted(sheet: Sheet) -> bool:
        keys = set(map(headings.key, sheet.header.cells if sheet.header else []))
        return not sheet.hidden and all(keys.intersection(vocabulary.roles[role]) for role in needed)

    if workbooks.is_workbook(data):
        found = workbooks.read_sheets(data, str(path))
    else:
        found = [sheets.from_text(decode(data, path), str(path), vocabulary.count)]
    found = [headers.headed(sheet, vocabulary) for sheet in found]
    sheet, *others = list(filter(is_wanted, found)) or found[:1]
    if others:
        raise fault(path, f"{len(others) + 1} sheets hold such a table; keep one")
    if sheet.header is None:
        raise fault(path, f"expected a header row with the columns {', '.join(needed)}")
    table = under_header(sheet, vocabulary, Hints())
    table.require(*needed)
    return table


def under_header(sheet: Sheet, vocabulary: Vocabulary, hints: Hints) -> Table:
    """The table, without the columns and rows that the flags leave out."""
    table = _squared(sheet, is_described=bool(hints.columns))
    table.labels[:] = _labels(table, hints)
    keys = list(map(headings.key, table.labels))
    for role, synonyms in vocabulary.roles.items():
        matches = [k for k, key in enumerate(keys) if key in synonyms and k not in table.roles.values()]
        matches.sort(key=lambda column: synonyms.index(keys[column]))
        if len(matches) > 1 and (role not in _LABEL_ROLES or keys[matches[0]] == keys[matches[1]]):
            first, second = sorted(matches[:2])
            names = [table.heading(column) for column in (first, second)]
            cause = f"{quoted(names[0])} and {quoted(names[1])} both mean {role!r}"
            if names[0].casefold() == names[1].casefold():
                raise fault(table.place(second), f"{cause}; say what each column holds with --columns")
            raise doubt(table.place(second), cause, *map(ignoring, names))
        if matches:
            table.roles[role] = matches[0]
    if hints.ignore:
        table.rows[:] = _kept(table, hints)
    if not table.rows:
        raise fault(sheet.line(table.header), "--ignore leaves no row")
    return table


def _squared(sheet: Sheet, *, is_described: bool) -> Table:
    """With rows of one width, and without empty columns on the left."""
    header, rows = sheet.header or Row(0, []), headers.body(sheet)
    if not rows:
        cause = "no rows follow the header" if sheet.header else "no instance was found"
        raise fault(sheet.line(header), cause)
    first = (sheet.header or rows[0]).number
    titles = [row for row in sheet.rows if row.number < first or (row.number > first and row.is_comment)]
    width = max(len(row.cells) for row in (header, *rows))
    check_limit(sheet.place, width * len(rows), MAX_VALUES, "cells")
    if width > len(header.cells) > 0 and sheet.delimiter and not is_described:
        row, column = next(row for row in rows if len(row.cells) == width), len(header.cells)
        cause = (
            f"{quoted(row.cells[-1])} stands under no heading (the header has {counted(column, 'column')})"
        )
        mend = "; write decimals with a point, and quote a name with a comma" * (sheet.delimiter == ",")
        raise fault(sheet.cell(row, width - 1), cause + mend)
    margin = 0 if any(header.cells[:1]) else min(row.indent for row in (header, *rows) if row.cells)
    header, *rows = (
        Row(row.number, (row.cells + [""] * width)[margin:width]) if margin or len(row.cells) < width else row
        for row in (header, *rows)
    )
    if margin:
        cell = sheet.cell
        sheet = sheet._replace(origin=lambda number, column: cell(Row(number, []), column + margin))
    return Table(sheet, header, list(header.cells), rows, titles)


def _labels(table: Table, hints: Hints) -> list[str]:
    labels = own = table.header.cells
    if hints.columns:
        hints.applied.add("--columns")
        labels = list(hints.columns)
        has_index = table.sheet.header and (not own[0] or headings.means("job", own[0]))
        if len(labels) == len(own) - 1 and has_index and not any(headings.means("job", k) for k in labels):
            labels.insert(0, own[0])
        if len(labels) != len(own):
            cause = f"--columns names {len(labels)}, but there are {counted(len(own), 'column')}"
            raise fault(table.sheet.place, f"{cause}; {SKIP!r} skips one")
    labels = [SKIP if hints.ignores(heading) else label for heading, label in zip(own, labels, strict=True)]
    # 'machine, time, machine, time' gets numbers, also where the later ones have some, as from pandas.
    stems = [label.rstrip("0123456789").rstrip("._ ") for label in labels]
    repeated = {stem for stem, count in Counter(stems).items() if count > 1} & set(labels) - {"", SKIP}
    return [
        f"{stem} {stems[: k + 1].count(stem)}" if stem in repeated and len(repeated) == 2 else labels[k]
        for k, stem in enumerate(stems)
    ]


def _kept(table: Table, hints: Hints) -> list[Row]:
    """A row goes by its job. If it has none, its cells name it, and it takes no other row along."""
    job, kept, gone = table.roles.get("job"), [], set()
    for row in table.rows:
        name = row.cells[job] if job is not None and row.cells[job] else row.name
        if name in gone or not hints.ignores(name):
            kept.append(row)
        elif numerals.is_numeral(row.cells[row.indent]) and job is None:
            gone.add(name)
    return kept
