"""The figures of a structure paper's table, for any models of a molecule."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from molconf.chemistry.clashes import clashes
from molconf.chemistry.links import with_links_from_shape
from molconf.chemistry.molecule import Molecule, backbone_atoms, heavy_atoms, residues_of
from molconf.chemistry.topology import inverted_centres, topology_of
from molconf.chemistry.torsions import backbone_torsions, dihedral_angles
from molconf.numerics.arrays import Floats, Indices, pair_lengths
from molconf.restraints.restraints import Restraints, place_of
from molconf.validation.comparison import ordered_atoms, precision

_WORST = 10


@dataclass(frozen=True, eq=False)
class Validation:
    """`figures` holds plain numbers and text; the arrays are for plots."""

    figures: dict[str, Any]
    phi_psi: Floats
    violations: Floats  # of each distance restraint, averaged over the models


def validate(
    molecule: Molecule, models: Floats, restraints: Restraints | None, set_aside: Indices
) -> Validation:
    """Restraints that were `set_aside` as false count as met."""
    if molecule.links is None:
        molecule = with_links_from_shape(molecule, models[0])
    figures: dict[str, Any] = {"geometry": _geometry(molecule, models)}
    if len(models) > 1:
        figures["precision"] = _precision(molecule, models)
    violations = np.zeros((1, 0))
    if restraints is not None:
        violations = np.array([restraints.violations(model) for model in models])
        violations[:, set_aside] = 0.0
        figures["restraints"] = restraints.counts()
        figures["violations"] = _violations(restraints, violations)
        if len(restraints.dihedrals):
            figures["dihedral_violations"] = _dihedral_violations(restraints, models)
    rows = backbone_torsions(molecule)
    phi_psi = np.stack([dihedral_angles(models, rows[:, k : k + 4]).ravel() for k in (0, 1)], 1)
    return Validation(figures, phi_psi, violations.mean(0))


def _geometry(molecule: Molecule, models: Floats) -> dict[str, Any]:
    """Judged on heavy atoms, since programs differ on where hydrogens sit."""
    topology, heavy = topology_of(molecule), heavy_atoms(molecule)
    bonds, angles = heavy[topology.bonds].all(1), heavy[topology.angles].all(1)
    lengths = np.array([pair_lengths(model, *topology.bonds[bonds].T) for model in models])
    arms = (
        models[:, topology.angles[angles][:, [0, 2]]] - models[:, topology.angles[angles][:, [1]]]
    )
    arms /= np.linalg.norm(arms, axis=-1, keepdims=True) + 1e-12
    degrees = np.degrees(np.arccos(np.clip(np.prod(arms, axis=2).sum(-1), -1, 1)))
    inverted = [inverted_centres(topology, model) for model in models]
    clashing = [clashes(molecule, topology, model) for model in models]
    return {
        "bond_rmsd": _root_mean_square(lengths - topology.lengths[bonds]),
        "angle_rmsd": _root_mean_square(degrees - topology.degrees[angles]),
        "clashes": float(np.mean([len(pairs) for pairs in clashing])),
        "clashing": [
            " – ".join(molecule.labels[a] for a in pair)
            for pair in np.unique(np.concatenate(clashing), axis=0)[:_WORST]
        ],
        "chiral_centres": int(topology.stereo.sum()),
        "inverted_centres": float(np.mean([len(atoms) for atoms in inverted])),
        "inverted": [
            molecule.labels[atom] for atom in np.unique(np.concatenate(inverted))[:_WORST]
        ],
    }


def _root_mean_square(values: Floats) -> float | None:
    return float(np.sqrt(np.mean(values**2))) if values.size else None


def _precision(molecule: Molecule, models: Floats) -> dict[str, Any]:
    ordered = ordered_atoms(molecule, models)
    backbone = ordered & backbone_atoms(molecule)
    places = np.unique(molecule.residue_index[ordered])
    return {
        "ordered_residues": len(places),
        "ordered_ranges": residue_ranges(molecule, places),
        "backbone": precision(models, backbone) if backbone.sum() > 2 else None,
        "heavy_atoms": precision(
            models,
            ordered & heavy_atoms(molecule) if heavy_atoms(molecule)[ordered].any() else ordered,
        ),
    }


def residue_ranges(molecule: Molecule, places: Indices) -> list[str]:
    """Sorted residue places as text, such as ["A 3–17", "A 20"]."""
    residues, ranges = residues_of(molecule), []
    chains = np.array([residues[place].chain for place in places])
    for run in np.split(
        places, np.flatnonzero((np.diff(places) > 1) | (chains[1:] != chains[:-1])) + 1
    ):
        first, last = residues[run[0]], residues[run[-1]]
        ranges.append(
            f"{first.chain} {first.resnum}".strip() + (f"–{last.resnum}" if len(run) > 1 else "")
        )
    return ranges


def _violations(restraints: Restraints, violations: Floats) -> dict[str, Any]:
    mean, largest = violations.mean(0), violations.max(0, initial=0.0)
    worst = [k for k in np.argsort(-mean)[:_WORST] if largest[k] > 0.1]
    return {
        **{f"over_{size}": float((violations > size).sum(1).mean()) for size in (0.1, 0.2, 0.5)},
        "rms": _root_mean_square(violations),
        "largest": float(largest.max(initial=0.0)),
        "worst": [
            {
                "restraint": restraints.describe(k),
                "mean": float(mean[k]),
                "largest": float(largest[k]),
            }
            for k in worst
        ],
    }


def _dihedral_violations(restraints: Restraints, models: Floats) -> dict[str, Any]:
    violations = np.array([restraints.dihedral_violations(model) for model in models])
    mean, largest, labels = violations.mean(0), violations.max(0), restraints.molecule.labels

    def described(row: Any) -> str:
        return f"{' – '.join(labels[atom] for atom in row['atoms'])} [{place_of(restraints, row)}]"

    return {
        **{f"over_{size}": float((violations > size).sum(1).mean()) for size in (1, 5, 10)},
        "rms": _root_mean_square(violations),
        "largest": float(largest.max()),
        "worst": [
            {
                "restraint": described(restraints.dihedrals[k]),
                "mean": float(mean[k]),
                "largest": float(largest[k]),
            }
            for k in np.argsort(-mean)[:_WORST]
            if largest[k] > 1
        ],
    }
