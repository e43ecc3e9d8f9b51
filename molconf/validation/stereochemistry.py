"""φ/ψ, rotamers, Cβ deviations and overlaps."""

from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np

from molconf.chemistry.molecule import (
    Molecule,
    heavy_atoms,
    polymer_kinds,
    residues_of,
)
from molconf.chemistry.ramachandran import (
    FAVOURED,
    backbone_levels,
    backbones_of,
    hand_of_residue,
    outlier_level,
)
from molconf.chemistry.rotamers import GRID, density, torsion_pairs_of
from molconf.chemistry.torsions import dihedral_angles
from molconf.numerics.arrays import Flags, Floats, Indices
from molconf.validation.overlaps import overlapping_pairs

_RARE_ROTAMER = 0.003  # the share of real side chains that are less usual
DISPLACED_BETA = 0.25  # Å
_AROUND_ALPHA = ("N", "CA", "C", "CB")
# By residue letter: Cα–Cβ in Å; C–Cα–Cβ and N–C–Cα–Cβ; N–Cα–Cβ and C–N–Cα–Cβ, in degrees.
_IDEAL_BETAS = {
    "A": (1.536, 110.1, 122.9, 110.6, -122.6),
    "P": (1.530, 112.2, 115.1, 103.0, -120.7),
    "VTI": (1.540, 109.1, 123.4, 111.5, -122.0),
    "": (1.530, 110.1, 122.8, 110.5, -122.6),
}
_MOST_NAMED = 20


def stereochemistry_figures(molecule: Molecule, models: Floats, ordered: Flags) -> dict[str, Any]:
    """Means over the models, for the ordered residues and for all. None where nothing is judged."""
    residues = residues_of(molecule)
    backbones = backbones_of(molecule)
    levels = np.array([backbone_levels(backbones, model) for model in models])
    odd = levels < np.array([outlier_level(table) for table in backbones.tables])
    alphas = backbones.atoms[:, 2]
    side_chains, rare = _rare_rotamers(molecule, models)
    betas, deviations = beta_deviations(molecule, models)
    # No hydrogen is added, so a model without any is not judged.
    light = ~heavy_atoms(molecule)
    overlaps, judged = overlapping_pairs(molecule, models) if light.any() else ([], light)

    def by_model(chosen: Flags) -> dict[str, Floats | None]:
        counts = np.array([chosen[pairs].sum() / 2 for pairs in overlaps])
        displaced = deviations[:, chosen[betas]] >= DISPLACED_BETA
        is_judged = (chosen & judged & light).any()
        return {
            "favoured": _percent(levels[:, chosen[alphas]] >= FAVOURED),
            "phi_psi_outliers": _percent(odd[:, chosen[alphas]]),
            "rotamer_outliers": _percent(rare[:, chosen[side_chains]]),
            "cbeta_outliers": displaced.sum(1) if displaced.size else None,
            "overlaps": 1000 * counts / (chosen & judged).sum() if is_judged else None,
        }

    def figures(chosen: Flags) -> dict[str, Any]:
        found = by_model(chosen)
        means = {name: None if row is None else float(row.mean()) for name, row in found.items()}
        stds = {name: float(row.std()) for name, row in found.items() if row is not None}
        return means | {"deviations": stds}

    def named(atoms: Indices, faults: Flags) -> list[str]:
        places = molecule.residue_index[atoms[(faults.mean(0) >= 0.5) & ordered[atoms]]]
        return [str(residues[place]) for place in places[:_MOST_NAMED]]

    return figures(ordered) | {
        "phi_psi_count": int(ordered[alphas].sum()),
        "phi_psi_outlier_residues": named(alphas, odd),
        "rotamer_outlier_residues": named(side_chains, rare),
        "cbeta_outlier_residues": named(betas, deviations >= DISPLACED_BETA),
        "all_residues": figures(np.ones_like(ordered)),
    }


def beta_deviations(molecule: Molecule, models: Floats) -> tuple[Indices, Floats]:
    """Return each Cβ, and for each model its distance in Å from where the backbone would put it.

    The ideal place is the mean of one built from N–C–Cα and one from C–N–Cα, as in Lovell et al.,
    Proteins 50, 437 (2003).
    """
    rows = []
    ideals = []
    for residue in residues_of(molecule):
        if (template := residue.template) and {*_AROUND_ALPHA} <= {*residue.atoms} & {
            *template.atoms
        }:
            rows.append([residue.atoms[name] for name in _AROUND_ALPHA])
            kind = next((ideal for ideal in _IDEAL_BETAS if template.letter in ideal), "")
            ideals.append(np.multiply(_IDEAL_BETAS[kind], [1, *[1, hand_of_residue(template)] * 2]))
    atoms = np.array(rows, np.int64).reshape(-1, 4)
    ideal = np.reshape(ideals, (-1, 5))
    nitrogen, carbon, beta = (models[:, atoms[:, k]] - models[:, atoms[:, 1]] for k in (0, 2, 3))

    def unit(vectors: Floats) -> Floats:
        return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-12)

    def built(far: Floats, near: Floats, degrees: Floats) -> Floats:
        angle, torsion = np.radians(degrees.T[..., None])
        axis = unit(near)
        normal = unit(np.cross(near, far))
        across = np.cos(torsion) * np.cross(normal, axis) - np.sin(torsion) * normal
        return np.cos(angle) * axis + np.sin(angle) * across

    middle = unit(built(nitrogen, carbon, ideal[:, 1:3]) + built(carbon, nitrogen, ideal[:, 3:]))
    return atoms[:, 3], np.linalg.norm(beta - middle * ideal[:, :1], axis=-1)


def _percent(flags: Flags) -> Floats | None:
    return 100 * flags.mean(1) if flags.size else None


@cache
def _rarest_density(mixtures: tuple[str, ...]) -> float:
    """Return the contour of the product of these mixtures that leaves out the rare side chains."""
    values = density(mixtures[0]).ravel()
    for mixture in mixtures[1:]:
        values = np.outer(values, density(mixture)[:, 0]).ravel()
    values = np.sort(values)
    return float(values[np.searchsorted(np.cumsum(values), _RARE_ROTAMER * values.sum())])


def _rare_rotamers(molecule: Molecule, models: Floats) -> tuple[Indices, Flags]:
    """Return an atom of each side chain but Arg and Lys, and whether it is rare in each model."""
    pairs = torsion_pairs_of(molecule)
    parts = defaultdict(list)
    for k, mixture in enumerate(pairs.mixtures):
        atom = int(pairs.atoms[k, 0, 2])
        if polymer_kinds(molecule)[atom] == "peptide" and mixture[0] not in "KR":
            parts[molecule.residue_index[atom]].append(k)
    angles = dihedral_angles(models, pairs.atoms) * pairs.hands[:, None]
    cells = np.rint((angles + 180) * GRID / 360).astype(int) % GRID
    rare = np.zeros((len(models), len(parts)), bool)
    for column, rows in enumerate(parts.values()):
        usual = np.prod([density(pairs.mixtures[k])[tuple(cells[:, k].T)] for k in rows], axis=0)
        rare[:, column] = usual < _rarest_density(tuple(pairs.mixtures[k] for k in rows))
    return np.array([pairs.atoms[rows[0], 0, 2] for rows in parts.values()], np.int64), rare
