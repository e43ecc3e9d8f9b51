"""All-atom overlaps, counted as MolProbity's clashscore counts them.

After Word et al., J. Mol. Biol. 285, 1711 and 1735 (1999): every hydrogen is placed anew, the
groups that may turn or flip take their best place, and overlaps of 0.4 Å or more are counted.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from molconf.chemistry.hydrogens import hydrogen_sites, positions_at, with_ideal_hydrogens
from molconf.chemistry.molecule import Molecule, has_template, heavy_atoms, metal_atoms, residues_of
from molconf.chemistry.topology import within_bonds
from molconf.numerics.arrays import Flags, Floats, Indices

_SERIOUS = 0.41  # Å; the dots of Probe miss the deepest point of an overlap by about 0.01
_HYDROGEN_BOND = 0.6  # Å of overlap that a hydrogen bond is allowed
_RADII = {"C": 1.70, "N": 1.55, "O": 1.40, "S": 1.80, "P": 1.80, "H": 1.17}  # Å, at the nuclei
_CARBONYL = 1.65
_SMALL_HYDROGEN = 1.0
_OTHER = 1.0
_TURNS = 18
_FLIPS = {"N": "CB CG OD1 ND2", "Q": "CG CD OE1 NE2", "H": "CB CG ND1 CD2 CE1 NE2"}
_FLIP_PENALTY = 0.1  # Å², so that a group flips only for a clear gain


class _Atoms(NamedTuple):
    """`bonded` marks the pairs that are too few bonds apart to count."""

    judged: Flags
    radius: Floats
    donates: Flags
    accepts: Flags
    bonded: sparse.csr_array


def overlapping_pairs(molecule: Molecule, models: Floats) -> tuple[list[Indices], Flags]:
    """Return for each model the pairs of atoms that overlap seriously; and the atoms that were
    judged.
    """
    atoms = _atoms_of(molecule)
    found = []
    judged_atoms = np.flatnonzero(atoms.judged)
    for model in models:
        xyz = _with_best_turns(molecule, atoms, _with_best_flips(molecule, atoms, model))
        reach = 2 * atoms.radius.max() - _SERIOUS
        pairs = judged_atoms[KDTree(xyz[judged_atoms]).query_pairs(reach, output_type="ndarray")]
        lengths = np.linalg.norm(xyz[pairs[:, 0]] - xyz[pairs[:, 1]], axis=1)
        found.append(pairs[_overlaps(atoms, pairs[:, 0], pairs[:, 1], lengths) >= _SERIOUS])
    return found, atoms.judged


def _atoms_of(molecule: Molecule) -> _Atoms:
    element = molecule.element
    light = ~heavy_atoms(molecule)
    known = np.array([has_template(residue) for residue in residues_of(molecule)])
    bonds = within_bonds(molecule, 1) - sparse.eye_array(len(molecule))
    degree = bonds.sum(1)
    flat = (element == "C") & (degree == 3)
    polar = light & (bonds @ np.isin(element, ["N", "O", "S"]) > 0)
    accepts = np.isin(element, ["O", "S"]) | ((element == "N") & (degree == 2))
    radius = np.array([_RADII.get(one, _OTHER) for one in element.tolist()])
    radius[flat & (bonds @ (element == "O") > 0)] = _CARBONYL
    radius[polar | (light & (bonds @ flat > 0))] = _SMALL_HYDROGEN
    from_hydrogens = sparse.diags_array(light.astype(float)) @ within_bonds(molecule, 4)
    bonded = sparse.csr_array(within_bonds(molecule, 3) + from_hydrogens + from_hydrogens.T)
    judged = known[molecule.residue_index] & ~metal_atoms(molecule)
    return _Atoms(judged, radius, polar, accepts, bonded)


def _overlaps(atoms: _Atoms, first: Indices, second: Indices, lengths: Floats) -> Floats:
    """In Å, beyond what a hydrogen bond allows."""
    bridged = (atoms.donates[first] & atoms.accepts[second]) | (
        atoms.donates[second] & atoms.accepts[first]
    )
    depth = np.maximum(
        atoms.radius[first] + atoms.radius[second] - lengths - _HYDROGEN_BOND * bridged, 0
    )
    if (touching := depth > 0).any():
        depth[touching] *= atoms.bonded[first[touching], second[touching]] == 0
    return depth


def _strain(atoms: _Atoms, xyz: Floats, moved: Indices, places: Floats, groups: Indices) -> Floats:
    """Return for each of `moved`, put at its row of `places`, its squared overlaps with other
    groups.
    """
    near = KDTree(places).sparse_distance_matrix(
        KDTree(xyz), atoms.radius[moved].max() + atoms.radius.max(), output_type="ndarray"
    )
    near = near[(groups[moved[near["i"]]] != groups[near["j"]]) & atoms.judged[near["j"]]]
    depth = _overlaps(atoms, moved[near["i"]], near["j"], near["v"])
    return np.bincount(near["i"], depth**2, len(moved)).astype(float)


def _with_best_flips(molecule: Molecule, atoms: _Atoms, model: Floats) -> Floats:
    """Amides and imidazoles look alike when turned over."""
    flipped = model.copy()
    residue = molecule.residue_index
    for other_residue in residues_of(molecule):
        names = (
            _FLIPS.get(other_residue.template.letter, "").split() if other_residue.template else []
        )
        if names and {*names} <= other_residue.atoms.keys():
            root, stem, *ends = (other_residue.atoms[name] for name in names)
            axis = model[stem] - model[root]
            arms = model[ends] - model[stem]
            flipped[ends] = (
                model[stem] + 2 * np.outer(arms @ axis, axis) / (axis @ axis + 1e-9) - arms
            )
    xyz, flipped = (with_ideal_hydrogens(molecule, one) for one in (model, flipped))
    if len(moved := np.flatnonzero(np.linalg.norm(xyz - flipped, axis=1) > 0.5)):
        before, after = (_strain(atoms, xyz, moved, one[moved], residue) for one in (xyz, flipped))
        better = np.bincount(residue[moved], before - after)[residue[moved]] > _FLIP_PENALTY
        xyz[moved[better]] = flipped[moved[better]]
    return xyz


def _with_best_turns(molecule: Molecule, atoms: _Atoms, xyz: Floats) -> Floats:
    """OH, SH and NH₃⁺ turn freely."""
    sites = hydrogen_sites(molecule)
    turning = sites.terminal & atoms.donates[sites.atoms] & (sites.angle < 2)
    if not turning.any():
        return xyz
    sites = type(sites)(*(column[turning] for column in sites))
    turns = np.linspace(0, 2 * np.pi, _TURNS, endpoint=False)
    places = positions_at(molecule, sites, xyz, turns)
    groups = np.arange(len(xyz))
    groups[sites.atoms] = sites.parents
    strain = _strain(atoms, xyz, np.tile(sites.atoms, _TURNS), places.reshape(-1, 3), groups)
    best = np.argmin(
        [np.bincount(sites.parents, row) for row in strain.reshape(_TURNS, -1)], axis=0
    )
    xyz[sites.atoms] = places[best[sites.parents], np.arange(len(sites.atoms))]
    return xyz
