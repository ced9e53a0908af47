"""How hot loops are compiled. Import this only from a solver: it loads numba.

Compiled code has no reference counting, which would dominate small calls. So it can't allocate: Python makes
the arrays, groups them in NamedTuples, and passes them in. It releases the GIL, and must not be recursive.
"""

from collections.abc import Callable
from typing import TypeVar, cast

from numba import njit
from numba.extending import register_jitable

from bnb.kernels.cache import SourceKeyedCache

__all__ = ["inlined", "kernel", "subroutine"]

Function = TypeVar("Function", bound=Callable)

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compiled code that Python calls. It is cached on disk."""
    compiled = njit(nogil=True, **_OPTIONS)(function)
    compiled._cache = SourceKeyedCache(function)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Code that kernels call. It compiles faster than a kernel; called by a test, it runs as Python."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A subroutine that is copied into its callers, which saves passing every array of a state."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))
