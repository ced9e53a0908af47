"""A sheet under its header: columns by their role, and cells as names or numbers.

No number is dropped in silence. A table records the columns that are read, and `account` names the rest.
"""

import re
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field, replace

from bnb.errors import InputError
from bnb.formats import headings, numerals
from bnb.formats.files import MAX_VALUES, FilePath, decode
from bnb.formats.headings import Vocabulary
from bnb.formats.messages import check_limit, counted, fault, ignored, quoted, warn
from bnb.formats.signs import counts_rows
from bnb.formats.tabular import headers, sheets, workbooks
from bnb.formats.tabular.sheets import Row, Sheet
from bnb.problem import validation
from bnb.problem.decimals import Number
from bnb.problem.validation import unless_indices

# A table may well have both an id and a name; two columns for any other role contradict each other.
_LABEL_ROLES = ("job", "operation", "name")
_NUMBERED_STEP = re.compile(
    r"(?:o|op|operation|s|step|stage|task|m|machine)[ _-]?([0-9]{1,9})", re.IGNORECASE
)


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: Row
    # Each as wide as the header.
    rows: list[Row]
    # The rows above the header, and comments.
    titles: list[Row]
    # The column of each role that has one.
    roles: dict[str, int] = field(default_factory=dict)
    # The columns that have been read, or named in a warning.
    used: set[int] = field(default_factory=set)

    @property
    def other_columns(self) -> list[int]:
        """Those that have a heading but no role."""
        taken = set(self.roles.values())
        return [column for column, heading in enumerate(self.header.cells) if heading and column not in taken]

    @property
    def data_columns(self) -> list[int]:
        """Those of the other columns that aren't headed as remarks."""
        return [column for column in self.other_columns if not headings.is_remark(self.heading(column))]

    def heading(self, column: int) -> str:
        return self.header.cells[column]

    def fault(self, row: Row, column: int, cause: str) -> InputError:
        return fault(self.sheet.cell(row, column), cause)

    def column_fault(self, column: int, cause: str) -> InputError:
        return self.fault(self.header, column, f"the column {quoted(self.heading(column))} {cause}")

    def header_fault(self, cause: str) -> InputError:
        return fault(self.sheet.line(self.header), cause)

    def warn_of(self, column: int, cause: str) -> None:
        self.used.add(column)
        warn(self.sheet.cell(self.header, column), f"the column {quoted(self.heading(column))} {cause}")

    def account(self) -> None:
        """Name every column that nothing has read, unless it merely counts the rows."""
        for column, heading in enumerate(self.header.cells):
            if column not in self.used and (heading or column == 0):
                is_index = headings.key(heading) in ("", "index", "unnamed0")
                # Where a column orders the operations, the rows may have been sorted in any way.
                cells = self.cells(column)
                cells = sorted(cells, key=lambda cell: cell.zfill(9)) if "operation" in self.roles else cells
                if not (is_index and counts_rows(cells, 0, 1)):
                    self.warn_of(column, "is ignored")

    def account_for_titles(self) -> None:
        """Name those that hold more than words."""
        for row in self.titles:
            if row.numerals or headings.states_a_value(" ".join(row.cells)):
                ignored(self.sheet.line(row), f"the row {quoted(' '.join(row.cells).strip())}")

    def require(self, *roles: str) -> None:
        for role in roles:
            if role not in self.roles:
                raise self.header_fault(f"no column is headed {role!r}")

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def determines(self, column: int, other: int) -> bool:
        """Whether rows that agree in the one column agree in the other."""
        return len({(row.cells[column], row.cells[other]) for row in self.rows}) == len(
            set(self.cells(column))
        )

    def text(self, row: Row, column: int) -> str:
        """A cell that must not be empty."""
        if not (cell := row.cells[column]):
            raise self.empty(row, column)
        if isinstance(cell, numerals.Uncalculated):
            raise self.fault(row, column, cell.cause)
        return str(cell)

    def texts(self, column: int) -> list[str]:
        self.used.add(column)
        return [self.text(row, column) for row in self.rows]

    def numbers(
        self, *columns: int, signed: Container[object] = (), optional: bool = False
    ) -> list[list[Number]]:
        """A list per column. The columns share one decimal mark; only those in `signed` may be negative."""
        self.used.update(columns)
        marks = numerals.decimal_marks(cell for column in columns for cell in self.cells(column))
        if self.sheet.delimiter == ",":
            marks = marks or {"."}  # where decimals have a comma, cells are parted by semicolons

        def parse(row: Row, column: int) -> Number:
            text = row.cells[column]
            if numerals.is_index(text):
                return numerals.whole_number(text)
            if not text:
                if optional:
                    return None
                raise self.empty(row, column)
            try:
                value = numerals.parse(text, marks)
                return validation.quantity(f"{self.heading(column):.40}", value, signed=column in signed)
            except InputError as error:
                raise self.fault(row, column, str(error)) from None

        return [[parse(row, column) for row in self.rows] for column in columns]

    def indices(self, column: int) -> list[int]:
        (values,) = self.numbers(column)
        for row, value in zip(self.rows, values, strict=True):
            if not isinstance(value, int):
                raise self.fault(row, column, f"{value} is not a whole number")
        return values

    def steps(self, column: int) -> list[Number] | None:
        """The numbers in a column of cells such as 2 or 'op 2'. None if it holds other words."""
        if any(map(numerals.is_numeral, self.cells(column))):
            return self.numbers(column)[0]
        self.used.add(column)
        labels = list(map(_NUMBERED_STEP.fullmatch, self.cells(column)))
        return [int(label[1]) for label in labels if label] if all(labels) else None

    def job_names(self) -> list[str] | None:
        """Of a table with a row per job."""
        if "job" not in self.roles:
            return None
        column, lines = self.roles["job"], dict[str, int]()
        for row, name in zip(self.rows, self.texts(column), strict=True):
            if lines.setdefault(name, row.number) != row.number:
                raise self.fault(
                    row, column, f"duplicate job {quoted(name)}: it is also in row {lines[name]}"
                )
        return unless_indices(lines)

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

    def empty(self, row: Row, column: int) -> InputError:
        return self.fault(row, column, f"the cell under {quoted(self.heading(column))} is empty; fill it in")


def only_table(data: bytes, path: FilePath, vocabulary: Vocabulary, *needed: str) -> Table:
    """The table in a file that has columns of the `needed` roles."""

    def is_wanted(sheet: Sheet) -> bool:
        keys = set(map(headings.key, sheet.header.cells if sheet.header else []))
        return all(keys.intersection(vocabulary.roles[role]) for role in needed)

    if workbooks.is_workbook(data):
        found = workbooks.read_sheets(data, str(path))
    else:
        found = [sheets.from_text(decode(data, path), str(path), vocabulary.count)]
    sheet, *others = only_those([headers.headed(sheet, vocabulary) for sheet in found], is_wanted)
    if others:
        raise fault(path, f"{len(others) + 1} sheets hold such a table; keep one")
    if sheet.header is None:
        raise fault(path, f"expected a header row with the columns {', '.join(needed)}")
    table = under_header(sheet, vocabulary)
    table.require(*needed)
    table.account_for_titles()
    return table


def only_those(found: list[Sheet], is_wanted: Callable[[Sheet], bool]) -> list[Sheet]:
    """The sheets that are wanted, or else the first with numbers. Any other with numbers is named."""
    numeric = [sheet for sheet in found if any(row.numerals for row in sheet.rows)]
    chosen = list(filter(is_wanted, found)) or numeric[:1] or found[:1]
    for sheet in numeric:
        if not any(sheet is each for each in chosen):
            ignored(sheet.place, "no table with the right headings was found, so the sheet")
    return chosen


def under_header(sheet: Sheet, vocabulary: Vocabulary) -> Table:
    header = sheet.header
    assert header is not None
    titles = [
        row
        for row in sheet.rows
        if row.number != header.number and (row.number < header.number or row.is_comment)
    ]
    rows = [row for row in sheet.rows if row.number > header.number and not row.is_comment]
    if not rows:
        raise fault(sheet.line(header), "no rows follow the header")
    if not header.cells[0] and (margin := min(row.indent for row in (header, *rows))):
        header, *rows = (Row(row.number, row.cells[margin:]) for row in (header, *rows))
        cell = sheet.cell
        sheet = sheet._replace(origin=lambda number, column: cell(Row(number, []), column + margin))
    width = len(header.cells)
    _check_unheaded(sheet, header, rows)
    check_limit(sheet.place, width * len(rows), MAX_VALUES, "cells")
    rows = [
        row if len(row.cells) == width else Row(row.number, (row.cells + [""] * width)[:width])
        for row in rows
    ]
    table = Table(sheet, header, rows, titles)
    keys = list(map(headings.key, header.cells))
    for role, synonyms in vocabulary.roles.items():
        matches = [column for column in table.other_columns if keys[column] in synonyms]
        foreign = set(map(headings.key, headings.TRANSLATIONS.get(role, "").split()))
        matches = [column for column in matches if keys[column] not in foreign] or matches
        matches.sort(key=lambda column: synonyms.index(keys[column]))
        if len(matches) > 1 and (role not in _LABEL_ROLES or keys[matches[0]] == keys[matches[1]]):
            first, second = sorted(matches[:2])
            raise table.column_fault(
                second, f"means {role!r}, as {quoted(table.heading(first))} does; keep one"
            )
        if matches:
            table.roles[role] = matches[0]
    return table


def _check_unheaded(sheet: Sheet, header: Row, rows: list[Row]) -> None:
    """Only the first column may go without a heading. A number elsewhere may have slipped out of place."""
    width = len(header.cells)
    remark, has_gaps = None, "" in header.cells[1:]
    for row in rows:
        for column in range(1 if has_gaps else width, len(row.cells)):
            if (cell := row.cells[column]) and not (column < width and header.cells[column]):
                if numerals.is_numeral(cell) or (column == width and sheet.delimiter):
                    cause = (
                        f"{quoted(cell)} stands under no heading (the header has {counted(width, 'column')})"
                    )
                    mend = "; write decimals with a point, and quote a name with a comma"
                    raise fault(sheet.cell(row, column), cause + mend * (sheet.delimiter == ","))
                remark = remark or sheet.cell(row, column)
    if remark:
        warn(remark, "text in a column without a heading is ignored")
