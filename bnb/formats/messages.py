"""Errors and warnings of one line that say where they arose."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from bnb.errors import InputError, InputWarning


class Note(InputWarning):
    """Says which problem a file was taken for, where the file itself doesn't."""


def fault(place: object, cause: str) -> InputError:
    return InputError(printable(f"{place}: {cause}"))


def warn(place: object, cause: str, kind: type[InputWarning] = InputWarning) -> None:
    warnings.warn(printable(f"{place}: {cause}"), kind, stacklevel=2)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of an `InputError` that names none."""
    try:
        yield
    except InputError as error:
        raise fault(place, str(error)) from None


def printable(text: str) -> str:
    """The text with line breaks and other control characters spelt out."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(words: Iterable[object], most: int = 8) -> str:
    shown = [f"{word!s:.60}" for word in islice(words, most + 1)]
    return ", ".join(shown if len(shown) <= most else [*shown[:most], "..."])


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
