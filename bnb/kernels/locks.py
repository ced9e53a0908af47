"""Locks for kernels that share an array among threads: the elements of an integer array, 0 when free."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    locks = context.make_array(kind)(context, builder, values[0])
    return cgutils.get_item_pointer(
        context, builder, kind, locks, values[1:], boundscheck=context.enable_boundscheck
    )


@intrinsic
def try_lock(_: Any, locks: Any, index: Any) -> Any:
    """Take `locks[index]` and return True, or return False at once if another thread has it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lock = _address(context, builder, signature, values)
        before = builder.atomic_rmw("xchg", lock, context.get_constant(locks.dtype, 1), "acquire")
        return cgutils.is_null(builder, before)

    return types.boolean(locks, types.intp), generate


@intrinsic
def unlock(_: Any, locks: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lock = _address(context, builder, signature, values)
        builder.store_atomic(context.get_constant(locks.dtype, 0), lock, "release", locks.dtype.bitwidth // 8)
        return context.get_dummy_value()

    return types.none(locks, types.intp), generate
