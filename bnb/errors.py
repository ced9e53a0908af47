"""The errors that callers are meant to catch."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message is one line: the file, the place and the cause, as far as they are known."""


class ScheduleError(ValueError):
    """A schedule breaks a rule of its problem. The message names the violation."""


class CertificateError(ValueError):
    """A certificate doesn't prove its bound for this instance. The message names the step that fails."""


class InputWarning(UserWarning):
    """Input that was read, but perhaps not as its author meant it."""


class Unsupported(Exception):
    """Raised by a method when the instance is past one of its limits. The message says which."""


def unknown(kind: str, word: object, choices: Iterable[str]) -> str:
    """Say that `word` is none of `choices`, and suggest the one that was probably meant."""
    choices = list(choices)
    if close := get_close_matches(str(word).lower()[:100], choices, n=1):
        hint = f"did you mean {close[0]!r}?"
    else:
        hint = f"choose from {', '.join(choices)}" if choices else "there are none"
    return f"unknown {kind} {word!r:.60}; {hint}"
