"""Numbers as people write them. Nothing is rounded, and nothing that has two meanings is guessed."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from functools import lru_cache
from numbers import Real

from bnb.errors import InputError
from bnb.formats.messages import quoted
from bnb.problem.decimals import Number, number

# So many digits always lie below the limit of 2^62.
SAFE_DIGITS = 18

_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,4})?")
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?P<group>[.,'’ \xa0\u2009\u202f])[0-9]{3}(?:(?P=group)[0-9]{3})*"
    r"(?:(?!(?P=group))(?P<mark>[.,])[0-9]+)?"
)
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d{{1,4}}([-/.])\d{{1,2}}\1\d{{1,4}}|\d+[-/. ]*{_MONTH}|{_MONTH}[a-z]*[-/. ]*\d|\d\d?/\d\d?$",
    re.IGNORECASE,
)
_TO_ASCII = str.maketrans("０１２３４５６７８９．，－\u2212", "0123456789.,--")
_CLOCK = re.compile(r"(?:\d+ days?, )?\d+:\d\d")
# A large instance repeats a few numbers, which then share their memory.
_digits, whole_number = lru_cache(2**16)(str), lru_cache(2**16)(int)


class Stored(str):
    """A number that a workbook stores as one, so that its point is known to be a decimal point."""


class Unreadable(str):
    """Stands for a workbook's number whose value isn't known. The text says why."""


def is_numeral(text: str) -> bool:
    return bool(text.isdigit() or _PLAIN.fullmatch(text) or _GROUPED.fullmatch(text)) or (
        isinstance(text, Unreadable)
    )


def looks_numeric(text: str) -> bool:
    """Also true of a date, a price, a mistyped number and a spreadsheet's error."""
    return bool(re.match(r"[-+.,(\[$€£]?\d|#N/A|#[A-Z/0]+[!?]", text) or _DATE.match(text)) or isinstance(
        text, Unreadable
    )


def as_cell(value: object) -> str:
    """A value that has a type, as from JSON or a DataFrame, as the text of a cell."""
    if type(value) is int:
        return _digits(value)
    text = "" if value is None else str(value).strip()
    if isinstance(value, Real | Decimal):
        return "" if text == "nan" else Stored(text.removesuffix(".0"))
    return text


def from_numpy(text: str) -> str:
    """The number that numpy.savetxt spelt out to 18 decimals. Any other text stays."""
    if text[-4:-3] == "e" and _PLAIN.fullmatch(text) and "," not in text and f"{float(text):.18e}" == text:
        return as_cell(float(text))
    return text


def is_index(text: str) -> bool:
    return text.isdigit() and text.isascii() and len(text) <= SAFE_DIGITS


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that some of the texts use in a way that can only be decimal."""
    marks: set[str] = set()
    for text in texts:
        if text.isdigit() or isinstance(text, Stored) or _EITHER.fullmatch(text):
            continue
        if _PLAIN.fullmatch(text):
            marks.update(mark for mark in ".," if mark in text)
        elif (grouped := _GROUPED.fullmatch(text)) and grouped["mark"]:
            marks.add(grouped["mark"])
    return marks


def parse(text: str, marks: Collection[str] = ".") -> Number:
    """The number in `text`. 1.234 and 1,234 are read only if theirs is the one decimal mark in `marks`."""
    if isinstance(text, Unreadable):
        raise InputError(text)
    plain = text.translate(_TO_ASCII)
    either = _EITHER.fullmatch(plain)
    if either and set(marks) != {either[1]} and not isinstance(text, Stored):
        raise InputError(
            f"{quoted(text)} could have a thousands separator or decimals; "
            f"write {plain.replace(either[1], '')} or {plain.replace(either[1], '.')}0"
        )
    if not _PLAIN.fullmatch(plain):
        grouped = _GROUPED.fullmatch(plain)
        if not grouped:
            raise InputError(_why_not(text))
        plain = plain.replace(grouped["group"], "")
    return number(Decimal(plain.replace(",", ".")))


def spelt(value: Number) -> str:
    """Every digit of the number, without an exponent."""
    return str(value) if isinstance(value, int) else f"{Decimal(str(value)):f}"


def _why_not(text: str) -> str:
    if _DATE.match(text):
        return f"{quoted(text)} is a calendar date; write a number, such as the hours since the plan starts"
    if _CLOCK.match(text):
        return f"{quoted(text)} is a clock time; write a number, such as 90 or 1.5 for 1:30"
    if re.fullmatch(r"[0-9.,]+ ?[^\W\d]+\.?", text):
        return f"{quoted(text)} is not a number; leave out the unit, and use one unit for all times"
    return f"{quoted(text)} is not a number"
