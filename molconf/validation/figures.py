"""The figures of a structure paper's table, for any models of a molecule."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from molconf.chemistry.links import with_links_from_shape
from molconf.chemistry.molecule import (
    Molecule,
    backbone_atoms,
    has_template,
    heavy_atoms,
    residues_of,
)
from molconf.chemistry.selection import residue_ranges
from molconf.chemistry.topology import inverted_centres, topology_of
from molconf.chemistry.torsions import backbone_torsions, dihedral_angles
from molconf.experiment.alignment import Alignment, alignments
from molconf.experiment.restraints import Restraints, limits_of, repeated_distances
from molconf.experiment.spectra import AssignedPeaks
from molconf.numerics.arrays import Flags, Floats, Indices, pair_lengths
from molconf.validation.clashes import clashes
from molconf.validation.core import distances_from_mean, ordered_atoms
from molconf.validation.domains import domain_figures, domains_of
from molconf.validation.fit import (
    completeness,
    deviation_of_rms,
    dihedral_figures,
    distance_figures,
    misfit_figures,
    rdc_figures,
    root_mean_square,
)
from molconf.validation.nucleic import nucleic_figures
from molconf.validation.stereochemistry import stereochemistry_figures

_WORST = 10
_STRAINED = 0.1  # Å from a bond's ideal length


@dataclass(frozen=True, eq=False)
class Validation:
    """`figures` holds plain numbers and text; the arrays are for plots."""

    figures: dict[str, Any]
    phi_psi: Floats  # model after model
    phi_psi_residues: Indices  # those of one model
    violations: Floats  # of each distance restraint, averaged over the models
    lengths: Floats  # likewise
    violating_lengths: Floats  # over the models that violate it, if any do
    media: list[Alignment]
    completeness: Floats | None  # of each residue, in percent


def validate(
    molecule: Molecule,
    models: Floats,
    restraints: Restraints | None,
    false_distances: Indices,
    false_dihedrals: Indices,
    peaks: AssignedPeaks | None = None,
    ordered: Flags | None = None,
) -> Validation:
    """Restraints that were set aside as false count as met. `ordered` overrules the core."""
    if molecule.links is None:
        molecule = with_links_from_shape(molecule, models[0])
    if ordered is None:
        ordered = ordered_atoms(molecule, models) | (len(models) == 1)
    figures: dict[str, Any] = {
        "geometry": _geometry(molecule, models),
        "quality": stereochemistry_figures(molecule, models, ordered),
    }
    if len(models) > 1:
        figures["precision"] = _precision(molecule, models, ordered)
    if domains := domains_of(molecule, models):
        figures["domains"] = [domain_figures(molecule, models, domain) for domain in domains]
    if nucleic := nucleic_figures(molecule, models):
        figures["nucleic"] = nucleic
    violations = np.zeros((1, 0))
    lengths = np.zeros((1, 0))
    media = []
    complete = None
    violating = np.zeros(0)
    if restraints is not None:
        lengths = np.array([restraints.lengths(model) for model in models])
        violations = np.abs(lengths - np.clip(lengths, *limits_of(restraints)))
        violations[:, false_distances] = violations[:, restraints.distances["weight"] == 0] = 0.0
        violations[:, repeated_distances(restraints)] = 0.0
        counted = (violations > 0) | ~violations.any(0)
        violating = (lengths * counted).sum(0) / counted.sum(0)
        figures["restraints"] = restraints.counts()
        figures["violations"] = distance_figures(restraints, violations, violating, peaks)
        if len(restraints.dihedrals) or len(restraints.dihedral_choices):
            figures["dihedral_violations"] = dihedral_figures(restraints, models, false_dihedrals)
        figures |= misfit_figures(restraints, models)
        if media := alignments(restraints, models, ordered):
            figures["rdcs"] = rdc_figures(restraints, media)
        if restraints.kind == "nmr" and not heavy_atoms(molecule).all():
            expected, found = completeness(restraints, models[0])
            complete = 100 * found / np.where(expected > 0, expected, np.nan)
            core = np.unique(molecule.residue_index[ordered])
            figures["quality"]["completeness"] = float(
                100 * found[core].sum() / max(expected[core].sum(), 1)
            )
    rows = backbone_torsions(molecule)
    rows = rows[ordered[rows[:, 2]]]
    phi_psi = np.stack([dihedral_angles(models, rows[:, k : k + 4]).ravel() for k in (0, 1)], 1)
    return Validation(
        figures,
        phi_psi,
        molecule.residue_index[rows[:, 2]],
        violations.mean(0),
        lengths.mean(0),
        violating,
        media,
        complete,
    )


def _geometry(molecule: Molecule, models: Floats) -> dict[str, Any]:
    """Judged on heavy atoms, since programs differ on where hydrogens sit."""
    topology = topology_of(molecule)
    heavy = heavy_atoms(molecule)
    bonds = heavy[topology.bonds].all(1)
    angles = heavy[topology.angles].all(1)
    lengths = np.array([pair_lengths(model, *topology.bonds[bonds].T) for model in models])
    arms = (
        models[:, topology.angles[angles][:, [0, 2]]] - models[:, topology.angles[angles][:, [1]]]
    )
    arms /= np.linalg.norm(arms, axis=-1, keepdims=True) + 1e-12
    degrees = np.degrees(np.arccos(np.clip(np.prod(arms, axis=2).sum(-1), -1, 1)))
    strain = np.abs(lengths - topology.lengths[bonds]).max(0)
    inverted = [inverted_centres(topology, model) for model in models]
    clashing = [clashes(molecule, topology, model) for model in models]
    return {
        "bond_rmsd": root_mean_square(lengths - topology.lengths[bonds]),
        "angle_rmsd": root_mean_square(degrees - topology.degrees[angles]),
        "deviations": {
            "bond_rmsd": deviation_of_rms(lengths - topology.lengths[bonds]),
            "angle_rmsd": deviation_of_rms(degrees - topology.degrees[angles]),
            "clashes": float(np.std([len(pairs) for pairs in clashing])),
        },
        "strained_bonds": [
            f"{' – '.join(molecule.labels[a] for a in topology.bonds[bonds][k])} by"
            f" {strain[k]:.2f} Å"
            for k in np.argsort(-strain)[: min((strain > _STRAINED).sum(), _WORST)]
        ],
        "unchecked": sorted(
            {r.resname for r in residues_of(molecule) if not has_template(r) and len(r.atoms) > 1}
        ),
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


def _precision(molecule: Molecule, models: Floats, ordered: Flags) -> dict[str, Any]:
    backbone = ordered & backbone_atoms(molecule)
    places = np.unique(molecule.residue_index[ordered])
    heavy = ordered & heavy_atoms(molecule) if heavy_atoms(molecule)[ordered].any() else ordered
    rmsds = {"heavy_atoms": distances_from_mean(models, heavy)}
    if backbone.sum() > 2:
        rmsds["backbone"] = distances_from_mean(models, backbone)
    return {
        "ordered_residues": len(places),
        "ordered_ranges": residue_ranges(molecule, places),
        "backbone": None,
        **{name: float(values.mean()) for name, values in rmsds.items()},
        "deviations": {name: float(values.std()) for name, values in rmsds.items()},
    }
