"""Make numba write less LLVM code for the NamedTuples that kernels pass around.

It would take one apart at every call, put it together in every function, and copy it from the stack at every
use. LLVM removes all of that again, but that takes a quarter of the time of compiling the job shop.
"""

from typing import Any

from numba import types
from numba.core import compiler, lowering
from numba.core.compiler_machinery import register_pass
from numba.core.datamodel import default_manager, models
from numba.core.typed_passes import NativeLowering


class _Whole(models.TupleModel):
    """A tuple that is one argument."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


def _model(manager: Any, kind: Any) -> Any:
    """The table of models is global, and a user's own numba code must stay as it is."""
    ours = kind.instance_class.__module__.startswith("bnb.")
    return (_Whole if ours else models.TupleModel)(manager, kind)


default_manager.register(types.NamedTuple, _model)


class _Lower(lowering.Lower):
    """A tuple that is an argument, and is never assigned, needs no place on the stack."""

    def init(self) -> None:
        super().init()
        self._held: dict[str, Any] = {}

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        is_tuple = isinstance(self.typeof(name), types.BaseNamedTuple)
        if is_tuple and argidx is not None and self._assignments(name) == 1:
            self._held[name] = value
        else:
            super().storevar(value, name, argidx)

    def loadvar(self, name: str) -> Any:
        return self._held[name] if name in self._held else super().loadvar(name)

    def delvar(self, name: str) -> None:
        if name not in self._held:
            super().delvar(name)

    def _assignments(self, name: str) -> int:
        targets = (getattr(each, "target", None) for block in self.blocks.values() for each in block.body)
        return sum(getattr(target, "name", None) == name for target in targets)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "bnb_lowering"
    lowering_class = _Lower


class Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [
            (_Lowering if kind is NativeLowering else kind, note) for kind, note in manager.passes
        ]
        manager.finalize()
        return [manager]
