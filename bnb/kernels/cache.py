"""The disk cache of compiled kernels.

Numba's own goes stale when a callee in another file changes, ignores bounds checking, and lies beside the
sources, which may be read-only. This one has a folder per version of a module's sources.
Numba also writes its index before the file that it names, and reuses the names; here there is no index.
"""

import glob
import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import llvmlite
import numba
from numba.core import caching, serialize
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
        checked = "-checked" if numba.config.BOUNDSCHECK else ""
        self._cache_path = str(
            cache_root() / f"{function.__module__}-{source_hash(function.__module__)}{checked}"
        )

    @classmethod
    def from_function(cls, function: Callable, file: str) -> "_Locator":
        return cls(function, file)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes: ClassVar = [_Locator]


class _Files:
    """A file per compiled form of one function. It is named after its key, and is whole or absent."""

    def __init__(self, stem: Path) -> None:
        self._stem = stem

    def load(self, key: Any) -> Any:
        stored_key, compiled = pickle.loads(self._path(key).read_bytes())
        return compiled if stored_key == key else None

    def save(self, key: Any, compiled: Any) -> None:
        draft = Path(f"{self._stem}.{uuid.uuid4().hex[:16]}.tmp")
        try:
            draft.write_bytes(serialize.dumps((key, compiled)))
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._stem.parent.glob(f"{glob.escape(self._stem.name)}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr((numba.__version__, llvmlite.__version__, key)).encode()).hexdigest()
        return Path(f"{self._stem}.{digest[:16]}.nbc")


class SourceKeyedCache(caching.FunctionCache):
    _impl_class = _Storage

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(self.cache_path, self._impl.filename_base))

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        compiled = None
        with suppress(Exception):  # a file that is missing or damaged is a miss
            # Skips numba's loading of its whole compiler, which costs more than a small instance's search.
            compiled = self._load_overload(signature, target_context)
        if compiled is None:
            _announce(self._py_func.__module__.split(".")[1])
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk is no error
            super().save_overload(signature, compiled)
