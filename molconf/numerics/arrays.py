"""Array types, and the compiler settings that every hot loop shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]

# Kernels cast their indices with this, or a callee would be compiled once for each integer type.
as_index = cast(Callable[[Any], int], np.int64)

_Function = TypeVar("_Function", bound=Callable[..., Any])

_SETTINGS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy"}


def kernel(function: _Function) -> _Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    return cast(_Function, numba.njit(**_SETTINGS)(function))


def reordering_kernel(function: _Function) -> _Function:
    """A kernel whose sums the compiler may reorder and vectorise. Call it from Python only.

    A calling kernel would hold a copy that rounds differently. Which copy runs depends on what is
    cached, so a seed would give one result in the run that compiles and another ever after.
    """
    compiler = numba.njit(fastmath={"reassoc", "contract", "arcp", "nsz"}, **_SETTINGS)
    return cast(_Function, compiler(function))


def records(dtype: np.dtype[Any], count: int, **columns: Any) -> Records:
    """A table for a kernel to read, with the columns not named left at zero."""
    table = np.zeros(count, dtype)
    for name, values in columns.items():
        table[name] = values
    return table


def widen(points: Floats) -> Floats:
    """A copy with at least four columns, so that a point fills one vector register."""
    wide = np.zeros((len(points), max(4, points.shape[1])))
    wide[:, : points.shape[1]] = points
    return wide


def pair_lengths(points: Floats, first: Indices, second: Indices) -> Floats:
    gaps = points.take(first, axis=0) - points.take(second, axis=0)
    return np.sqrt(np.einsum("ij,ij->i", gaps, gaps))


def pair_keys(pairs: Indices, size: int) -> Indices:
    """One number for each unordered pair."""
    first, second = pairs.T
    return np.minimum(first, second).astype(np.int64) * size + np.maximum(first, second)


@kernel
def fill(values: Floats, value: float) -> None:
    """`values[:] = value`, which takes far longer to compile."""
    for k in range(values.size):
        values.flat[k] = value
