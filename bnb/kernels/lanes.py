"""Vectors for kernels: numbers side by side, one to a lane.

Each operation is written twice: in NumPy, which says what it means, and in LLVM. The auto-vectoriser is no
substitute: it keeps no vector in a register from one pass of a loop to the next. Arithmetic works lane by
lane, spreads a plain number on its right over all lanes, and wraps at the width of a lane. A set of lanes is
an integer with a bit for each; in a kernel, a comparison gives one.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from bnb.kernels.instructions import Call, VectorType, compiled, define

LANES = 32
HALF = 16
EVERY_LANE = 2**LANES - 1

Vector = Any  # an array in Python, and a register in a kernel

_INT64 = ir.IntType(64)


def _emit_load(call: Call) -> Any:
    start = call.cast(1, types.int64) if len(call.values) > 1 else _INT64(0)
    return call.builder.load(call.address(call.result, start), align=1)


def _emit_store(call: Call) -> Any:
    call.builder.store(call.values[1], call.address(call.types[1], _INT64(0)), align=1)
    return cgutils.voidptr_t(None)


def _emit_larger(call: Call) -> Any:
    left, right = call.values[0], call.spread(1, call.result)
    return call.builder.select(call.builder.icmp_signed(">", left, right), left, right)


def _emit_smaller(call: Call) -> Any:
    left, right = call.values[0], call.spread(1, call.result)
    return call.builder.select(call.builder.icmp_signed("<", left, right), left, right)


def _emit_blend(call: Call) -> Any:
    return call.builder.select(call.flags(0, call.result.lanes), call.values[1], call.spread(2, call.result))


def _emit_below(call: Call) -> Any:
    return _comparison("<")(call.builder, call.values[0], call.spread(1, call.types[0]))


def _emit_least(call: Call) -> Any:
    builder, vector, count = call.builder, call.values[0], call.types[0].lanes
    lane = vector.type.element
    name = f"llvm.vector.reduce.umin.v{count}i{lane.width}"
    reduce = cgutils.get_or_insert_function(builder.module, ir.FunctionType(lane, [vector.type]), name)
    chosen = builder.select(call.flags(1, count), vector, vector.type([-1] * count))
    return builder.zext(builder.call(reduce, [chosen]), _INT64)


def _running_maximum(forwards: bool) -> Callable:
    """Sklansky's scan: in blocks of doubling size, the later half takes in the last of the earlier half."""

    def emit(call: Call) -> Any:
        builder, vector, count = call.builder, call.values[0], call.result.lanes
        for half in (1 << step for step in range(count.bit_length() - 1)):
            sources = [lane // half * half - 1 if lane & half else lane for lane in range(count)]
            if not forwards:
                sources = [count - 1 - source for source in reversed(sources)]
            moved = builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), count)(sources))
            vector = builder.select(builder.icmp_signed(">", vector, moved), vector, moved)
        return vector

    return emit


def _emit_floats(call: Call) -> Any:
    return call.builder.sitofp(call.values[0], call.context.get_value_type(call.result))


def _arithmetic(on_integers: Callable, on_floats: Callable) -> Callable:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        return (on_integers if isinstance(left.type.element, ir.IntType) else on_floats)(builder, left, right)

    return emit


def _comparison(sign: str) -> Callable:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        compare = builder.icmp_signed if isinstance(left.type.element, ir.IntType) else builder.fcmp_ordered
        return builder.zext(builder.bitcast(compare(sign, left, right), ir.IntType(left.type.count)), _INT64)

    return emit


define(operator.add, _arithmetic(ir.IRBuilder.add, ir.IRBuilder.fadd))
define(operator.sub, _arithmetic(ir.IRBuilder.sub, ir.IRBuilder.fsub))
define(operator.mul, _arithmetic(ir.IRBuilder.mul, ir.IRBuilder.fmul))
define(operator.truediv, ir.IRBuilder.fdiv)
define(operator.lt, _comparison("<"), types.int64)
define(operator.le, _comparison("<="), types.int64)
define(operator.gt, _comparison(">"), types.int64)


@compiled(lambda like, number: VectorType(like.dtype, LANES), lambda call: call.spread(1, call.result))
def filled(like: np.ndarray, number: int) -> Vector:
    """`number` in all `LANES`, at the width of the array `like`."""
    return np.full(LANES, number, like.dtype)


@compiled(lambda row: VectorType(row.dtype, LANES), _emit_load)
def load(row: np.ndarray) -> Vector:
    """A contiguous row of `LANES` numbers."""
    return row.copy()


@compiled(lambda array, start: VectorType(array.dtype, LANES), _emit_load)
def load_from(array: np.ndarray, start: int) -> Vector:
    """`LANES` numbers of a contiguous array."""
    return array[start : start + LANES].copy()


@compiled(lambda array, start: VectorType(array.dtype, HALF), _emit_load)
def load_half(array: np.ndarray, start: int) -> Vector:
    """`HALF` numbers of a contiguous array."""
    return array[start : start + HALF].copy()


@compiled(lambda row, vector: types.none, _emit_store)
def store(row: np.ndarray, vector: Vector) -> None:
    row[: len(vector)] = vector


@compiled(lambda vector, other: vector, _emit_larger)
def larger(vector: Vector, other: Vector | int) -> Vector:
    """The greater integer in each lane."""
    return np.maximum(vector, other)


@compiled(lambda vector, other: vector, _emit_smaller)
def smaller(vector: Vector, other: Vector | int) -> Vector:
    """The lesser integer in each lane."""
    return np.minimum(vector, other)


@compiled(lambda vector: vector, _running_maximum(forwards=True))
def larger_so_far(vector: Vector) -> Vector:
    """In each lane, the greatest integer of that lane and the earlier ones."""
    return np.maximum.accumulate(vector)


@compiled(lambda vector: vector, _running_maximum(forwards=False))
def larger_from_here(vector: Vector) -> Vector:
    """In each lane, the greatest integer of that lane and the later ones."""
    return np.maximum.accumulate(vector[::-1])[::-1]


@compiled(lambda lanes, chosen, otherwise: chosen, _emit_blend)
def blend(lanes: int, chosen: Vector, otherwise: Vector | int) -> Vector:
    """`chosen` in a set of lanes, and `otherwise` in the rest."""
    return np.where(_flags(lanes, chosen), chosen, otherwise)


@compiled(lambda vector, limit: types.int64, _emit_below)
def below(vector: Vector, limit: int) -> int:
    """The set of lanes that hold less than `limit`, which must fit in one. Unlike `<`, it runs in Python."""
    return int((vector < limit) @ (1 << np.arange(len(vector))))


@compiled(lambda vector, lanes: types.int64, _emit_least)
def least(vector: Vector, lanes: int) -> int:
    """The least number in a set of lanes. The set isn't empty, and none of its numbers is negative."""
    return int(vector[_flags(lanes, vector)].min())


@compiled(lambda vector: VectorType(types.float32, vector.lanes), _emit_floats)
def floats(vector: Vector) -> Vector:
    """Integers as 32-bit floats."""
    return vector.astype(np.float32)


@compiled(lambda vector, lane: vector.dtype, lambda call: call.builder.extract_element(*call.values))
def lane_of(vector: Vector, lane: int) -> Any:
    return vector[lane]


def _flags(lanes: int, vector: Vector) -> np.ndarray:
    return lanes >> np.arange(len(vector)) & 1 == 1
