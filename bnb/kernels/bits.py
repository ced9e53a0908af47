"""Sets as the bits of an int64, for kernels. Each function is one instruction on most processors."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable


def count_bits(bits: int) -> int:
    return (int(bits) % 2**64).bit_count()


def lowest_bit(bits: int) -> int:
    """The position of the lowest bit that is set; 64 if there is none."""
    return count_bits(~int(bits) & (int(bits) - 1))


@type_callable(count_bits)
@type_callable(lowest_bit)
def _typer(_: Any) -> Any:
    return lambda bits: types.int64 if bits in (types.int64, types.uint64) else None


@lower_builtin(count_bits, types.Integer)
def _emit_count_bits(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    return builder.ctpop(values[0])


@lower_builtin(lowest_bit, types.Integer)
def _emit_lowest_bit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    return builder.cttz(values[0], cgutils.false_bit)
