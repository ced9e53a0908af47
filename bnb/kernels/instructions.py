"""Give kernels operations that are written in LLVM, and a type for its generic vectors.

LLVM maps those to whatever registers the processor has.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, overload, register_model, type_callable

Function = TypeVar("Function", bound=Callable)


class VectorType(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(
            manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.lanes)
        )


class Call:
    """One call of an operation, while its code is generated."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder = context, builder
        self.types, self.values, self.result = signature.args, values, signature.return_type

    def spread(self, index: int, like: VectorType) -> Any:
        """An argument as a vector of that type: a number stands in every lane."""
        if isinstance(self.types[index], VectorType):
            return self.values[index]
        empty = self.context.get_value_type(like)(None)
        first = self.builder.insert_element(empty, self.cast(index, like.dtype), ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), like.lanes)(None))

    def flags(self, index: int, lanes: int) -> Any:
        """An argument that is a set of lanes, as a vector of truth values."""
        bits = self.builder.trunc(self.cast(index, types.int64), ir.IntType(lanes))
        return self.builder.bitcast(bits, ir.VectorType(ir.IntType(1), lanes))

    def address(self, vector: VectorType, start: Any) -> Any:
        """Where the vector lies that begins at `start` in the first argument, a contiguous array."""
        array = self.context.make_array(self.types[0])(self.context, self.builder, self.values[0])
        if self.context.enable_boundscheck:
            for index in (start, self.builder.add(start, start.type(vector.lanes - 1))):
                cgutils.do_boundscheck(self.context, self.builder, index, array.nitems)
        first = self.builder.gep(array.data, [start])
        return self.builder.bitcast(first, self.context.get_value_type(vector).as_pointer())

    def cast(self, index: int, kind: Any) -> Any:
        return self.context.cast(self.builder, self.values[index], self.types[index], kind)


def compiled(result: Callable, emit: Callable[[Call], Any]) -> Callable[[Function], Function]:
    """In a kernel the function is the code of `emit`, and has the type `result(*its arguments' types)`."""

    def register(function: Function) -> Function:
        type_callable(function)(lambda _: result)
        lower_builtin(function, types.VarArg(types.Any))(lambda *parts: emit(Call(*parts)))
        return function

    return register


def define(symbol: Callable, emit: Callable[[Any, Any, Any], Any], result: Any = None) -> None:
    """An operator with a vector on its left, and on its right one of the same type or a number."""

    def generate(call: Call) -> Any:
        return emit(call.builder, call.values[0], call.spread(1, call.types[0]))

    @compiled(lambda left, right: result or left, generate)
    def apply(left: Any, right: Any) -> Any:
        return symbol(left, right)

    @overload(symbol, jit_options={"_nrt": False, "forceinline": True})
    def _(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if isinstance(left, VectorType) else None
