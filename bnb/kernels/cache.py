"""The disk cache of compiled kernels.

Numba's own goes stale when a callee in another file changes, ignores bounds checking, and lies beside the
sources, which may be read-only. This one has a folder per version of a module's sources.
Numba also writes its index before the file that it names, and reuses the names; here there is no index.
"""

import glob
import hashlib
import os
import pickle
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import llvmlite
import numba
from filelock import FileLock
from numba.core import caching, serialize
from platformdirs import user_cache_path

from bnb.search.sources import source_hash


@cache
def cache_root() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen, "bnb-scheduling") if chosen else user_cache_path("bnb-scheduling")


def is_writable() -> bool:
    with suppress(OSError):
        cache_root().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_root()).close()
        return True
    return False


@contextmanager
def claimed(lock_file: Path, patience: float = 0) -> Iterator[bool]:
    """Whether we got the lock within `patience` seconds. Locks only keep processes from repeating work."""
    with ExitStack() as stack:
        lock = FileLock(lock_file)
        with suppress(OSError):  # as is a time-out
            stack.enter_context(lock.acquire(patience))
        yield lock.is_locked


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


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


class _Files:
    """A file per compiled form of one function. It is named after its key, and is whole or absent."""

    def __init__(self, stem: Path) -> None:
        self._stem = stem

    def load(self, key: Any) -> Any:
        stored_key, compiled = pickle.loads(self.content(key) or b"")
        return compiled if stored_key == key else None

    def content(self, key: Any) -> bytes | None:
        """None unless the file is as it was written: machine code with one wrong bit may still run."""
        with suppress(OSError):
            checksum, _, content = self.path(key).read_bytes().partition(b"\n")
            return content if checksum == _checksum(content) else None
        return None

    def save(self, key: Any, compiled: Any) -> None:
        draft = Path(f"{self._stem}.{uuid.uuid4().hex[:16]}.tmp")
        try:
            content = serialize.dumps((key, compiled))
            draft.write_bytes(_checksum(content) + b"\n" + content)
            draft.replace(self.path(key))
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._stem.parent.glob(f"{glob.escape(self._stem.name)}.*.nbc"):
            path.unlink(missing_ok=True)

    def path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr((numba.__version__, llvmlite.__version__, key)).encode()).hexdigest()
        return Path(f"{self._stem}.{digest[:16]}.nbc")


class SourceKeyedCache(caching.FunctionCache):
    _impl_class = _Storage

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(self.cache_path, self._impl.filename_base))

    def file_of(self, signature: Any, target_context: Any) -> Path:
        return self._cache_file.path(self._index_key(signature, target_context.codegen()))

    def holds(self, signature: Any, target_context: Any) -> bool:
        return self._cache_file.content(self._index_key(signature, target_context.codegen())) is not None

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        with suppress(Exception):  # a file that is missing or damaged is a miss
            # Skips numba's loading of its whole compiler, which costs more than a small instance's search.
            return self._load_overload(signature, target_context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk is no error
            super().save_overload(signature, compiled)
