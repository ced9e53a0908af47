"""Keep two processes from compiling the same thing. A claim is a lock on a file, and ends with its process.

Claims only save work: where they fail, each process compiles for itself.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

POLL_SECONDS = 0.02


@contextmanager
def claimed(path: Path, patience: float = 0) -> Iterator[bool]:
    """Whether the claim is ours, after waiting for at most `patience` seconds."""
    with ExitStack() as stack:
        ours = False
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            file, deadline = stack.enter_context(path.open("ab")), time.monotonic() + patience
            while not (ours := _try_lock(file)) and time.monotonic() < deadline:
                time.sleep(POLL_SECONDS)
        yield ours


def _try_lock(file: IO[bytes]) -> bool:
    if sys.platform == "win32":
        raise OSError("no flock")
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
