"""Sets as the bits of an int64, for kernels. Each function is one instruction on most processors."""

from typing import Any

from numba import types
from numba.core import cgutils

from bnb.kernels.instructions import Call, compiled


def _result(bits: Any) -> Any:
    return types.int64 if bits in (types.int64, types.uint64) else None


def _emit_highest_bit(call: Call) -> Any:
    (bits,) = call.values
    return call.builder.xor(call.builder.ctlz(bits, cgutils.true_bit), bits.type(63))


@compiled(_result, lambda call: call.builder.ctpop(call.values[0]))
def count_bits(bits: int) -> int:
    return (int(bits) % 2**64).bit_count()


@compiled(_result, lambda call: call.builder.cttz(call.values[0], cgutils.false_bit))
def lowest_bit(bits: int) -> int:
    """The position of the lowest bit that is set; 64 if there is none."""
    return count_bits(~int(bits) & (int(bits) - 1))


@compiled(_result, _emit_highest_bit)
def highest_bit(bits: int) -> int:
    """The position of the highest bit that is set. There must be one."""
    return (int(bits) % 2**64).bit_length() - 1
