"""The sugar puckers and base pairs of a nucleic acid."""

from itertools import combinations
from typing import Any

import numpy as np

from molconf.chemistry.molecule import Molecule, Residue, residues_of
from molconf.chemistry.pairing import usual_pairing
from molconf.chemistry.torsions import dihedral_angles
from molconf.numerics.arrays import Floats

_RING = ("C4'", "O4'", "C1'", "C2'", "C3'")
_BONDED = 3.5  # Å from a donor to its acceptor
_NEAR = 13.0  # Å between the C1' of two bases that may pair


def nucleic_figures(molecule: Molecule, models: Floats) -> dict[str, Any] | None:
    """Return what most of `models` (models, atoms, 3) show, or None if there is no nucleotide."""
    residues = [r for r in residues_of(molecule) if r.template and {*_RING} <= r.atoms.keys()]
    if not residues:
        return None
    rings = np.array([[r.atoms[name] for name in _RING] for r in residues])
    is_north = (np.cos(_pseudorotation(models, rings)) > 0).mean(0) > 0.5
    sugars = models[0, rings[:, 2]]
    near = (
        (residues[a], residues[b])
        for a, b in combinations(range(len(residues)), 2)
        if np.abs(sugars[a] - sugars[b]).max() < _NEAR
    )
    return {
        "north": [str(r) for r, north in zip(residues, is_north) if north],
        "south": [str(r) for r, north in zip(residues, is_north) if not north],
        "base_pairs": [
            {"first": str(first), "second": str(second), "kind": kind}
            for first, second in near
            if (kind := _pairing(models, first, second))
        ],
    }


def _pseudorotation(models: Floats, rings: np.ndarray) -> Floats:
    """Return the phase in radians: 18° is C3'-endo, 162° C2'-endo (Altona and Sundaralingam)."""
    v0, v1, v2, v3, v4 = (dihedral_angles(models, np.roll(rings, -k, 1)[:, :4]) for k in range(5))
    return np.arctan2(v4 + v1 - v3 - v0, 2 * v2 * (np.sin(np.pi / 5) + np.sin(2 * np.pi / 5)))


def _pairing(models: Floats, first: Residue, second: Residue) -> str:
    kind, bonds = usual_pairing(first, second)
    here, there = np.array(bonds, np.int64).reshape(-1, 2).T
    lengths = np.linalg.norm(models[:, here] - models[:, there], axis=-1)
    return kind if (lengths < _BONDED).all(1).mean() > 0.5 else ""
