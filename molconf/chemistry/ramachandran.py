"""How usual each φ and ψ is, by the Top8000 contours that molconf_datasets bundles."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
import scipy

from molconf._memory import remembered
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.chemistry.templates import Template
from molconf.chemistry.topology import signed_volumes
from molconf.chemistry.torsions import backbone_torsions, dihedral_angles
from molconf.numerics.arrays import Floats, Indices

FAVOURED = 0.02
_OUTLIER = {"general": 0.0005, "cis_pro": 0.002}


class Backbones(NamedTuple):
    """For each residue between two others: C, N, CA, C, N; its table; -1 for a D residue."""

    atoms: Indices
    tables: list[str]
    hands: Floats


@cache
def contours() -> dict[str, Floats]:
    """Return a map of φ and ψ for each kind of residue, on a grid at -179°, -177° and so on.

    A value is the share of real residues whose angles are less usual.
    """
    with (
        files("molconf_datasets").joinpath("ramachandran.npz").open("rb") as file,
        np.load(file) as packed,
    ):
        return {name: np.exp(packed[name] / -20.0) for name in packed}


@cache
def likelihoods(table: str) -> Floats:
    """Return one of the `contours`, with a slope that leads out of its empty regions."""
    usual = contours()[table]
    return usual + 0.01 * scipy.ndimage.gaussian_filter(usual, 7.5, mode="wrap") + 1e-5


def outlier_level(table: str) -> float:
    """Return the contour, as a share, outside which a residue of this kind is an outlier."""
    return _OUTLIER.get(table, 0.001)


@cache
def hand_of_residue(template: Template) -> float:
    """Return 1 for an L amino acid and for glycine, and -1 for a D amino acid."""
    if not {"CA", "N", "C", "CB"} <= template.index.keys():
        return 1.0
    centre = np.array([[template.index[name] for name in ("CA", "N", "C", "CB")]])
    return float(np.sign(signed_volumes(template.xyz, centre)[0]))


@remembered
def backbones_of(molecule: Molecule) -> Backbones:
    """Return the atoms of each φ and ψ, with the contours that judge them."""
    residues = residues_of(molecule)
    found = []
    for atoms in backbone_torsions(molecule).tolist():
        template, following = (residues[molecule.residue_index[atoms[k]]].template for k in (2, 4))
        if template is None or ("HA" not in template.index and template.letter != "G"):
            continue
        table = "ile_val" if template.letter in "IV" else "general"
        table = "pre_pro" if following and following.letter == "P" else table
        if "CB" not in template.index:
            table = "glycine"
        elif template.letter == "P":
            table = "cis_pro" if atoms[1] in molecule.cis else "trans_pro"
        found.append((atoms, table, hand_of_residue(template)))
    return Backbones(
        np.array([row[0] for row in found], np.int64).reshape(-1, 5),
        [row[1] for row in found],
        np.array([row[2] for row in found]),
    )


def backbone_levels(backbones: Backbones, xyz: Floats) -> Floats:
    """Return each residue's value in `contours`, for one model of shape (atoms, 3)."""
    phi, psi = (
        ((dihedral_angles(xyz, backbones.atoms[:, k : k + 4]) * backbones.hands + 180) // 2).astype(
            int
        )
        % 180
        for k in (0, 1)
    )
    return np.array([contours()[table][a, b] for table, a, b in zip(backbones.tables, phi, psi)])
