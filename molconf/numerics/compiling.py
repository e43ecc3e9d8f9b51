"""The decorators that compile hot loops."""

from collections.abc import Callable
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from numba.extending import typeof_impl

from molconf.numerics import shortcuts
from molconf.numerics.arrays import Floats
from molconf.numerics.kernel_cache import compile_or_load, fingerprint

# Kernels cast their indices with this, or a callee would be compiled once for each integer type.
as_index = cast(Callable[[Any], int], np.int64)

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ROOT = Path(__file__).parents[2]
_SETTINGS = {"error_model": "numpy", "no_cfunc_wrapper": True}


class _Linked:
    """A kernel that has no entry for Python. Other kernels see its dispatcher in its place."""

    def __init__(self, function: Callable[..., Any], **settings: Any) -> None:
        update_wrapper(self, function)
        settings |= _SETTINGS | {"no_cpython_wrapper": True}
        self.dispatcher = numba.njit(**settings)(function)

    def __call__(self, *arguments: Any, **named: Any) -> NoReturn:
        raise TypeError(
            f"{self.dispatcher.__name__} can be called only from another kernel. Mark it @kernel"
            " to call it from Python."
        )


@typeof_impl.register(_Linked)
def _type_of_linked(value: _Linked, context: Any) -> Any:
    return typeof_impl(value.dispatcher, context)


def kernel(function: _Function) -> _Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    return _compiled(function)


def linked(function: _Function) -> _Function:
    """Compile a kernel that only other kernels may call. A call from Python raises TypeError."""
    return cast(_Function, _Linked(function, **shortcuts.compiler_settings(allocates=True)))


def inlined(function: _Function) -> _Function:
    """Compile a `linked` kernel that allocates nothing, and costs no call."""
    settings = shortcuts.compiler_settings(allocates=False)
    return cast(_Function, _Linked(function, forceinline=True, **settings))


def embedded(function: _Function) -> _Function:
    """Compile a large kernel as part of its one caller's text, so that it is compiled only once."""
    return _compiled(function, inline="always")


def reordering_kernel(function: _Function) -> _Function:
    """Return a kernel whose sums the compiler may reorder and vectorise.

    Call it from Python only.

    A calling kernel would hold a copy that rounds differently. Which copy runs depends on what is
    cached, so a seed would give one result in the run that compiles and another ever after.
    """
    return _compiled(function, fastmath={"reassoc", "contract", "arcp", "nsz"})


def _compiled(function: _Function, **settings: Any) -> _Function:
    # Numba names its cache after the function and notices edits to that one file only, yet the
    # compiled code holds copies of the kernels and constants that the file imports.
    function.__qualname__ += f"_{fingerprint(_ROOT, function.__module__)}"
    if not shortcuts.private:
        function.__qualname__ += "_public"
    settings |= _SETTINGS | shortcuts.compiler_settings(allocates=True) | {"nogil": True}
    try:
        compiled = numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        return cast(_Function, numba.njit(**settings)(function))
    shortcuts.load_quickly(compiled)
    if hasattr(compiled, "compile"):  # it has none if NUMBA_DISABLE_JIT is set
        compiled.compile = partial(compile_or_load, compiled, compiled.compile)
    return cast(_Function, compiled)


@inlined
def fill(values: Floats, value: float) -> None:
    """Set every element to `value`. `values[:] = value` takes far longer to compile."""
    for k in range(values.size):
        values.flat[k] = value
