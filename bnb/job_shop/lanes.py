"""Sixteen numbers side by side, for kernels: a vector register where the processor has them.

Arithmetic works lane by lane, and spreads a plain number over all lanes. A comparison gives an integer with a
bit per lane. These functions exist in compiled code only.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16

# For annotations: Python never holds such a value.
Lanes = Any


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), WIDTH))


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """`array[start : start + WIDTH]` of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_array(array)(context, builder, values[0])
        first = context.cast(builder, values[1], start, types.intp)
        if context.enable_boundscheck:
            for index in (first, builder.add(first, first.type(WIDTH - 1))):
                cgutils.do_boundscheck(context, builder, index, view.nitems)
        vector = context.get_value_type(signature.return_type)
        return builder.load(builder.bitcast(builder.gep(view.data, [first]), vector.as_pointer()), align=1)

    return _Lanes(array.dtype)(array, start), generate


@intrinsic
def blend(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """The lanes of `chosen` whose bit is set in `mask`, and the others of `otherwise`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = context.cast(builder, values[0], mask, types.uint16)
        flags = builder.bitcast(bits, ir.VectorType(ir.IntType(1), WIDTH))
        return builder.select(flags, values[1], _spread(context, builder, values[2], otherwise, chosen))

    return chosen(mask, chosen, otherwise), generate


@intrinsic
def floats(_: Any, lanes: Any) -> Any:
    """Integer lanes as 32-bit floats."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sitofp(values[0], ir.VectorType(ir.FloatType(), WIDTH))

    return _Lanes(types.float32)(lanes), generate


@intrinsic
def lane_of(_: Any, lanes: Any, lane: Any) -> Any:
    """The number in one lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return lanes.dtype(lanes, lane), generate


@intrinsic
def highest_bit(_: Any, mask: Any) -> Any:
    """The position of the highest set bit of a mask that isn't 0."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.xor(builder.ctlz(values[0], cgutils.true_bit), ir.IntType(64)(63))

    return types.int64(types.int64), generate


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: _Lanes) -> Any:
    if isinstance(kind, _Lanes):
        return value
    empty = ir.Constant(context.get_value_type(lanes), None)
    single = builder.insert_element(empty, context.cast(builder, value, kind, lanes.dtype), ir.IntType(32)(0))
    return builder.shuffle_vector(single, empty, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _lanewise(on_integers: Callable | None, on_floats: Callable | None, result: Any = None) -> Any:
    """An intrinsic with lanes on the left, and lanes of the same type or a number on the right."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        emit: Any = on_floats if isinstance(left.dtype, types.Float) else on_integers

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, values[0], _spread(context, builder, values[1], right, left))

        return (result or left)(left, right), generate

    return apply


def _comparison(sign: str) -> Any:
    def mask(builder: Any, flags: Any) -> Any:
        return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))

    return _lanewise(
        lambda builder, left, right: mask(builder, builder.icmp_signed(sign, left, right)),
        lambda builder, left, right: mask(builder, builder.fcmp_ordered(sign, left, right)),
        types.int64,
    )


def _define(symbol: Callable, apply: Any) -> None:
    @overload(symbol, jit_options={"_nrt": False, "forceinline": True})
    def _(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if isinstance(left, _Lanes) else None


larger = _lanewise(
    lambda builder, left, right: builder.select(builder.icmp_signed(">", left, right), left, right), None
)
_define(operator.add, _lanewise(ir.IRBuilder.add, ir.IRBuilder.fadd))
_define(operator.sub, _lanewise(ir.IRBuilder.sub, ir.IRBuilder.fsub))
_define(operator.mul, _lanewise(ir.IRBuilder.mul, ir.IRBuilder.fmul))
_define(operator.truediv, _lanewise(None, ir.IRBuilder.fdiv))
_define(operator.lt, _comparison("<"))
_define(operator.le, _comparison("<="))
_define(operator.gt, _comparison(">"))
