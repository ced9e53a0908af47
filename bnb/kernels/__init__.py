"""How hot loops are compiled. Import this only from a solver: it loads numba.

Compiled code has no reference counting, which would dominate small calls. So it can't allocate: Python makes
the arrays, groups them in NamedTuples, and passes them in. It releases the GIL, and must not be recursive.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from numba import njit
from numba.core.registry import cpu_target

from bnb.kernels.cache import SourceKeyedCache
from bnb.kernels.loading import load_or_compile
from bnb.kernels.subroutines import register

__all__ = ["allocating", "inlined", "kernel", "subroutine"]

Function = TypeVar("Function", bound=Callable)


def kernel(function: Function) -> Function:
    """Compiled code that Python calls. It is cached on disk."""
    flags = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}  # as for subroutines
    return _cached(function, nogil=True, **flags)


def allocating(function: Function) -> Function:
    """Plain `numba.njit`, as a user has it, with a kernel's cache. For the built-in rules of `tree`."""
    cpu_target.target_context.refresh()  # cached code needs numba's allocator, which our cache doesn't load
    return _cached(function)


def _cached(function: Callable, **flags: Any) -> Any:
    compiled = njit(**flags)(function)
    compiled._cache = SourceKeyedCache(function)
    compiled.compile = partial(load_or_compile, compiled)
    return compiled


def subroutine(function: Function) -> Function:
    """Code that kernels call. It compiles faster than a kernel; called by a test, it runs as Python."""
    register(function, inline=False)
    return function


def inlined(function: Function) -> Function:
    """A subroutine that is copied into its callers, which saves passing every array of a state."""
    register(function, inline=True)
    return function
