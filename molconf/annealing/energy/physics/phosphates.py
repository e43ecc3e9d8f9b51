"""Phosphates repel each other, which keeps a double helix's grooves open."""

import numpy as np

from molconf.chemistry.molecule import Molecule, polymer_kinds, standard_names
from molconf.numerics.arrays import Indices
from molconf.numerics.compiling import inlined
from molconf.numerics.lanes import Batch, Lanes, lanes, maximum
from molconf.numerics.simd import add_to, dot, load

_RANGE = 13.0  # Å; beyond this, salt screens the charges
_HEIGHT = 1.0  # kcal/mol, extrapolated to no distance
_MOST = 400  # every pair is visited


def phosphates_of(molecule: Molecule) -> Indices:
    """Return the phosphorus atoms that repel each other; none if they are too many."""
    atoms = np.flatnonzero(
        (standard_names(molecule) == "P") & (polymer_kinds(molecule) == "nucleotide")
    )
    return atoms if len(atoms) <= _MOST else atoms[:0]


@inlined
def add_phosphate_forces(xyz: Batch, atoms: Indices, strength: float, gradient: Batch) -> Lanes:
    """Add the gradient of a screened repulsion among these atoms, and return its energy."""
    energy = lanes(0.0)
    for k in range(len(atoms)):
        for j in range(k):
            gap = load(xyz, atoms[k]) - load(xyz, atoms[j])
            inside = maximum(1.0 - dot(gap, gap) * (1 / _RANGE**2), 0.0)
            energy += inside * inside
            force = gap * (inside * (4 * strength * _HEIGHT / _RANGE**2))
            add_to(gradient, atoms[k], -force)
            add_to(gradient, atoms[j], force)
    return energy * (strength * _HEIGHT)
