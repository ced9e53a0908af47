"""The sheets of an xlsx workbook."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import repeat
from typing import Any

from bnb.errors import InputError
from bnb.formats.files import MAX_BYTES, MAX_VALUES
from bnb.formats.messages import check_limit, fault, ignored, quoted
from bnb.formats.numerals import Stored, Uncalculated, is_numeral, spelt
from bnb.formats.tabular.sheets import Sheet, filled, protect, unprotect

# A spreadsheet shows no more digits; beyond them 0.1 + 0.2 isn't 0.3.
_SHOWN_DIGITS = 15
_LAST_ROW = 2**20
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"|calcOnSave="(?:0|false)"')
_OTHER_KINDS = {"mimetype": "an OpenDocument file", "xl/workbook.bin": "a binary workbook (.xlsb)"}
_SAVE_AS = "save it as an ordinary Excel workbook (.xlsx) or as CSV"


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes, place: str) -> list[Sheet]:
    """The visible sheets that aren't empty. A formula gives the value that was saved with it."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which don't bear on values
            found = [sheet for sheet in _sheets(data, place, *_may_lack_values(data, place)) if sheet.rows]
    except InputError:
        raise
    except Exception as error:  # the zip, XML and workbook layers each have errors of their own
        raise fault(place, f"the workbook is damaged or cut off ({error!s:.80})") from None
    sheets = [sheet for sheet in found if sheet.title is not None]
    for sheet in found:
        if sheet.title is None and any(is_numeral(cell) for row in sheet.rows for cell in row.cells):
            ignored(sheet.place, "the hidden sheet")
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


def _may_lack_values(data: bytes, place: str) -> tuple[bool, bool]:
    """Whether there are formulas, and whether the writer left it to a spreadsheet to calculate them."""
    from zipfile import ZipFile

    with ZipFile(io.BytesIO(data)) as archive:
        # No member is ever unpacked past its declared size.
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise fault(place, f"the workbook unpacks to more than the limit of {MAX_BYTES >> 20} MB")
        names = archive.namelist()
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
        if kind := next((kind for name, kind in _OTHER_KINDS.items() if name in names), None):
            raise fault(place, f"this is {kind}; {_SAVE_AS}")
        if b"purl.oclc.org/ooxml" in settings:
            raise fault(place, f"this is a Strict Open XML workbook; {_SAVE_AS}")
        if "[Content_Types].xml" not in names:
            raise fault(place, "this is not an xlsx workbook; unpack an archive, or save as .xlsx or CSV")
        parts = (archive.read(name) for name in names if "worksheets/" in name)
        return any(map(_FORMULA.search, parts)), bool(_TO_CALCULATE.search(settings))


def _sheets(data: bytes, place: str, has_formulas: bool, to_calculate: bool) -> Iterator[Sheet]:
    """A hidden sheet has no title."""
    import openpyxl

    load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
    book = load(io.BytesIO(data), data_only=True)
    sources = load(io.BytesIO(data)) if has_formulas else None
    cells = 0

    def rows(sheet: Any) -> Iterator[list[str]]:
        nonlocal cells
        twin = sources[sheet.title] if sources else sheet
        for each in (sheet, twin):
            each.reset_dimensions()  # the declared range may be too small, or vast
        written = twin.iter_rows() if sources else repeat(())
        for number, (row, formulas) in enumerate(zip(sheet.iter_rows(), written, strict=False), 1):
            cells += len(row)
            check_limit(place, cells, MAX_VALUES, "cells")
            check_limit(place, number, _LAST_ROW, "rows")
            texts = [_text(cell.value) for cell in row]
            for column, formula in enumerate(formulas):
                # XlsxWriter saves 0 for each formula, and openpyxl nothing. A result of "" has a text type.
                is_blank = not texts[column] and row[column].data_type == "n"
                if formula.data_type == "f" and (is_blank or (to_calculate and texts[column] == "0")):
                    texts[column] = Uncalculated("=...")
            yield texts

    for sheet in book.worksheets:
        found = Sheet(f"{place}, sheet {quoted(sheet.title)}", list(filled(rows(sheet))), title=sheet.title)
        yield found if sheet.sheet_state == "visible" else found._replace(title=None)


def _text(value: object) -> str:
    if isinstance(value, float):
        return Stored(int(value) if value.is_integer() else f"{value:.{_SHOWN_DIGITS}g}")
    return "" if value is None else str(value)
