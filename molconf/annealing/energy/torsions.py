"""Measure a dihedral in a batch, and push on it. The terms on torsions share this."""

from typing import Any

from molconf.numerics.compiling import inlined
from molconf.numerics.lanes import Batch, Lanes, Points, axes, lanes, maximum, points, sqrt
from molconf.numerics.simd import add_to, cross, dot, load

Lever = tuple[Points, Points, Points]  # an angle's gradient at its first, second and last atom


@inlined
def measure(xyz: Batch, atoms: Any) -> tuple[Lanes, Lanes, Lever]:
    """Return the cosine and sine of the angle about four atoms."""
    first = load(xyz, atoms[1]) - load(xyz, atoms[0])
    x, y, z, _ = axes(load(xyz, atoms[2]) - load(xyz, atoms[1]))
    axis = points(x, y, z, lanes(0.0))
    last = load(xyz, atoms[3]) - load(xyz, atoms[2])
    near = cross(first, axis)
    far = cross(axis, last)
    square = dot(axis, axis) + 1e-6
    length = sqrt(square)
    near_square = dot(near, near) + 1e-6
    far_square = dot(far, far) + 1e-6
    scale = 1.0 / sqrt(near_square * far_square)
    # Three atoms in line have no angle; the floors keep the force finite there.
    on_a = near * (-length / maximum(near_square, 0.5))
    on_d = far * (length / maximum(far_square, 0.5))
    on_b = on_d * (dot(last, axis) / square) - on_a * (1.0 + dot(first, axis) / square)
    return dot(near, far) * scale, length * dot(first, far) * scale, (on_a, on_b, on_d)


@inlined
def twist(gradient: Batch, atoms: Any, lever: Lever, slope: Lanes) -> None:
    """Add to the gradient the effect of `slope`, the energy's derivative by the angle."""
    on_a = lever[0] * slope
    on_b = lever[1] * slope
    on_d = lever[2] * slope
    add_to(gradient, atoms[0], on_a)
    add_to(gradient, atoms[1], on_b)
    add_to(gradient, atoms[2], -(on_a + on_b + on_d))
    add_to(gradient, atoms[3], on_d)
