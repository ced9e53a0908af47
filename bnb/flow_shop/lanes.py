"""Vectors of 32 numbers for kernels, a job to a lane.

Each operation is written twice: in NumPy, which says what it means, and in LLVM's generic vectors, which are
mapped to whatever registers the processor has. The auto-vectoriser is no substitute: it keeps no vector in a
register from one machine to the next. Sums wrap at the width of a lane. A set of lanes is an integer with a
bit for each.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 32

Vector = np.ndarray
Function = TypeVar("Function", bound=Callable)


class _VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, _vector_of(manager.lookup(vector.dtype).get_value_type()))


def _compiled(result: Callable, emit: Callable) -> Callable[[Function], Function]:
    """In a kernel the function is `emit(builder, *arguments)`, of the type `result(*their types)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *operands)

    def register(function: Function) -> Function:
        type_callable(function)(lambda _: result)
        lower_builtin(function, types.VarArg(types.Any))(generate)
        return function

    return register


def _vector_of(lane: Any) -> Any:
    return ir.VectorType(lane, LANES)


def _broadcast(builder: Any, like: Any, number: Any) -> Any:
    """`number` in every lane of the vector type `like`. A vector stays as it is."""
    if isinstance(number.type, ir.VectorType):
        return number
    first = builder.insert_element(like(None), builder.trunc(number, like.element), ir.IntType(32)(0))
    return builder.shuffle_vector(first, like(None), _vector_of(ir.IntType(32))(None))


def _emit_filled(builder: Any, like: Any, number: Any) -> Any:
    return _broadcast(builder, _vector_of(like.type.pointee), number)


def _emit_load(builder: Any, row: Any) -> Any:
    return builder.load(builder.bitcast(row, _vector_of(row.type.pointee).as_pointer()), align=1)


def _emit_store(builder: Any, row: Any, vector: Any) -> Any:
    builder.store(vector, builder.bitcast(row, vector.type.as_pointer()), align=1)
    return cgutils.voidptr_t(None)


def _emit_plus(builder: Any, vector: Any, other: Any) -> Any:
    return builder.add(vector, _broadcast(builder, vector.type, other))


def _emit_larger(builder: Any, vector: Any, other: Any) -> Any:
    other = _broadcast(builder, vector.type, other)
    return builder.select(builder.icmp_signed(">", vector, other), vector, other)


def _emit_below(builder: Any, vector: Any, limit: Any) -> Any:
    flags = builder.icmp_signed("<", vector, _broadcast(builder, vector.type, limit))
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(64))


def _emit_least(builder: Any, vector: Any, lanes: Any) -> Any:
    lane = vector.type.element
    flags = builder.bitcast(builder.trunc(lanes, ir.IntType(LANES)), _vector_of(ir.IntType(1)))
    name = f"llvm.vector.reduce.umin.v{LANES}i{lane.width}"
    reduce = cgutils.get_or_insert_function(builder.module, ir.FunctionType(lane, [vector.type]), name)
    chosen = builder.select(flags, vector, vector.type([-1] * LANES))
    return builder.zext(builder.call(reduce, [chosen]), ir.IntType(64))


def _emit_add_ratio(builder: Any, total: Any, part: Any, whole: Any) -> Any:
    part, whole = (builder.sitofp(each, total.type) for each in (part, whole))
    return builder.fadd(total, builder.fdiv(part, builder.fadd(whole, total.type([1.0] * LANES))))


@_compiled(lambda like, number: _VectorType(like.dtype), _emit_filled)
def filled(like: np.ndarray, number: int) -> Vector:
    """`number` in every lane, at the width of the integer array `like`."""
    return np.full(LANES, number, like.dtype)


@_compiled(lambda row: _VectorType(row.dtype), _emit_load)
def load(row: np.ndarray) -> Vector:
    """A contiguous row of `LANES` numbers."""
    return row.copy()


@_compiled(lambda row, vector: types.none, _emit_store)
def store(row: np.ndarray, vector: Vector) -> None:
    row[:] = vector


@_compiled(lambda vector, other: vector, _emit_plus)
def plus(vector: Vector, other: Vector | int) -> Vector:
    return vector + other


@_compiled(lambda vector, other: vector, _emit_larger)
def larger(vector: Vector, other: Vector | int) -> Vector:
    return np.maximum(vector, other)


@_compiled(lambda vector, limit: types.int64, _emit_below)
def below(vector: Vector, limit: int) -> int:
    """The set of lanes that hold less than `limit`, which must fit in a lane."""
    return int((vector < limit) @ (1 << np.arange(LANES)))


@_compiled(lambda vector, lanes: types.int64, _emit_least)
def least(vector: Vector, lanes: int) -> int:
    """The least number in a set of lanes. The set isn't empty, and none of its numbers is negative."""
    return int(vector[lanes >> np.arange(LANES) & 1 == 1].min())


@_compiled(lambda total, part, whole: total, _emit_add_ratio)
def add_ratio(total: Vector, part: Vector, whole: Vector) -> Vector:
    """`total`, in single precision, plus `part` / (`whole` + 1)."""
    return total + part.astype(np.float32) / (whole.astype(np.float32) + 1)
