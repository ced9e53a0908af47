"""The sheets of an xlsx workbook."""

import io
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from bnb.errors import InputError
from bnb.formats.files import MAX_BYTES, MAX_VALUES
from bnb.formats.messages import fault, quoted
from bnb.formats.numerals import Stored, spelt
from bnb.formats.sheets import Sheet, filled, protect, unprotect

# A spreadsheet shows no more digits; beyond them 0.1 + 0.2 isn't 0.3.
_SHOWN_DIGITS = 15
_LAST_ROW = 2**20


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes, place: str) -> list[Sheet]:
    """The visible sheets that aren't empty. A formula gives the value that was saved with it."""
    try:
        _check_archive(data, place)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which don't bear on values
            sheets = [sheet for sheet in _sheets(data, place) if sheet.rows]
    except InputError:
        raise
    except Exception as error:  # the zip, XML and workbook layers each have errors of their own
        raise fault(place, f"the workbook is damaged or cut off ({error!s:.80})") from None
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


def _check_archive(data: bytes, place: str) -> None:
    from zipfile import ZipFile

    with ZipFile(io.BytesIO(data)) as archive:
        # No member is ever unpacked past its declared size.
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise fault(place, f"the workbook unpacks to more than the limit of {MAX_BYTES >> 20} MB")
        if "[Content_Types].xml" not in archive.namelist():
            raise fault(place, "this is not an xlsx workbook; unpack an archive, or save as .xlsx or CSV")


def _sheets(data: bytes, place: str) -> Iterator[Sheet]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    cells = 0

    def rows(sheet: Any) -> Iterator[list[str]]:
        nonlocal cells
        sheet.reset_dimensions()  # the declared range may be too small, or vast
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            cells += len(row)
            if cells > MAX_VALUES or number > _LAST_ROW:
                raise fault(place, f"more than the limit of {MAX_VALUES} cells or {_LAST_ROW} rows")
            yield [_text(value) for value in row] if row.count(None) < len(row) else []

    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            yield Sheet(f"{place}, sheet {quoted(sheet.title)}", list(filled(rows(sheet))), title=sheet.title)


def _text(value: object) -> str:
    if isinstance(value, float):
        return Stored(int(value) if value.is_integer() else f"{value:.{_SHOWN_DIGITS}g}")
    return "" if value is None else str(value)
