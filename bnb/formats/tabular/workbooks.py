"""The sheets of a workbook: xlsx, xls, xlsb or ods."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

from bnb.errors import InputError
from bnb.formats.files import MAX_BYTES, MAX_VALUES
from bnb.formats.messages import check_limit, fault, quoted
from bnb.formats.numerals import Stored, Unreadable, spelt
from bnb.formats.tabular.sheets import Sheet, filled, protect, unprotect

# A spreadsheet shows no more digits; beyond them 0.1 + 0.2 isn't 0.3.
_SHOWN_DIGITS = 15
_LAST_ROW = 2**20
_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_FILLED = re.compile(rb' r="([A-Z]{1,3})([0-9]{1,7})"[^<>]*(?<!/)>')
# XlsxWriter saves 0 for each formula, and leaves it to a spreadsheet to calculate them.
_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"|calcOnSave="(?:0|false)"')
_UNCALCULATED = Unreadable(
    "this formula was never calculated; open the workbook in a spreadsheet program, recalculate it "
    "(Ctrl+Shift+F9 in LibreOffice) and save it, or write the values themselves"
)
_ROUNDED = Unreadable(f"a workbook keeps only {_SHOWN_DIGITS} digits of this number; store it as text")


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


def read_sheets(data: bytes, place: str) -> list[Sheet]:
    """The sheets that aren't empty. A formula gives the value that was saved with it."""
    try:
        sheets = [sheet for sheet in _sheets(data, place) if sheet.rows]
    except InputError:
        raise
    except Exception as error:  # the zip, XML and workbook layers each have errors of their own
        raise fault(place, f"the workbook is damaged, cut off or encrypted ({error!s:.80})") from None
    if not sheets:
        raise fault(place, "the workbook is empty")
    return sheets if len(sheets) > 1 else [sheets[0]._replace(place=place, title=None)]


def to_workbook(rows: Sequence[Sequence[Any]], title: str, place: str) -> bytes:
    """One sheet of texts and numbers under a header, which reads back as it was given."""
    import openpyxl
    from openpyxl.utils.exceptions import IllegalCharacterError

    if len(rows) > _LAST_ROW:
        raise fault(place, f"a sheet holds no more than {_LAST_ROW} rows; write CSV")
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = title, "A2"
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(map(_storable, values), 1):
            try:
                cell = sheet.cell(row, column, value)
            except IllegalCharacterError:
                raise fault(place, f"a workbook can't hold the name {quoted(value)}; write CSV") from None
            if isinstance(value, str):
                cell.data_type = "s"  # never a formula
    for cell, values in zip(sheet[1], zip(*rows, strict=True), strict=True):
        sheet.column_dimensions[cell.column_letter].width = min(
            3 + max(len(str(each)) for each in values), 60
        )
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _storable(value: Any) -> Any:
    """A number with more digits than a spreadsheet keeps goes in as text."""
    if isinstance(value, str):
        return value if unprotect(value) == value else protect(value)  # reading takes one apostrophe off
    return value if len(spelt(value).replace(".", "").lstrip("-0")) <= _SHOWN_DIGITS else spelt(value)


def _sheets(data: bytes, place: str) -> Iterator[Sheet]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum, load_workbook

    formulas = _formulas(data, place) if data.startswith(_ZIP) else []
    book, size = load_workbook(io.BytesIO(data)), 0
    for each in (each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet):
        sheet = book.get_sheet_by_name(each.name, load_merged_cells=False)
        size += (sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0
        check_limit(place, size, MAX_VALUES, "cells")
        values = sheet.to_python(skip_empty_area=False, preserve_errors=True, empty_as_none=True)
        rows = dict(enumerate((list(map(_text, row)) for row in values), 1))
        for title, number, column, zero_is_none in formulas:
            if title == each.name:
                cells = rows.setdefault(number, [])
                value = (
                    values[number - 1][column] if number <= len(values) and column < len(values[0]) else None
                )
                if value is None or (zero_is_none and value == 0):
                    cells += [""] * (column + 1 - len(cells))
                    cells[column] = _UNCALCULATED
        hidden = each.visible != SheetVisibleEnum.Visible
        yield Sheet(
            f"{place}, sheet {quoted(each.name)}", list(filled(rows.items())), None, each.name, hidden
        )


def _formulas(data: bytes, place: str) -> list[tuple[str, int, int, bool]]:
    """Of each its sheet, row and column, and whether a saved 0 means nothing. calamine doesn't tell them."""
    from zipfile import ZipFile

    with ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise fault(place, f"the workbook unpacks to more than the limit of {MAX_BYTES >> 20} MB")
        # Unlike calamine, zipfile refuses a member that is larger than it claims.
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheets = [part for name, part in parts.items() if re.search(r"worksheets/.*\.xml$", name)]
    check_limit(place, sum(map(_area, sheets)), MAX_VALUES, "cells")
    if not any(map(_FORMULA.search, sheets)):
        return []
    import openpyxl

    zero_is_none, found = bool(_TO_CALCULATE.search(parts.get("xl/workbook.xml", b""))), []
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which don't bear on values
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False).worksheets:
            sheet.reset_dimensions()  # the declared range may be too small, or vast
            cells = (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f")
            found += [(sheet.title, cell.row, cell.column - 1, zero_is_none) for cell in cells]
    return found


def _area(sheet: bytes) -> int:
    """calamine takes memory for every cell up to the farthest that holds something."""
    height = width = 0
    for cell in _FILLED.finditer(sheet):
        column = reduce(lambda before, letter: 26 * before + letter - ord("A") + 1, cell[1], 0)
        height, width = max(height, int(cell[2])), max(width, column)
    return height * width


def _text(value: Any) -> str:
    if isinstance(value, float):
        if abs(value) > 2**53:
            return _ROUNDED
        return Stored(int(value) if value.is_integer() else f"{value:.{_SHOWN_DIGITS}g}")
    return "" if value is None else str(getattr(value, "value", value))  # an error's value is such as #N/A
