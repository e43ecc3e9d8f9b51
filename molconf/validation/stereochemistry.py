"""φ/ψ, rotamers and overlaps, as approximations of MolProbity's figures."""

from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from molconf.chemistry.molecule import (
    Molecule,
    has_template,
    heavy_atoms,
    metal_atoms,
    polymer_kinds,
    residues_of,
)
from molconf.chemistry.ramachandran import FAVOURED, backbone_levels, backbones_of, outlier_level
from molconf.chemistry.rotamers import GRID, density, torsion_pairs_of
from molconf.chemistry.topology import within_bonds
from molconf.chemistry.torsions import dihedral_angles
from molconf.numerics.arrays import Flags, Floats, Indices, pair_lengths

_RARE_ROTAMER = 0.003  # the share of real side chains that are less usual
_OVERLAP, _BONDED_OVERLAP = 0.4, 0.8  # Å; the second for a hydrogen bond
_RADII = {"C": 1.70, "N": 1.55, "O": 1.40, "S": 1.80, "P": 1.80, "H": 1.17}  # Å, at the nuclei
_CARBONYL, _SMALL_HYDROGEN, _OTHER = 1.65, 1.0, 1.0
_MOST_NAMED = 20


def stereochemistry_figures(molecule: Molecule, models: Floats, ordered: Flags) -> dict[str, Any]:
    """Over the ordered residues, as means over the models. None where there is nothing to judge."""
    residues = residues_of(molecule)

    def named(atoms: Indices, faults: Flags) -> list[str]:
        places = molecule.residue_index[atoms[faults.mean(0) >= 0.5]]
        return [str(residues[place]) for place in places[:_MOST_NAMED]]

    backbones = backbones_of(molecule)
    judged = ordered[backbones.atoms[:, 2]]
    levels = np.array([backbone_levels(backbones, model) for model in models])[:, judged]
    odd = levels < np.array([outlier_level(table) for table in backbones.tables])[judged]
    atoms, rare = _rare_rotamers(molecule, models, ordered)
    return {
        "favoured": _percent(levels >= FAVOURED),
        "phi_psi_outliers": _percent(odd),
        "phi_psi_outlier_residues": named(backbones.atoms[judged, 2], odd),
        "rotamer_outliers": _percent(rare),
        "rotamer_outlier_residues": named(atoms, rare),
        "overlaps": _overlaps(molecule, models, ordered),
    }


def _percent(flags: Flags) -> float | None:
    return float(100 * flags.mean()) if flags.size else None


@cache
def _rarest_density(mixtures: tuple[str, ...]) -> float:
    """The contour of the product of these mixtures that leaves out the rare side chains."""
    values = density(mixtures[0]).ravel()
    for mixture in mixtures[1:]:
        values = np.outer(values, density(mixture)[:, 0]).ravel()
    values = np.sort(values)
    return float(values[np.searchsorted(np.cumsum(values), _RARE_ROTAMER * values.sum())])


def _rare_rotamers(molecule: Molecule, models: Floats, ordered: Flags) -> tuple[Indices, Flags]:
    """An atom of each side chain but Arg and Lys, and whether it is rare in each model."""
    pairs, parts = torsion_pairs_of(molecule), defaultdict(list)
    for k, mixture in enumerate(pairs.mixtures):
        atom = int(pairs.atoms[k, 0, 2])
        if ordered[atom] and polymer_kinds(molecule)[atom] == "peptide" and mixture[0] not in "KR":
            parts[molecule.residue_index[atom]].append(k)
    angles = dihedral_angles(models, pairs.atoms) * pairs.hands[:, None]
    cells = np.rint((angles + 180) * GRID / 360).astype(int) % GRID
    rare = np.zeros((len(models), len(parts)), bool)
    for column, rows in enumerate(parts.values()):
        usual = np.prod([density(pairs.mixtures[k])[tuple(cells[:, k].T)] for k in rows], axis=0)
        rare[:, column] = usual < _rarest_density(tuple(pairs.mixtures[k] for k in rows))
    return np.array([pairs.atoms[rows[0], 0, 2] for rows in parts.values()], np.int64), rare


def _overlaps(molecule: Molecule, models: Floats, ordered: Flags) -> float | None:
    """For 1,000 atoms. No hydrogen is added or moved, so a model without any is not judged."""
    element, size, light = molecule.element, len(molecule), ~heavy_atoms(molecule)
    known = np.array([has_template(residue) for residue in residues_of(molecule)])
    atoms = np.flatnonzero(ordered & known[molecule.residue_index] & ~metal_atoms(molecule))
    if not light[atoms].any():
        return None
    bonds = within_bonds(molecule, 1) - sparse.eye_array(size)
    degree = bonds.sum(1)
    flat = (element == "C") & (degree == 3)
    polar = light & (bonds @ np.isin(element, ["N", "O", "S"]) > 0)
    accepts = np.isin(element, ["O", "S"]) | ((element == "N") & (degree == 2))
    radius = np.array([_RADII.get(one, _OTHER) for one in element.tolist()])
    radius[flat & (bonds @ (element == "O") > 0)] = _CARBONYL
    radius[polar | (light & (bonds @ flat > 0))] = _SMALL_HYDROGEN
    three, four, count = within_bonds(molecule, 3), within_bonds(molecule, 4), 0
    for model in models:
        near = KDTree(model[atoms]).query_pairs(2 * radius.max() - _OVERLAP, output_type="ndarray")
        i, j = atoms[near].T
        allowed = np.where(
            (polar[i] & accepts[j]) | (polar[j] & accepts[i]), _BONDED_OVERLAP, _OVERLAP
        )
        deep = radius[i] + radius[j] - pair_lengths(model, i, j) >= allowed
        if deep.any():
            i, j = i[deep], j[deep]
            count += int((np.where(light[i] | light[j], four[i, j], three[i, j]) == 0).sum())
    return 1000 * count / len(models) / len(atoms)
