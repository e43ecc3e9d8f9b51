"""The energy that fixed atoms give to an atom of each type, on a grid."""

from typing import NamedTuple

import numpy as np

from molconf.building.contacts import BINS_PER_SQUARE, REACH, Contacts, Singles
from molconf.numerics.arrays import Floats, Indices
from molconf.numerics.compiling import inlined, kernel

_SPACING = 0.55  # Å; finer grids found no better loops
_MOST_CELLS = 140  # along an axis; a larger box gets a wider spacing


class Field(NamedTuple):
    """`energies` has the shape (x, y, z, layers), and `layers` holds each type's layer."""

    energies: Singles
    corner: Floats
    spacing: float
    layers: Indices


def empty_field(
    contacts: Contacts, probes: Indices, low: Floats, high: Floats, spacing: float = _SPACING
) -> Field:
    """Return a field of zeros for the types of the atoms `probes`, in the box from low to high."""
    types = np.setdiff1d(contacts.types[probes], -1)
    layers = np.full(len(contacts.table) + 1, -1)
    layers[types] = np.arange(len(types))
    spacing = max(spacing, float(np.max(high - low)) / _MOST_CELLS)
    shape = np.ceil((high - low) / spacing).astype(int) + 1
    return Field(np.zeros((*shape, len(types)), np.float32), low.astype(float), spacing, layers)


def part_of_field(field: Field, low: Floats, high: Floats) -> Field:
    """Return a copy of the cells that lie in the box from low to high."""
    first = np.maximum((low - field.corner) // field.spacing, 0).astype(int)
    last = np.ceil((high - field.corner) / field.spacing).astype(int)
    energies = field.energies[tuple(map(slice, first, np.maximum(last + 1, first)))].copy()
    return field._replace(energies=energies, corner=field.corner + first * field.spacing)


def add_atoms(field: Field, contacts: Contacts, xyz: Floats, atoms: Indices) -> None:
    """Add to a field the energy of those `atoms` that have a position in `xyz` (atoms, 3)."""
    atoms = atoms[(contacts.types[atoms] >= 0) & np.isfinite(xyz[atoms, 0])]
    tables = contacts.table[:, field.layers[:-1] >= 0].transpose(0, 2, 1).copy()
    _spread(field, xyz[atoms], contacts.types[atoms], tables)


@kernel
def _spread(field: Field, xyz: Floats, types: Indices, tables: Singles) -> None:
    energies = field.energies
    step = field.spacing
    cells = int(REACH / step) + 1
    for atom in range(len(xyz)):
        x = (xyz[atom, 0] - field.corner[0]) / step
        y = (xyz[atom, 1] - field.corner[1]) / step
        z = (xyz[atom, 2] - field.corner[2]) / step
        for i in range(max(int(x) - cells, 0), min(int(x) + cells + 1, energies.shape[0])):
            for j in range(max(int(y) - cells, 0), min(int(y) + cells + 1, energies.shape[1])):
                flat = (i - x) ** 2 + (j - y) ** 2
                for k in range(max(int(z) - cells, 0), min(int(z) + cells + 1, energies.shape[2])):
                    place = int((flat + (k - z) ** 2) * step * step * BINS_PER_SQUARE)
                    if place < tables.shape[1]:
                        for layer in range(energies.shape[3]):
                            energies[i, j, k, layer] += tables[types[atom], place, layer]


@inlined
def _energy_at(field: Field, x: float, y: float, z: float, layer: int) -> float:
    """Return the energy in the nearest cell, or 0 outside the box."""
    i = int((x - field.corner[0]) / field.spacing + 0.5)
    j = int((y - field.corner[1]) / field.spacing + 0.5)
    k = int((z - field.corner[2]) / field.spacing + 0.5)
    shape = field.energies.shape
    if layer >= 0 and 0 <= i < shape[0] and 0 <= j < shape[1] and 0 <= k < shape[2]:
        return field.energies[i, j, k, layer]
    return 0.0


def energies_in(field: Field, xyz: Singles, types: Indices) -> Floats:
    """Return the energy of each conformation in `xyz` (conformations, atoms, 3)."""
    energies = np.zeros(len(xyz))
    _sum_energies(field, xyz, field.layers[types], energies)
    return energies


@kernel
def _sum_energies(field: Field, xyz: Singles, layers: Indices, energies: Floats) -> None:
    for k in range(len(xyz)):
        for a in range(len(layers)):
            energies[k] += _energy_at(field, xyz[k, a, 0], xyz[k, a, 1], xyz[k, a, 2], layers[a])


def best_rotamers(
    field: Field, origins: Singles, frames: Singles, shapes: Floats, costs: Floats, types: Indices
) -> tuple[Floats, Indices]:
    """Return for each backbone position the free energy of a side chain, and its best rotamer.

    Args:
        field: The surroundings.
        origins, frames: Each position's CA (positions, 3) and axes (positions, 3, 3).
        shapes, costs: Each rotamer's local coordinates (rotamers, atoms, 3), and its own energy.
        types: Of its atoms.
    """
    energies = np.zeros(len(origins))
    best = np.zeros(len(origins), np.int64)
    shapes = np.ascontiguousarray(shapes[:, types >= 0])
    layers = field.layers[types[types >= 0]]
    _try_rotamers(field, origins.copy(), frames, shapes, costs, layers, energies, best)
    return energies, best


@kernel
def _try_rotamers(
    field: Field,
    origins: Singles,
    frames: Singles,
    shapes: Floats,
    costs: Floats,
    layers: Indices,
    energies: Floats,
    best: Indices,
) -> None:
    for k in range(len(origins)):
        lowest = np.inf
        total = 1e-30
        for rotamer in range(len(shapes)):
            energy = costs[rotamer]
            for a in range(len(layers)):
                u = shapes[rotamer, a, 0]
                v = shapes[rotamer, a, 1]
                w = shapes[rotamer, a, 2]
                x = origins[k, 0] + u * frames[k, 0, 0] + v * frames[k, 1, 0] + w * frames[k, 2, 0]
                y = origins[k, 1] + u * frames[k, 0, 1] + v * frames[k, 1, 1] + w * frames[k, 2, 1]
                z = origins[k, 2] + u * frames[k, 0, 2] + v * frames[k, 1, 2] + w * frames[k, 2, 2]
                energy += _energy_at(field, x, y, z, layers[a])
            total += np.exp(-energy)
            if energy < lowest:
                lowest = energy
                best[k] = rotamer
        energies[k] = -np.log(total)
