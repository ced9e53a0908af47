"""The disk cache of compiled kernels.

Numba's own goes stale when a callee in another file changes, ignores bounds checking, and lies beside the
sources, which may be read-only. This one has a folder per version of a module's sources.
"""

import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

from numba import config
from numba.core import caching
from platformdirs import user_cache_path

from bnb.search.sources import source_hash


@cache
def cache_root() -> Path:
    """The first usable of NUMBA_CACHE_DIR, the user's cache folder, and a folder for this process alone."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    root = Path(chosen, "bnb-scheduling") if chosen else user_cache_path("bnb-scheduling")
    with suppress(OSError):
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
        return root
    print(f"Can't write to {root}, so every run compiles; set NUMBA_CACHE_DIR.", file=sys.stderr)
    return Path(_scratch().name)


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="bnb-")


@cache
def _announce(package: str) -> None:
    problem = package.replace("_", "-")
    print(
        f"Compiling the {problem} solver. This happens once, and is off the clock.",
        file=sys.stderr,
        flush=True,
    )


class _Locator(caching.UserProvidedCacheLocator):
    def __init__(self, function: Callable, file: str) -> None:
        self._py_file, self._lineno = file, function.__code__.co_firstlineno
        checked = "-checked" if config.BOUNDSCHECK else ""
        self._cache_path = str(
            cache_root() / f"{function.__module__}-{source_hash(function.__module__)}{checked}"
        )

    @classmethod
    def from_function(cls, function: Callable, file: str) -> "_Locator":
        return cls(function, file)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes: ClassVar = [_Locator]


class SourceKeyedCache(caching.FunctionCache):
    _impl_class = _Storage

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            # Skips numba's loading of its whole compiler, which costs more than a small instance's search.
            compiled = self._load_overload(signature, target_context)
        except Exception:  # a damaged file is a miss
            compiled = None
            with suppress(OSError):
                self.flush()
        if compiled is None:
            _announce(self._py_func.__module__.split(".")[1])
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from filelock import FileLock

        # Two processes that saved at once could give two signatures the same file. A full disk is no error.
        with suppress(OSError), FileLock(cache_root() / "lock"):
            super().save_overload(signature, compiled)
