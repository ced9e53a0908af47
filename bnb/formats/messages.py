"""Errors and warnings of one line that say where they arose."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import islice

from bnb.errors import InputError, InputWarning
from bnb.problem import validation

FLEXIBLE = "that makes it a flexible job shop, which is another problem"


class Note(InputWarning):
    """Says how a file was taken, where the file itself doesn't."""


class OrderNote(Note):
    """Concerns only those instances of a file whose jobs can't overtake."""


class NoInstance(InputError):
    """The file is sound, but holds something else, such as optima. In a folder it is left out."""


_held: ContextVar[list[InputWarning] | None] = ContextVar("held", default=None)


def fault(place: object, cause: str) -> InputError:
    return InputError(printable(f"{place}: {cause}"))


def check_limit(place: object, count: int, limit: int, noun: str) -> None:
    if count > limit:
        raise fault(place, f"more than the limit of {limit} {noun}")


def warn(place: object, cause: str, kind: type[InputWarning] = InputWarning) -> None:
    release([kind(printable(f"{place}: {cause}"))])


def ignored(place: object, what: str) -> None:
    warn(place, f"{what} is ignored")


def rounding(place: object) -> AbstractContextManager[None]:
    return validation.rounding(partial(warn, place))


def release(pending: Iterable[InputWarning]) -> None:
    for warning in pending:
        if (outer := _held.get()) is None:
            warnings.warn(warning, stacklevel=2)
        else:
            outer.append(warning)


@contextmanager
def held() -> Iterator[list[InputWarning]]:
    """Collect warnings and don't give them."""
    pending: list[InputWarning] = []
    token = _held.set(pending)
    try:
        yield pending
    finally:
        _held.reset(token)


@contextmanager
def warning_at_the_end() -> Iterator[None]:
    """Give warnings only if no error follows, so that an error is the one line that the user sees."""
    with held() as pending:
        yield
    release(pending)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of an `InputError` that names none."""
    try:
        yield
    except InputError as error:
        raise fault(place, str(error)) from None


def printable(text: str) -> str:
    """The text with line breaks and other control characters spelt out."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(words: Iterable[object], most: int = 8) -> str:
    shown = [f"{word!s:.60}" for word in islice(words, most + 1)]
    return ", ".join(shown if len(shown) <= most else [*shown[:most], "..."])


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
