"""Heavy atoms that lie too close."""

import numpy as np
from scipy.spatial import cKDTree

from molconf.chemistry.molecule import Molecule, has_template, heavy_atoms, metal_atoms, residues_of
from molconf.chemistry.topology import Topology
from molconf.numerics.arrays import Flags, Floats, Indices, pair_keys, pair_lengths

CLASH = 2.2  # Å between heavy atoms that are not bonded, directly or through one atom
_SHORTEST_TO_METAL = 1.7  # Å from an atom that may bind it


def clashes(
    molecule: Molecule, topology: Topology, xyz: Floats, among: Flags | None = None
) -> Indices:
    """Return the pairs of heavy atoms that clash in one model (atoms, 3), as (clashes, 2).

    Unless they are `among` those asked for, metals and atoms without a template are left out, as
    their bonds are not known.
    """
    is_metal = metal_atoms(molecule)
    if among is None:
        known = np.array([has_template(residue) for residue in residues_of(molecule)])
        among = ~is_metal & known[molecule.residue_index]
    atoms = np.flatnonzero(heavy_atoms(molecule) & among)
    near = atoms[cKDTree(xyz[atoms]).query_pairs(CLASH, output_type="ndarray")]
    may_bind = is_metal[near].any(1) & (molecule.element[near] != "C").all(1)
    near = near[~may_bind | (pair_lengths(xyz, *near.T) < _SHORTEST_TO_METAL)]
    bonded = np.r_[topology.bonds, topology.angles[:, [0, 2]]]
    return near[~np.isin(pair_keys(near, len(xyz)), pair_keys(bonded, len(xyz)))]
