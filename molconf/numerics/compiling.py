"""How hot loops are compiled, and how their compiled code is kept fresh."""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from molconf.numerics.arrays import Floats
from molconf.numerics.shortcuts import PIPELINE, load_quickly

# Kernels cast their indices with this, or a callee would be compiled once for each integer type.
as_index = cast(Callable[[Any], int], np.int64)

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ROOT = Path(__file__).parents[2]
_SETTINGS = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": PIPELINE}


def kernel(function: _Function) -> _Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    return _compiled(function)


def linked(function: _Function, **settings: Any) -> _Function:
    """A kernel that only other kernels may call. A call from Python would crash."""
    settings |= _SETTINGS | {"no_cpython_wrapper": True}
    return cast(_Function, numba.njit(**settings)(function))


def inlined(function: _Function) -> _Function:
    """A `linked` kernel that allocates nothing, and costs no call."""
    return linked(function, forceinline=True, _nrt=False)


def embedded(function: _Function) -> _Function:
    """A large kernel whose text becomes part of its one caller, so that it is compiled once."""
    return _compiled(function, inline="always")


def reordering_kernel(function: _Function) -> _Function:
    """A kernel whose sums the compiler may reorder and vectorise. Call it from Python only.

    A calling kernel would hold a copy that rounds differently. Which copy runs depends on what is
    cached, so a seed would give one result in the run that compiles and another ever after.
    """
    return _compiled(function, fastmath={"reassoc", "contract", "arcp", "nsz"})


def _compiled(function: _Function, **settings: Any) -> _Function:
    # Numba names its cache after the function and notices edits to that one file only, yet the
    # compiled code holds copies of the kernels and constants that the file imports.
    function.__qualname__ += f"_{fingerprint(_ROOT, function.__module__)}"
    settings |= _SETTINGS | {"nogil": True}
    try:
        compiled = numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        return cast(_Function, numba.njit(**settings)(function))
    load_quickly(compiled)
    if sys.platform != "win32" and hasattr(compiled, "compile"):
        compiled.compile = partial(_compile_once, compiled, compiled.compile)
    return cast(_Function, compiled)


def _compile_once(dispatcher: Any, compile_or_load: Callable[[Any], Any], signature: Any) -> Any:
    """A process that wants a kernel which another is compiling waits, and then loads it."""
    import fcntl

    # Numba's own lock comes first, as it does when one kernel compiles another.
    with global_compiler_lock, ExitStack() as stack:
        with suppress(OSError):
            path = Path(dispatcher.stats.cache_path, f"{dispatcher.__qualname__}.lock")
            fcntl.flock(stack.enter_context(path.open("a")), fcntl.LOCK_EX)
        return compile_or_load(signature)


def awaits_compiling(function: Any) -> bool:
    """Whether a kernel has a cache on disk, and is not in it yet."""
    folder = getattr(getattr(function, "stats", None), "cache_path", None)
    return bool(folder) and not any(Path(folder or "").glob(f"*{function.__qualname__}*.nbi"))


@cache
def fingerprint(root: Path, module: str) -> str:
    """A digest of a module's source and that of every molconf module that it reaches."""
    reached, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += _source(root, name)[1]
    digests = b"".join(_source(root, name)[0] for name in sorted(reached))
    return hashlib.sha256(digests).hexdigest()[:8]


@cache
def _source(root: Path, module: str) -> tuple[bytes, list[str]]:
    """A module's digest and what it imports; nothing, for a name that is no module."""
    try:
        text = root.joinpath(*module.split(".")).with_suffix(".py").read_text("utf-8")
    except OSError:
        return b"", []
    imported = []
    for package, names in re.findall(r"^from (molconf\S*) import (\([^)]*\)|.*)", text, re.M):
        is_package = root.joinpath(*package.split(".")).is_dir()
        imported += (
            [f"{package}.{n}" for n in re.findall(r"\w+", names)] if is_package else [package]
        )
    return hashlib.sha256(text.encode()).digest(), imported


@inlined
def fill(values: Floats, value: float) -> None:
    """`values[:] = value`, which takes far longer to compile."""
    for k in range(values.size):
        values.flat[k] = value
