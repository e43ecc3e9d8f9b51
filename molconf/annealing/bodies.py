"""Dynamics of the parts that move as rigid bodies, in three dimensions."""

from typing import NamedTuple

import numpy as np

from molconf.experiment.held import Held
from molconf.numerics.arrays import Floats, Indices
from molconf.numerics.compiling import inlined
from molconf.numerics.lanes import Batch, Points, axes, empty_batch, lanes, maximum, points, sqrt
from molconf.numerics.simd import cross, dot, load, store

# A body's true mass would make it too slow. It needs only enough for the forces on its surface.
_SURFACE_MASS = 300.0  # times the root of its count of atoms
_LONGEST_SHIFT = 0.15  # Å in a step
_LONGEST_TURN = 0.01  # radians in a step


class Bodies(NamedTuple):
    """Body k has `atoms[starts[k]:starts[k + 1]]`.

    Row 2k of `mobility`, `longest` and `speeds` is for its shift, and row 2k + 1 for its turn.
    """

    starts: Indices
    atoms: Indices
    mobility: Floats
    longest: Floats
    speeds: Batch


def bodies_of(held: Held | None, stiffness: Floats) -> Bodies:
    """Return the bodies at rest, without the anchor. `stiffness` is what holds each atom."""
    members = held.members[1:] if held else []
    masses = []
    for atoms in members:
        assert held is not None
        xyz = held.coordinates[atoms]
        squares = ((xyz - xyz.mean(0)) ** 2).sum(1) + 1.0
        atom_masses = 2 * stiffness[atoms] + _SURFACE_MASS / np.sqrt(len(atoms))
        masses += [atom_masses.sum(), 2 * atom_masses @ squares]
    return Bodies(
        np.cumsum([0, *map(len, members)]),
        np.concatenate([np.zeros(0, np.int64), *members]),
        1 / np.array(masses, float),
        np.tile([_LONGEST_SHIFT, _LONGEST_TURN], len(members)),
        empty_batch(len(masses), 4),
    )


@inlined
def _next_speed(speed: Points, change: Points, longest: float) -> Points:
    x, y, z, _ = axes(speed + change)
    speed = points(x, y, z, lanes(0.0))
    return speed * (longest / sqrt(maximum(dot(speed, speed), longest * longest)))


@inlined
def move_bodies(
    xyz: Batch,
    gradient: Batch,
    bodies: Bodies,
    squared_step: float,
    kept: float,
    kick: float,
    noise: Batch,
    offset: int,
) -> None:
    """Shift and turn each body by one step, in place.

    Each speed is multiplied by `kept`, and gets `kick` times a row of `noise` from `offset` on.
    """
    for body in range(len(bodies.starts) - 1):
        atoms = bodies.atoms[bodies.starts[body] : bodies.starts[body + 1]]
        centre = force = torque = load(xyz, 0) * 0.0
        for atom in atoms:
            centre += load(xyz, atom)
        centre *= 1 / len(atoms)
        for atom in atoms:
            force += load(gradient, atom)
            torque += cross(load(xyz, atom) - centre, load(gradient, atom))
        for k in range(2):
            row = 2 * body + k
            mobility = bodies.mobility[row]
            change = load(noise, (offset + row) % len(noise)) * (kick * np.sqrt(mobility))
            change -= (torque if k else force) * (squared_step * mobility)
            longest = bodies.longest[row]
            store(bodies.speeds, row, _next_speed(load(bodies.speeds, row) * kept, change, longest))
        shift = load(bodies.speeds, 2 * body)
        # Cayley's form of the turn is an exact rotation, so the body keeps its shape.
        half = load(bodies.speeds, 2 * body + 1) * 0.5
        scale = 2.0 / (1.0 + dot(half, half))
        for atom in atoms:
            swing = cross(half, load(xyz, atom) - centre)
            store(xyz, atom, load(xyz, atom) + shift + (swing + cross(half, swing)) * scale)
