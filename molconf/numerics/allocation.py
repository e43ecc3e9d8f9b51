"""`np.empty` and `np.zeros` for kernels.

Numba compiles its own anew for each kind of shape and element, which would add a tenth to a first
run. These write their few instructions in place.
"""

from collections.abc import Callable
from typing import Any, cast

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import _empty_nd_impl


def _allocation(shape: Any, element: Any, cleared: bool) -> tuple[Any, Any]:
    flat = isinstance(shape, types.Integer)
    kind = types.Array(element.dtype, 1 if flat else len(shape), "C")

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sizes = values[:1] if flat else cgutils.unpack_tuple(builder, values[0])
        array = _empty_nd_impl(context, builder, kind, sizes)
        if cleared:
            cgutils.memset(builder, array.data, builder.mul(array.itemsize, array.nitems), 0)
        return array._getvalue()  # noqa: SLF001

    return kind(types.intp if flat else types.UniTuple(types.intp, kind.ndim), element), emit


@intrinsic
def _empty(typing: Any, shape: Any, element: Any) -> Any:
    return _allocation(shape, element, cleared=False)


@intrinsic
def _zeros(typing: Any, shape: Any, element: Any) -> Any:
    return _allocation(shape, element, cleared=True)


# Both take a shape and a type of element.
empty = cast(Callable[[Any, Any], Any], _empty)
zeros = cast(Callable[[Any, Any], Any], _zeros)
