"""numba's compiler, less the work that kernels have no use for.

numba optimises every function and makes its machine code, and then does both again inside each caller, at
every depth. Here a helper is only translated, and the kernel that uses it does the rest once.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba import types
from numba._dynfunc import make_function
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.types.functions import BaseFunction

from rtpitch.compiler.vectors import address, addressable

# These serve `with` blocks, closures, whole-array expressions, parallel loops and reference counts.
_NEEDLESS_PASSES = {
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    typed_passes.NopythonRewrites,
    typed_passes.DumpParforDiagnostics,
    typed_passes.IRLegalization,
}


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """Left to the passes over the whole kernel."""
        ll_module.data_layout = self._codegen._data_layout


class _HelperLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _placeholder(library: _HelperLibrary, description: Any, environment: Any) -> Any:
    """numba tells a function's versions apart by their entry points, so a helper has one that never runs."""
    library.finalize()
    return make_function(description.lookup_module(), "helper", "", 0, environment, (library,))


class _Lower(Lower):
    """Reads and writes one number of an array in a few instructions, where numba writes dozens."""

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (place := self._element(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        return self.context.cast(self.builder, self.builder.load(place), self.typeof(value.name).dtype, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        if (place := self._element(target_var, index_var)) is None:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        return self.builder.store(self._cast_var(value_var, self.typeof(target_var.name).dtype), place)

    def _element(self, array: Any, index: Any) -> Any:
        """A pointer, or None for any other kind of indexing."""
        kinds = self.typeof(array.name), self.typeof(index.name)
        if not (isinstance(kinds[0], types.Array) and addressable(*kinds, *types.number_domain)):
            return None
        if kinds[0].ndim != getattr(kinds[1], "count", 1):
            return None
        values = self.loadvar(array.name), self.loadvar(index.name)
        content = self.context.get_data_type(kinds[0].dtype)
        return address(self.context, self.builder, kinds, values, content, wrap=True)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "rtpitch_lowering"
    lowering_class = _Lower


@contextmanager
def _remembering_signatures() -> Iterator[None]:
    """numba tries every overload of an operator at each use, several times over. Once for each type will do.

    The caller holds numba's compiler lock, so no other function is being typed meanwhile.
    """
    resolve: Any = BaseFunction.get_call_type
    known: dict[Any, Any] = {}

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, context, arguments, keywords)
        key = function, *arguments
        if key not in known:
            known[key] = resolve(function, context, arguments, keywords)
        return known[key]

    setattr(BaseFunction, "get_call_type", remembered)  # noqa: B010
    try:
        yield
    finally:
        setattr(BaseFunction, "get_call_type", resolve)  # noqa: B010


@contextmanager
def _collecting_no_garbage() -> Iterator[None]:
    """The compiler makes millions of objects that live until it ends, so looking among them is time lost."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


class Pipeline(Compiler):
    def compile_extra(self, func: Any) -> Any:
        if self.state.flags.no_cpython_wrapper:
            self.state.targetctx = self.state.targetctx.subtarget(get_executable=_placeholder)
            self.state.library = _HelperLibrary(self.state.targetctx.codegen(), func.__qualname__)
            return super().compile_extra(func)
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        with _collecting_no_garbage(), _remembering_signatures():
            return super().compile_extra(func)

    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        manager.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, job)
            for step, job in manager.passes
            if step not in _NEEDLESS_PASSES
        ]
        manager.finalize()
        return [manager]
