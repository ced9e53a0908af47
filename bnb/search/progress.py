"""How a running search tells of its progress: to the user's function, or on a line of the terminal."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from bnb.errors import InputError
from bnb.problem.decimals import Number, shifted


class Progress(NamedTuple):
    """Where a search stands."""

    seconds: float
    objective: Number | None  # None until there is a schedule
    bound: Number
    nodes: int
    share: float | None = None  # of a proof in pieces: the part that is estimated to be done


Listener = Callable[[Progress], object]
# A function to call, or whether to show the line. None shows it on a terminal.
Wish = Listener | bool | None


def check_wish(wish: object) -> None:
    if not callable(wish) and wish not in (None, True, False):
        raise InputError(f"progress must be True, False, None or a function, not {wish!r:.40}")


@contextmanager
def listening(wish: Wish, digits: int) -> Iterator[Listener | None]:
    """The listener that `wish` asks for, for a search whose costs were scaled by `digits` powers of ten."""
    line = _Line()
    listener = wish if callable(wish) else line.draw

    def in_users_units(now: Progress) -> None:
        objective = None if now.objective is None else shifted(now.objective, -digits)
        listener(now._replace(objective=objective, bound=shifted(now.bound, -digits)))

    try:
        yield in_users_units if callable(wish) or (sys.stderr.isatty() if wish is None else wish) else None
    finally:
        line.clear()


def share_done(share: float) -> str:
    """Two digits, however small it is: that tells an hour from a year."""
    return f"about {min(99, 100 * share):.2g}%"


class _Line:
    def __init__(self) -> None:
        self._drawn = False

    def draw(self, now: Progress) -> None:
        best = "none" if now.objective is None else now.objective
        done = "" if now.share is None else f"  {share_done(now.share)} done"
        line = f"{now.seconds:6.1f} s  best {best}  bound {now.bound}{done}  nodes {now.nodes:,}"
        with suppress(OSError, ValueError):  # a line that wraps can't be drawn over
            line = line[: (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1]
        self._write(line)
        self._drawn = True

    def clear(self) -> None:
        if self._drawn:
            self._write("")

    def _write(self, text: str) -> None:
        print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)
