"""Move a group as one body: mirror it, and let the springs that tie it pull it into place.

A pose is four rows: the images of the three axes, and of the origin.
"""

import numpy as np

from molconf.numerics.allocation import zeros
from molconf.numerics.arrays import Floats, Records
from molconf.numerics.compiling import as_index, fill, inlined, linked
from molconf.numerics.springs import spring_energy
from molconf.numerics.vectors import Vector, cross, dot, load, store, vector

_FIT_STEPS = 8


@inlined
def rest(pose: Floats) -> None:
    """Make it the pose that moves nothing."""
    fill(pose, 0.0)
    pose[0, 0] = pose[1, 1] = pose[2, 2] = 1.0


@inlined
def posed(pose: Floats, xyz: Floats, point: int) -> Vector:
    """Return where a point lies under a pose."""
    turned = load(pose, 0) * xyz[point, 0] + load(pose, 1) * xyz[point, 1]
    return turned + load(pose, 2) * xyz[point, 2] + load(pose, 3)


@inlined
def mirror(pose: Floats, through: Vector, normal: Vector) -> None:
    """Add to a pose the reflection in a plane."""
    scale = 2 / (dot(normal, normal) + 1e-100)
    for row in range(4):
        value = load(pose, row)
        height = dot(value - through if row == 3 else value, normal)
        store(pose, row, value - normal * (scale * height))


@inlined
def _turn(pose: Floats, centre: Vector, spin: Vector, shift: Vector) -> None:
    half = spin * 0.5  # Cayley's formula gives an exact rotation without trigonometry
    scale = 2 / (1 + dot(half, half))
    for row in range(4):
        value = load(pose, row)
        arm = value - centre if row == 3 else value
        value = value + cross(half, arm + cross(half, arm)) * scale
        store(pose, row, value + shift if row == 3 else value)


@inlined
def _solve(system: Floats) -> None:
    """Gauss-Jordan on a damped 6 × 7 system, leaving the solution in the last column."""
    damping = 1e-4 * (system[0, 0] + system[1, 1] + system[2, 2]) + 1e-30
    for pivot in range(len(system)):
        scale = 1 / (system[pivot, pivot] + damping)
        for column in range(pivot + 1, 7):
            system[pivot, column] *= scale
            for row in range(len(system)):
                if row != pivot:
                    system[row, column] -= system[row, pivot] * system[pivot, column]


@linked
def fit(pose: Floats, xyz: Floats, ties: Records, goal: float) -> float:
    """Fit the pose to the `ties`, whose first ends move, by Gauss-Newton; return their energy.

    Gives up once the energy falls too slowly to get below `goal`.
    """
    system = zeros((6, 7), np.float64)
    lever = zeros((2, 4), np.float64)
    energy = np.inf
    for step in range(_FIT_STEPS + 1):
        fill(system, 0.0)
        centre = posed(pose, xyz, as_index(ties[0].first))
        before = energy
        energy = 0.0
        for k in range(len(ties)):
            tie = ties[k]
            end = posed(pose, xyz, as_index(tie.first))
            gap = end - load(xyz, tie.second)
            length = np.sqrt(dot(gap, gap) + 1e-30)
            term, slope = spring_energy(tie, length)
            energy += term
            stiffness = tie.weight + (0.0 if tie.lower <= length <= tie.upper else tie.wall)
            stiffness *= min(1.0, 2 - term * tie.inverse_scale) ** 2
            store(lever, 0, gap * (1 / length))
            store(lever, 1, cross(end - centre, load(lever, 0)))
            for row in range(6):
                arm = lever[row // 3, row % 3]
                system[row, 6] -= 0.5 * slope * arm
                for column in range(6):
                    system[row, column] += stiffness * arm * lever[column // 3, column % 3]
        gain = abs(before - energy)
        if step == _FIT_STEPS or gain < 0.02 * energy + 1e-6 or energy - 3 * gain > goal:
            break
        _solve(system)
        shift = vector(system[0, 6], system[1, 6], system[2, 6], 0.0)
        spin = vector(system[3, 6], system[4, 6], system[5, 6], 0.0)
        reach = 1 / np.sqrt(1 + 4 * dot(shift, shift) + 2 * dot(spin, spin))
        _turn(pose, centre, spin * reach, shift * reach)
    return energy
