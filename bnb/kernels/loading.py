"""What happens at a kernel's first call: it is loaded from the cache, awaited, or compiled."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from numba.core.compiler_lock import global_compiler_lock

from bnb.kernels.cache import cache_root, claimed, is_writable
from bnb.search import off_the_clock
from bnb.search.forks import delaying_forks

# A process that takes longer over a kernel is taken for frozen.
PATIENCE_SECONDS = 60

_before_compiling: ContextVar[Callable[[], object] | None] = ContextVar("before_compiling", default=None)


@contextmanager
def before_compiling(call: Callable[[], object]) -> Iterator[None]:
    """Within the block, `call` hears of each kernel that the cache lacks."""
    token = _before_compiling.set(call)
    try:
        yield
    finally:
        _before_compiling.reset(token)


def load_or_compile(kernel: Any, signature: Any) -> Any:
    """In place of a kernel's `compile`. If another process is compiling it, wait for that one's code."""
    with off_the_clock(), delaying_forks(), global_compiler_lock, ExitStack() as stack:
        file = kernel._cache.file_of(signature, kernel.targetctx)
        if signature not in kernel.overloads and not kernel._cache.holds(signature, kernel.targetctx):
            if call := _before_compiling.get():
                call()
            _announce(kernel.py_func.__module__.split(".")[1])
            stack.enter_context(claimed(file.with_suffix(".claim"), PATIENCE_SECONDS))
            if gc.isenabled():  # collecting among the compiler's millions of objects frees next to nothing
                gc.disable()
                stack.callback(gc.enable)
        return type(kernel).compile(kernel, signature)


@cache
def _announce(package: str) -> None:
    problem = package.replace("_", "-")
    note = f"Can't write to {cache_root()}, so every run compiles; set NUMBA_CACHE_DIR."
    note = "This happens once, and is off the clock." if is_writable() else note
    print(f"Compiling the {problem} solver. {note}", file=sys.stderr, flush=True)
