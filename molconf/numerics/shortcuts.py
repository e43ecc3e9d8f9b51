"""Work that Numba may skip, which shortens the first run and the start of every other.

These override private steps of Numba, so a version that was not tried keeps its own way.
"""

from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

_TRIED = numba.version_info.short <= (0, 68)


class _OptimisedOnce(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """The passes over the whole module repeat those over each function."""
        ll_module.data_layout = self._final_module.data_layout


class _OnlyLinked(_OptimisedOnce):
    def _optimize_final_module(self) -> None:
        """Each caller optimises its own copy, so the original needs no machine code."""
        self._shared_module = self._final_module.clone()
        for copy, original in zip(self._shared_module.functions, self._final_module.functions):
            if not original.is_declaration and original.linkage.name != "internal":
                copy.linkage, original.linkage = "linkonce_odr", "available_externally"


class _Pipeline(Compiler):
    def compile_extra(self, func: Any) -> Any:
        kind = _OnlyLinked if self.state.flags.no_cpython_wrapper else _OptimisedOnce
        self.state.library = kind(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class _QuickCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Finished code needs only the runtime, and none of the modules that write code."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)
        return None


PIPELINE = _Pipeline if _TRIED else Compiler


def load_quickly(dispatcher: Any) -> None:
    """Let a cached kernel load without the compiler being set up."""
    if _TRIED and hasattr(dispatcher, "_cache"):
        dispatcher._cache = _QuickCache(dispatcher.py_func)  # noqa: SLF001
