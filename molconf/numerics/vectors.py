"""A four-component vector for kernels, held in one SIMD register.

Numba does not vectorise arithmetic on the x, y, z and w of a single point, so these few
operations are given to LLVM directly. They work inside kernels only, and check no index.
`rows` are C-ordered arrays of four float64 columns.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

Vector = Any

_LANES = ir.VectorType(ir.DoubleType(), 4)
_ROWS = types.Array(types.float64, 2, "C")


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LANES)


def _operation(result: Any, *arguments: Any, emit: Any) -> Any:
    """Declare a typed operation whose instructions come from `emit(builder, *values)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        values = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(arguments, values)
        ]
        emitted = emit(builder, *values)
        return context.get_dummy_value() if result == types.none else emitted

    return result(*arguments), generate


def _row(builder: Any, data: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(data, _LANES.as_pointer()), [index])


def _shuffle(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(
        value, value, ir.Constant(ir.VectorType(ir.IntType(32), 4), order)
    )


@intrinsic
def _load(typing: Any, rows: Any, index: Any) -> Any:
    def emit(builder: Any, data: Any, at: Any) -> Any:
        return builder.load(_row(builder, data, at), align=8)

    return _operation(_VECTOR, _ROWS, types.intp, emit=emit)


@intrinsic
def _load_flat(typing: Any, values: Any, index: Any) -> Any:
    def emit(builder: Any, data: Any, at: Any) -> Any:
        run = _LANES if values.dtype == types.float64 else ir.VectorType(ir.FloatType(), 4)
        lanes = builder.load(builder.bitcast(builder.gep(data, [at]), run.as_pointer()), align=4)
        return lanes if run == _LANES else builder.fpext(lanes, _LANES)

    return _operation(_VECTOR, types.Array(values.dtype, 1, "C"), types.intp, emit=emit)


@intrinsic
def _store(typing: Any, rows: Any, index: Any, value: Any) -> Any:
    def emit(builder: Any, data: Any, at: Any, lanes: Any) -> Any:
        return builder.store(lanes, _row(builder, data, at), align=8)

    return _operation(types.none, _ROWS, types.intp, _VECTOR, emit=emit)


@intrinsic
def _add_to(typing: Any, rows: Any, index: Any, value: Any) -> Any:
    def emit(builder: Any, data: Any, at: Any, lanes: Any) -> Any:
        row = _row(builder, data, at)
        return builder.store(builder.fadd(builder.load(row, align=8), lanes), row, align=8)

    return _operation(types.none, _ROWS, types.intp, _VECTOR, emit=emit)


@intrinsic
def _vector(typing: Any, x: Any, y: Any, z: Any, w: Any) -> Any:
    def emit(builder: Any, *components: Any) -> Any:
        lanes = ir.Constant(_LANES, None)
        for lane, component in enumerate(components):
            lanes = builder.insert_element(lanes, component, ir.IntType(32)(lane))
        return lanes

    return _operation(_VECTOR, *[types.float64] * 4, emit=emit)


@intrinsic
def _dot(typing: Any, left: Any, right: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        total = builder.fmul(a, b)
        total = builder.fadd(total, _shuffle(builder, total, [2, 3, 0, 1]))
        total = builder.fadd(total, _shuffle(builder, total, [1, 0, 3, 2]))
        return builder.extract_element(total, ir.IntType(32)(0))

    return _operation(types.float64, _VECTOR, _VECTOR, emit=emit)


@intrinsic
def _cross(typing: Any, left: Any, right: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        turn = [1, 2, 0, 3]
        forward = builder.fmul(a, _shuffle(builder, b, turn))
        backward = builder.fmul(_shuffle(builder, a, turn), b)
        return _shuffle(builder, builder.fsub(forward, backward), turn)

    return _operation(_VECTOR, _VECTOR, _VECTOR, emit=emit)


def _define(symbol: Any, instruction: str) -> None:
    """Make `vector (symbol) vector` and `vector (symbol) number` work lane by lane."""

    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def emit(builder: Any, a: Any, b: Any) -> Any:
            return getattr(builder, instruction)(a, b)

        return _operation(_VECTOR, _VECTOR, _VECTOR, emit=emit)

    lanewise: Any = apply

    @overload(symbol, strict=False)
    def choose(left: Any, right: Any) -> Any:
        if left != _VECTOR:
            return None
        if right == _VECTOR:
            return lambda left, right: lanewise(left, right)
        return lambda left, right: lanewise(left, vector(right, right, right, right))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

load: Any = _load  # load(rows, index)
load_flat: Any = _load_flat  # values[index : index + 4] of a flat array, of either precision
store: Any = _store  # store(rows, index, value)
add_to: Any = _add_to  # add_to(rows, index, value)
vector: Any = _vector  # vector(x, y, z, w)
dot: Any = _dot  # over all four components
cross: Any = _cross  # of the first three components; the fourth is zero
