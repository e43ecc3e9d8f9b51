"""Apolar atoms gain by lying together, bases by stacking, and charged atoms lose by burial."""

import numpy as np

from molconf.annealing.energy.neighbours import Neighbours, Search, search_of
from molconf.chemistry.molecule import (
    Molecule,
    heavy_atoms,
    metal_atoms,
    polymer_kinds,
    residues_of,
    standard_names,
)
from molconf.chemistry.topology import topology_of, within_bonds
from molconf.numerics.arrays import Floats
from molconf.numerics.compiling import inlined
from molconf.numerics.lanes import Batch, Lanes, clip, lanes
from molconf.numerics.simd import add_to, dot, load

_FULL_WITHIN = 4.0  # Å; nearer atoms attract in full
_NONE_BEYOND = 6.0  # Å; the attraction has faded to nothing here
_KINDS = ("apolar", "polar", "charged", "base")
# In kcal/mol for a pair. Deeper wells pack cores better, and then begin to crush loops.
_DEPTHS = {
    ("apolar", "apolar"): 0.1,
    ("apolar", "polar"): 0.02,
    ("apolar", "charged"): -0.04,
    ("polar", "charged"): -0.01,
    ("base", "base"): 0.085,
    ("apolar", "base"): 0.03,
}
_CHARGED = {"D": "OD1 OD2", "E": "OE1 OE2", "K": "NZ", "R": "NH1 NH2"}


def packing_search(molecule: Molecule) -> Search:
    """Return the search for the heavy atoms that attract or avoid each other."""
    element = molecule.element
    names = standard_names(molecule)
    bonds = topology_of(molecule).bonds
    kinds = np.where(
        np.isin(element, ["N", "O", "P"]), _KINDS.index("polar"), _KINDS.index("apolar")
    )
    ends = np.r_[bonds, bonds[:, ::-1]]
    lone_oxygens = (element == "O") & (np.bincount(ends[:, 0], minlength=len(kinds)) == 1)
    kinds[ends[lone_oxygens[ends[:, 1]], 0]] = _KINDS.index("polar")
    for residue in residues_of(molecule):
        charged = _CHARGED.get(residue.template.letter, "") if residue.template else ""
        atoms = [residue.atoms[name] for name in charged.split() if name in residue.atoms]
        kinds[atoms] = _KINDS.index("charged")
    nucleic = polymer_kinds(molecule) == "nucleotide"
    kinds[nucleic & (np.char.find(names, "'") < 0)] = _KINDS.index("base")
    kinds[nucleic & (np.char.find(names, "P") >= 0)] = _KINDS.index("charged")
    kinds[ends[(element[ends[:, 1]] == "P") & lone_oxygens[ends[:, 0]], 0]] = _KINDS.index(
        "charged"
    )
    kinds[~heavy_atoms(molecule) | metal_atoms(molecule)] = -1
    depths = np.zeros((len(_KINDS),) * 2)
    for (first, second), depth in _DEPTHS.items():
        a = _KINDS.index(first)
        b = _KINDS.index(second)
        depths[a, b] = depths[b, a] = depth
    # A skin would add only pairs whose force is still next to nothing.
    return search_of(
        molecule, kinds, np.full_like(depths, _NONE_BEYOND - 0.8), depths, within_bonds(molecule, 4)
    )


def packing_well(lengths: Floats) -> Floats:
    """Return the share of its depth that a pair gains at each length in Å."""
    inside = np.clip((_NONE_BEYOND**2 - lengths**2) / (_NONE_BEYOND**2 - _FULL_WITHIN**2), 0, 1)
    return inside**2 * (3 - 2 * inside)


@inlined
def add_packing_forces(xyz: Batch, near: Neighbours, strength: float, gradient: Batch) -> Lanes:
    """Each pair gives −depth within 4 Å, which fades smoothly to nothing at 6 Å."""
    energy = lanes(0.0)
    scale = np.float32(1 / (_NONE_BEYOND**2 - _FULL_WITHIN**2))
    for k in range(near.filled[0]):
        pair = near.pairs[k]
        gap = load(xyz, pair.first) - load(xyz, pair.second)
        inside = clip((_NONE_BEYOND**2 - dot(gap, gap)) * scale, 0.0, 1.0)
        depth = inside * (pair.value * np.float32(strength))
        energy -= depth * inside * (3.0 - 2.0 * inside)
        force = gap * (depth * (inside - 1.0) * (12 * scale))
        add_to(gradient, pair.first, -force)
        add_to(gradient, pair.second, force)
    return energy
