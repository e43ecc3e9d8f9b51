"""One point's four coordinates in one register. Its rows are arrays of four float64 columns."""

from functools import partial
from typing import Any

from llvmlite import ir
from numba import types

from molconf.numerics.simd import (
    Packed,
    add_to,
    array_of,
    cross,
    define,
    define_arithmetic,
    define_cross,
    define_rows,
    dot,
    load,
    shuffle,
    store,
)

__all__ = ["Vector", "add_to", "cross", "dot", "load", "load_flat", "store", "vector"]

Vector = Any
_VECTOR = Packed(4, 64)


def vector(x: float, y: float, z: float, w: float) -> Vector:
    """Return a vector of four coordinates."""


def load_flat(values: Any, index: int) -> Vector:
    """`values[index : index + 4]` of a flat array, of either precision."""


def _vector(builder: Any, *components: Any) -> Any:
    packed = ir.Constant(_VECTOR.llvm, None)
    for place, component in enumerate(components):
        packed = builder.insert_element(packed, component, ir.IntType(32)(place))
    return packed


def _load_flat(builder: Any, data: Any, index: Any, bits: int) -> Any:
    run = builder.load(
        builder.bitcast(builder.gep(data, [index]), Packed(4, bits).llvm.as_pointer()), align=4
    )
    return run if bits == 64 else builder.fpext(run, _VECTOR.llvm)


def _dot(builder: Any, a: Any, b: Any) -> Any:
    total = builder.fmul(a, b)
    total = builder.fadd(total, shuffle(builder, total, [2, 3, 0, 1]))
    total = builder.fadd(total, shuffle(builder, total, [1, 0, 3, 2]))
    return builder.extract_element(total, ir.IntType(32)(0))


define_arithmetic(_VECTOR, types.float64)
define_rows(_VECTOR, array_of(types.float64, 2))
define_cross(_VECTOR)
define(dot, types.float64, [_VECTOR, _VECTOR], _dot)
define(vector, _VECTOR, [types.float64] * 4, _vector)
for _kind in (types.float32, types.float64):
    define(
        load_flat,
        _VECTOR,
        [array_of(_kind, 1), types.intp],
        partial(_load_flat, bits=_kind.bitwidth),
    )
