"""Heavy atoms that lie too close."""

import numpy as np
from scipy.spatial import cKDTree

from molconf.chemistry.molecule import Molecule, has_template, heavy_atoms, metal_atoms, residues_of
from molconf.chemistry.topology import Topology
from molconf.numerics.arrays import Floats, Indices, pair_keys

CLASH = 2.2  # Å between heavy atoms that are not bonded, directly or through one atom


def clashes(molecule: Molecule, topology: Topology, xyz: Floats) -> Indices:
    """Return the pairs of heavy atoms that clash in one model (atoms, 3), as (clashes, 2).

    Atoms without a template are left out, as their bonds are not known.
    """
    known = np.array([has_template(residue) for residue in residues_of(molecule)])
    atoms = np.flatnonzero(
        heavy_atoms(molecule) & ~metal_atoms(molecule) & known[molecule.residue_index]
    )
    near = atoms[cKDTree(xyz[atoms]).query_pairs(CLASH, output_type="ndarray")]
    bonded = np.r_[topology.bonds, topology.angles[:, [0, 2]]]
    return near[~np.isin(pair_keys(near, len(xyz)), pair_keys(bonded, len(xyz)))]
