"""Every use of Numba's private names. Only shortcuts.py imports this.

Each shortcut that fails when it is used falls back on Numba's own way.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys
from numba.extending import intrinsic
from numba.np.arrayobj import _empty_nd_impl


class _OptimisedOnce(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """Skip the passes over each function, which those over the whole module repeat."""
        ll_module.data_layout = self._final_module.data_layout


class _OnlyLinked(_OptimisedOnce):
    def _optimize_final_module(self) -> None:
        """Make no machine code, since each caller optimises its own copy."""
        self._shared_module = self._final_module.clone()
        for copy, original in zip(self._shared_module.functions, self._final_module.functions):
            if not original.is_declaration and original.linkage.name != "internal":
                copy.linkage = "linkonce_odr"
                original.linkage = "available_externally"


class _Pipeline(Compiler):
    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        self._plain = lambda: Compiler(*arguments, **named)

    def compile_extra(self, func: Any) -> Any:
        try:
            kind = _OnlyLinked if self.state.flags.no_cpython_wrapper else _OptimisedOnce
            self.state.library = kind(self.state.targetctx.codegen(), func.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(func)
        except (AttributeError, TypeError):
            return self._plain().compile_extra(func)


class _QuickCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Load finished code, which needs the runtime but none of the modules that write code."""
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except (AttributeError, TypeError, OSError):
            return super().load_overload(sig, target_context)


def compiler_settings(allocates: bool) -> dict[str, Any]:
    """Return further arguments for `numba.njit`. Without allocation, no references are counted."""
    if allocates:
        return {"pipeline_class": _Pipeline}
    return {"pipeline_class": _Pipeline, "_nrt": False}


def load_quickly(dispatcher: Any) -> None:
    """Give a dispatcher the cache that loads without the compiler."""
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache = _QuickCache(dispatcher.py_func)  # noqa: SLF001


def _allocation(shape: Any, element: Any, cleared: bool) -> tuple[Any, Any]:
    """Write the few instructions in place. Numba compiles its own for each shape and element."""
    flat = isinstance(shape, types.Integer)
    kind = types.Array(element.dtype, 1 if flat else len(shape), "C")

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        try:
            sizes = values[:1] if flat else cgutils.unpack_tuple(builder, values[0])
            array = _empty_nd_impl(context, builder, kind, sizes)
            if cleared:
                cgutils.memset(builder, array.data, builder.mul(array.itemsize, array.nitems), 0)
            return array._getvalue()  # noqa: SLF001
        except (AttributeError, TypeError):
            return context.compile_internal(builder, _plain_zeros, signature, values)

    return kind(types.intp if flat else types.UniTuple(types.intp, kind.ndim), element), emit


def _plain_zeros(shape: Any, element: Any) -> Any:
    return np.zeros(shape, element)


@intrinsic
def empty(typing: Any, shape: Any, element: Any) -> Any:
    """`np.empty` for kernels."""
    return _allocation(shape, element, cleared=False)


@intrinsic
def zeros(typing: Any, shape: Any, element: Any) -> Any:
    """`np.zeros` for kernels."""
    return _allocation(shape, element, cleared=True)
