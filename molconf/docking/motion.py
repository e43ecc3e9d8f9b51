"""Let eight poses at once slide downhill, under their restraints and the parts' energy grids."""

from typing import NamedTuple

import numpy as np

from molconf.annealing.bodies import Bodies, move_bodies
from molconf.annealing.energy.data.distances import Distances, add_distance_forces
from molconf.annealing.energy.data.symmetry import add_symmetry_forces
from molconf.building.contacts import Singles
from molconf.numerics.arrays import Floats, Indices
from molconf.numerics.compiling import inlined, kernel
from molconf.numerics.lanes import (
    Batch,
    Lanes,
    any_below,
    clip,
    floor,
    inverse_sixth_root,
    lanes,
    look_up,
)
from molconf.numerics.simd import add_to, dot, load, store

_MOMENTUM = 0.8
_SYMMETRY = 1.0  # kT for each Å² between a distance and its twin


class Grid(NamedTuple):
    """The energy that one part gives to a probe, in the part's own frame.

    Attributes:
        energies: For each type of probe, a flat array of cells, with z running fastest.
        shape, corner, spacing: Of the cells, in Å.
    """

    energies: Singles
    shape: Indices
    corner: Floats
    spacing: float


class Meeting(NamedTuple):
    """The `probes` of one part, as sites with their `types`, in the grid of another.

    The other part's origin is site `frame`, and the next three sites lie 1 Å along its axes.
    """

    grid: Grid
    frame: int
    probes: Indices
    types: Indices


@inlined
def _cell(grid: Grid, local: Lanes, axis: int) -> tuple[Lanes, Lanes]:
    place = clip((local - grid.corner[axis]) * (1 / grid.spacing), 0.0, grid.shape[axis] - 1.001)
    whole = floor(place)
    return whole, place - whole


@inlined
def _along_z(cells: Singles, index: Lanes, share: Lanes) -> tuple[Lanes, Lanes]:
    low = look_up(cells, index)
    slope = look_up(cells, index + 1.0) - low
    return low + slope * share, slope


@inlined
def add_grid_forces(xyz: Batch, meeting: Meeting, gradient: Batch) -> Lanes:
    """Return the probes' energy, interpolated linearly between the eight nearest cells."""
    grid = meeting.grid
    origin = load(xyz, meeting.frame)
    x_axis = load(xyz, meeting.frame + 1) - origin
    y_axis = load(xyz, meeting.frame + 2) - origin
    z_axis = load(xyz, meeting.frame + 3) - origin
    on_origin = on_x = on_y = on_z = origin * 0.0
    row = float(grid.shape[2])
    plane = float(grid.shape[1]) * row
    energy = lanes(0.0)
    for k in range(len(meeting.probes)):
        arm = load(xyz, meeting.probes[k]) - origin
        x, u = _cell(grid, dot(arm, x_axis), 0)
        y, v = _cell(grid, dot(arm, y_axis), 1)
        z, w = _cell(grid, dot(arm, z_axis), 2)
        cells = grid.energies[meeting.types[k]]
        index = x * plane + y * row + z
        e00, s00 = _along_z(cells, index, w)
        if not any_below(-e00 * e00, 0.0):  # most probes lie far from the other part
            continue
        e01, s01 = _along_z(cells, index + row, w)
        e10, s10 = _along_z(cells, index + plane, w)
        e11, s11 = _along_z(cells, index + (plane + row), w)
        near = e00 + (e01 - e00) * v
        far = e10 + (e11 - e10) * v
        energy += near + (far - near) * u
        scale = 1 / grid.spacing
        by_x = (far - near) * scale
        by_y = ((e01 - e00) * (1.0 - u) + (e11 - e10) * u) * scale
        by_z = ((s00 + (s01 - s00) * v) * (1.0 - u) + (s10 + (s11 - s10) * v) * u) * scale
        force = x_axis * by_x + y_axis * by_y + z_axis * by_z
        add_to(gradient, meeting.probes[k], force)
        on_origin -= force
        on_x += arm * by_x
        on_y += arm * by_y
        on_z += arm * by_z
    add_to(gradient, meeting.frame, on_origin - on_x - on_y - on_z)
    add_to(gradient, meeting.frame + 1, on_x)
    add_to(gradient, meeting.frame + 2, on_y)
    add_to(gradient, meeting.frame + 3, on_z)
    return energy


@kernel
def slide(
    xyz: Batch,
    bodies: Bodies,
    meetings: tuple[Meeting, ...],
    distances: Distances,
    twins: Indices,
    pull: tuple[float, float],
    steps: int,
    gradient: Batch,
    energies: Batch,
) -> None:
    """Move the bodies in place, and give the contacts' energy in the first row of `energies`.

    `pull` holds the restraints' strength and their inverse scale.
    """
    for step in range(steps + 1):
        for site in range(len(xyz)):
            store(gradient, site, load(xyz, site) * 0.0)
        add_distance_forces(xyz, distances, pull[0], 0.0, pull[1], gradient)
        energy = add_symmetry_forces(xyz, twins, _SYMMETRY, gradient)
        for meeting in meetings:
            energy += add_grid_forces(xyz, meeting, gradient)
        store(energies, 0, energy)
        if step < steps:
            # The last steps are short and damped, so that each pose comes to rest.
            calm = min(3 * (steps - step) / steps, 1.0)
            move_bodies(xyz, gradient, bodies, calm, _MOMENTUM * np.sqrt(calm), 0.0, gradient, 0)


@kernel
def measure(xyz: Batch, distances: Distances) -> None:
    """Put each restraint's effective distance in its row of the `distances`' scratch."""
    sums = distances.scratch[: len(distances.limits)]
    pairs = distances.pairs
    for k in range(len(sums)):
        store(sums, k, lanes(1e-20))
    for k in range(len(pairs)):
        gap = load(xyz, pairs[k, 0]) - load(xyz, pairs[k, 1])
        inverse = 1.0 / (dot(gap, gap) + 1e-2)
        add_to(sums, pairs[k, 2], inverse * inverse * inverse)
    for k in range(len(sums)):
        store(sums, k, inverse_sixth_root(load(sums, k)))
