"""Make a fork wait while another thread imports or compiles a solver.

The child would inherit that thread's locks, but not the thread, and hang at its own first solve.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# The hook that is registered last runs first. That of filelock would stop the thread that ours waits for.
from filelock import FileLock  # noqa: F401

_loading: list[int] = []  # a thread's id for each block that it is in
_changed = threading.Condition()


@contextmanager
def delaying_forks() -> Iterator[None]:
    with _changed:
        _loading.append(threading.get_ident())
    try:
        yield
    finally:
        with _changed:
            _loading.remove(threading.get_ident())
            _changed.notify_all()


def _wait_for_other_threads() -> None:
    _changed.acquire()
    _changed.wait_for(lambda: set(_loading) <= {threading.get_ident()})


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_wait_for_other_threads, after_in_parent=_changed.release, after_in_child=_changed.release
    )
