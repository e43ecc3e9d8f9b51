"""Cyclic symmetry, as equal distances between pairs of atoms and their twins (Nilges, 1993)."""

import numpy as np

from molconf.chemistry.molecule import heavy_atoms
from molconf.experiment.copies import subunit_turn
from molconf.experiment.restraints import Restraints
from molconf.numerics.arrays import Indices
from molconf.numerics.compiling import inlined
from molconf.numerics.lanes import Batch, Lanes, clip, lanes, sqrt
from molconf.numerics.simd import add_to, dot, load

_PARTNERS = 2  # for each heavy atom


def symmetry_of(restraints: Restraints) -> Indices:
    """Rows of two atoms and their twins in the next subunit."""
    if restraints.symmetry == 1:
        return np.zeros((0, 4), np.int64)
    turn = subunit_turn(restraints.molecule, restraints.symmetry)
    atoms = np.flatnonzero((turn >= 0) & heavy_atoms(restraints.molecule))
    rng = np.random.default_rng(0)  # any well-mixed partners will do
    pairs = np.c_[np.repeat(atoms, _PARTNERS), rng.choice(atoms, _PARTNERS * len(atoms))]
    return np.c_[pairs, turn[pairs]]


@inlined
def add_symmetry_forces(xyz: Batch, rows: Indices, strength: float, gradient: Batch) -> Lanes:
    """Huber's loss on the difference between each distance and its twin's, in Å²."""
    energy = lanes(0.0)
    for k in range(len(rows)):
        gap = load(xyz, rows[k, 0]) - load(xyz, rows[k, 1])
        twin = load(xyz, rows[k, 2]) - load(xyz, rows[k, 3])
        length = sqrt(dot(gap, gap) + 1e-4)
        twin_length = sqrt(dot(twin, twin) + 1e-4)
        miss = length - twin_length
        pull = clip(miss, -1.0, 1.0)
        energy += pull * (2.0 * miss - pull)
        force = gap * (pull * (2 * strength) / length)
        twin_force = twin * (pull * (2 * strength) / twin_length)
        add_to(gradient, rows[k, 0], force)
        add_to(gradient, rows[k, 1], -force)
        add_to(gradient, rows[k, 2], -twin_force)
        add_to(gradient, rows[k, 3], twin_force)
    return energy * strength
