"""Give kernels types that live in SIMD registers, with operations that go straight to LLVM.

Numba vectorises neither the coordinates of one point nor one atom across several models.
vectors.py and lanes.py define those two types. The functions declared here serve both, work
inside kernels only, and check no index.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from inspect import Parameter, Signature
from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

Emit = Callable[..., Any]  # emit(builder, *values) writes the instructions
ARITHMETIC = {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv, operator.itruediv),
}
_signatures: dict[Any, list[Any]] = {}  # of each function that `define` has extended


class Packed(types.Type):
    """`count` numbers of 32 or 64 bits."""

    def __init__(self, count: int, bits: int) -> None:
        self.count = count
        self.bits = bits
        super().__init__(name=f"Packed{count}x{bits}")

    @property
    def flags(self) -> tuple[str, ...]:
        """Single precision is for noisy dynamics, where products and sums may be fused."""
        return ("contract",) if self.bits == 32 else ()

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.bits == 32 else ir.DoubleType(), self.count)


@register_model(Packed)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Packed) -> None:
        super().__init__(manager, kind, kind.llvm)


def define(function: Any, result: Any, arguments: Sequence[Any], emit: Emit) -> None:
    """Make `function` work on these types. An array reaches `emit` as a pointer to its data."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        values = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(arguments, values)
        ]
        emitted = emit(builder, *values)
        return context.get_dummy_value() if result == types.none else emitted

    if function not in _signatures:
        type_callable(function)(partial(_typer_for, function))
    _signatures.setdefault(function, []).append(result(*arguments))
    lower_builtin(function, *arguments)(lower)


def _typer_for(function: Any, context: Any) -> Callable[..., Any]:
    """Return what tells Numba the signature of a call: the first that its arguments convert to."""

    def typer(*argument_types: Any) -> Any:
        for signature in _signatures[function]:
            if all(
                context.can_convert(*pair) is not None
                for pair in zip(argument_types, signature.args)
            ):
                return signature
        return None

    # Numba reads the typer's parameters, and would pack `*given` into one tuple.
    names = (f"operand_{k}" for k in range(len(_signatures[function][0].args)))
    parameters = [Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    vars(typer)["__signature__"] = Signature(parameters)
    return typer


def array_of(element: Any, dimensions: int) -> Any:
    """Numba's type for a contiguous array that is only read."""
    return types.Array(element, dimensions, "C", readonly=True)


def shuffle(builder: Any, value: Any, order: Sequence[int], other: Any = None) -> Any:
    """Pick elements from one vector or two."""
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), list(order))
    return builder.shuffle_vector(value, value if other is None else other, mask)


def widened(builder: Any, value: Any, kind: Packed) -> Any:
    """Return a number, or a narrower vector, repeated to fill `kind`."""
    if not isinstance(value.type, ir.VectorType):
        value = builder.insert_element(
            ir.Constant(ir.VectorType(value.type, 1), None), value, ir.IntType(32)(0)
        )
    count = value.type.count
    return (
        value
        if count == kind.count
        else shuffle(builder, value, [k % count for k in range(kind.count)])
    )


def define_arithmetic(kind: Packed, *narrower: Any) -> None:
    """+, -, * and / between two of this kind, or with something narrower on either side."""
    pairs = [
        (kind, kind),
        *((kind, other) for other in narrower),
        *((other, kind) for other in narrower),
    ]
    for (instruction, symbols), pair in product(ARITHMETIC.items(), pairs):

        def emit(builder: Any, a: Any, b: Any, instruction: str = instruction) -> Any:
            return getattr(builder, instruction)(
                widened(builder, a, kind), widened(builder, b, kind), flags=kind.flags
            )

        for symbol in symbols:
            define(symbol, kind, pair, emit)
    define(operator.neg, kind, [kind], lambda builder, value: builder.fneg(value))


def define_rows(kind: Packed, rows: Any) -> None:
    """`load`, `store` and `add_to` for arrays that hold one of this kind in each row."""

    def row(builder: Any, data: Any, index: Any) -> Any:
        return builder.gep(builder.bitcast(data, kind.llvm.as_pointer()), [index])

    def read(builder: Any, data: Any, index: Any) -> Any:
        return builder.load(row(builder, data, index), align=4)

    def write(builder: Any, data: Any, index: Any, value: Any) -> Any:
        return builder.store(value, row(builder, data, index), align=4)

    def add(builder: Any, data: Any, index: Any, value: Any) -> Any:
        return write(
            builder, data, index, builder.fadd(read(builder, data, index), value, flags=kind.flags)
        )

    define(load, kind, [rows, types.intp], read)
    define(store, types.none, [rows, types.intp, kind], write)
    define(add_to, types.none, [rows, types.intp, kind], add)


def define_cross(kind: Packed) -> None:
    """Give this kind of vector a cross product."""
    width = kind.count // 4
    turn = [axis * width + lane for axis in (1, 2, 0, 3) for lane in range(width)]

    def emit(builder: Any, a: Any, b: Any) -> Any:
        forward = builder.fmul(a, shuffle(builder, b, turn), flags=kind.flags)
        backward = builder.fmul(shuffle(builder, a, turn), b, flags=kind.flags)
        return shuffle(builder, builder.fsub(forward, backward, flags=kind.flags), turn)

    define(cross, kind, [kind, kind], emit)


def load(rows: Any, index: int) -> Any:
    """Return one row of an array as a vector, or as a point in each lane."""


def store(rows: Any, index: int, value: Any) -> None:
    """Replace one row of an array by a value of the type that `load` returns."""


def add_to(rows: Any, index: int, value: Any) -> None:
    """Add a value of the type that `load` returns to one row of an array."""


def dot(first: Any, second: Any) -> Any:
    """Return the dot product over all four coordinates."""


def cross(first: Any, second: Any) -> Any:
    """Return the cross product of the first three coordinates. Its fourth is zero."""
