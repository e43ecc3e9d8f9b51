"""Eight models side by side, one in each lane of a register.

`Lanes` is one number for each model, and `Points` one atom's four coordinates in each. Arithmetic
mixes them freely with plain numbers, so a kernel reads as if it moved one model. Their rows are
float32 arrays of shape (rows, 8) and (rows, 4, 8).
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from molconf.numerics.arrays import Floats
from molconf.numerics.compiling import inlined
from molconf.numerics.simd import (
    Packed,
    array_of,
    define,
    define_arithmetic,
    define_cross,
    define_rows,
    dot,
    shuffle,
    widened,
)

LANES = 8
Lanes = Any
Points = Any
Batch = NDArray[np.float32]

_LANES = Packed(LANES, 32)
_POINTS = Packed(4 * LANES, 32)
_NUMBER = types.float32
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)


def empty_batch(*shape: int) -> Batch:
    """Return zeros with a last axis of lanes, aligned so that no register spans two cache lines."""
    size = math.prod(shape) * LANES
    spare = np.zeros(size + 16, np.float32)
    start = -spare.ctypes.data % 64 // 4
    return spare[start : start + size].reshape(*shape, LANES)


def batch_of(models: Sequence[Floats] | Floats) -> Batch:
    """Return eight models of shape (atoms, 3) or (atoms, 4) as a batch, with one in each lane."""
    stack = np.moveaxis(np.asarray(models), 0, -1)
    batch = empty_batch(len(stack), 4)
    batch[:, : stack.shape[1]] = stack
    return batch


def models_of(batch: Batch) -> Floats:
    """Return the models of a batch in double precision. It undoes `batch_of`."""
    return np.moveaxis(batch, -1, 0).astype(float, order="C")


def lanes(value: float) -> Lanes:
    """Return the same number in every lane."""


def points(x: Lanes, y: Lanes, z: Lanes, w: Lanes) -> Points:
    """Return a point in each lane, from its four coordinates."""


def axes(value: Points) -> Any:
    """Return the four coordinates, as a tuple."""


def sqrt(value: Lanes) -> Lanes:
    """Return the square root."""


def floor(value: Lanes) -> Lanes:
    """Return the whole number at or below."""


def minimum(first: Lanes, second: Lanes) -> Lanes:
    """Return the lesser of two values in each lane. The second may be a plain number."""


def maximum(first: Lanes, second: Lanes) -> Lanes:
    """Return the greater, lane by lane. The second may be a plain number."""


def if_negative(test: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """Return `then` in the lanes where `test` is negative, and `otherwise` in the others."""


def any_below(first: Lanes, second: Lanes) -> Any:
    """Return whether the first is the less in any lane."""


def look_up(table: Any, index: Lanes) -> Lanes:
    """Return the entry of a flat float32 table at the whole number in each lane of `index`."""


def bits_of(value: Lanes) -> Lanes:
    """Return a positive number's bits as a count, which rises nearly as its logarithm does."""


def from_bits(count: Lanes) -> Lanes:
    """Return the inverse of `bits_of`."""


def _call(name: str, builder: Any, *values: Any) -> Any:
    kind = ir.FunctionType(_LANES.llvm, [_LANES.llvm] * len(values))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v8f32"), values
    )


def _axes(builder: Any, value: Any) -> list[Any]:
    return [shuffle(builder, value, range(axis * LANES, (axis + 1) * LANES)) for axis in range(4)]


def _points(builder: Any, x: Any, y: Any, z: Any, w: Any) -> Any:
    halves = [shuffle(builder, a, range(2 * LANES), b) for a, b in ((x, y), (z, w))]
    return shuffle(builder, halves[0], range(4 * LANES), halves[1])


def _dot(builder: Any, first: Any, second: Any) -> Any:
    a = _axes(builder, first)
    b = _axes(builder, second)
    halves = (
        _call("fmuladd", builder, a[k], b[k], builder.fmul(a[k + 1], b[k + 1])) for k in (0, 2)
    )
    return builder.fadd(*halves)


def _extreme(order: str, builder: Any, first: Any, second: Any) -> Any:
    second = widened(builder, second, _LANES)
    return builder.select(builder.fcmp_ordered(order, first, second), first, second)


def _if_negative(builder: Any, test: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(
        builder.fcmp_ordered("<", test, ir.Constant(_LANES.llvm, None)), then, otherwise
    )


def _any_below(builder: Any, first: Any, second: Any) -> Any:
    mask = builder.bitcast(
        builder.fcmp_ordered("<", first, widened(builder, second, _LANES)), ir.IntType(LANES)
    )
    return builder.icmp_unsigned("!=", mask, mask.type(0))


def _look_up(builder: Any, data: Any, index: Any) -> Any:
    places = builder.fptosi(index, _INTEGERS)
    found = ir.Constant(_LANES.llvm, None)
    for lane in map(ir.IntType(32), range(LANES)):
        value = builder.load(builder.gep(data, [builder.extract_element(places, lane)]))
        found = builder.insert_element(found, value, lane)
    return found


define_arithmetic(_LANES, _NUMBER)
define_arithmetic(_POINTS, _LANES, _NUMBER)
define_rows(_LANES, array_of(_NUMBER, 2))
define_rows(_POINTS, array_of(_NUMBER, 3))
define_cross(_POINTS)
define(dot, _LANES, [_POINTS, _POINTS], _dot)
define(lanes, _LANES, [_NUMBER], lambda builder, value: widened(builder, value, _LANES))
define(points, _POINTS, [_LANES] * 4, _points)
define(
    axes,
    types.UniTuple(_LANES, 4),
    [_POINTS],
    lambda b, value: cgutils.pack_array(b, _axes(b, value)),
)
define(sqrt, _LANES, [_LANES], partial(_call, "sqrt"))
define(floor, _LANES, [_LANES], partial(_call, "floor"))
define(if_negative, _LANES, [_LANES] * 3, _if_negative)
define(look_up, _LANES, [array_of(_NUMBER, 1), _LANES], _look_up)
define(
    bits_of, _LANES, [_LANES], lambda b, value: b.sitofp(b.bitcast(value, _INTEGERS), _LANES.llvm)
)
define(
    from_bits, _LANES, [_LANES], lambda b, count: b.bitcast(b.fptosi(count, _INTEGERS), _LANES.llvm)
)
for _second in (_LANES, _NUMBER):
    define(minimum, _LANES, [_LANES, _second], partial(_extreme, "<"))
    define(maximum, _LANES, [_LANES, _second], partial(_extreme, ">"))
    define(any_below, types.boolean, [_LANES, _second], _any_below)

_BITS_OF_ONE = float(127 << 23)


@inlined
def clip(value: Lanes, low: float, high: float) -> Lanes:
    """Return each lane's value, limited to the range from `low` to `high`. A NaN becomes `low`."""
    return minimum(maximum(value, low), high)


@inlined
def inverse_sixth_root(value: Lanes) -> Lanes:
    """Return value^(−1/6), by Newton's steps from a guess on its bits."""
    root = from_bits(7 / 6 * 0.99963 * _BITS_OF_ONE - bits_of(value) * (1 / 6))
    for _ in range(3):  # Newton's steps, from an error of 4%
        cube = root * root * root
        root *= (7.0 - value * cube * cube) * (1 / 6)
    return root


@inlined
def log(value: Lanes) -> Lanes:
    """Return the natural logarithm, to within 0.1% for values from 1 to 10,000."""
    root = sqrt(sqrt(sqrt(value)))
    ratio = (root - 1.0) / (root + 1.0)
    square = ratio * ratio
    return ratio * (16.0 + square * (16 / 3 + square * (16 / 5 + square * (16 / 7))))


@inlined
def angle_of(cosine: Lanes, sine: Lanes) -> Lanes:
    """Return the angle of a point on the unit circle, in radians from -π to π, within 0.0001."""
    half = sine / (1.0 + maximum(cosine, -cosine))  # the tangent of half the folded angle
    square = half * half  # the series is 4.4.47 of Abramowitz and Stegun
    series = 0.1801410 + square * (-0.0851330 + square * 0.0208351)
    folded = 2.0 * half * (0.9998660 + square * (-0.3302995 + square * series))
    return if_negative(cosine, if_negative(sine, lanes(-np.pi), lanes(np.pi)) - folded, folded)
