"""Compile the functions that kernels call to LLVM code, and no further.

Numba would optimise each one with all that it calls, and make machine code that nothing runs. It would also
do that anew for each kind of caller.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing import fold_arguments
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _Unfinished(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """The kernel does that, once."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


def _widened(kind: Any) -> Any:
    """Arithmetic is in 64 bits anyway, and each mix of argument types would be compiled anew."""
    kind = types.unliteral(kind)
    narrow = isinstance(kind, types.Integer) and kind.bitwidth < 64
    return types.int64 if narrow else kind


def register(function: Callable, inline: bool) -> None:
    parameters = inspect.signature(function)

    @cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags, target = compiler.Flags(), cpu_target.target_context
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model, flags.forceinline = False, "numpy", inline
        library = _Unfinished(target.codegen(), function.__qualname__)
        return compiler.compile_extra(
            cpu_target.typing_context, target, function, arguments, None, flags, {}, library
        )

    class Typing(AbstractTemplate):
        key = function

        def generic(self, given: Any, named: Any) -> Any:
            arguments = fold_arguments(
                parameters,
                given,
                named,
                lambda i, p, kind: _widened(kind),
                lambda i, p, value: types.Omitted(value),
                None,
            )
            return compiled(tuple(arguments)).signature.replace(pysig=parameters)

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        callee = compiled(tuple(signature.args))
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, values)
