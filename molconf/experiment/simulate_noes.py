"""The restraints that an NMR study of a structure would measure."""

from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from molconf._codes import Note
from molconf._errors import InputError
from molconf.chemistry.building import build_molecule
from molconf.chemistry.hydrogens import parents_of, with_ideal_hydrogens
from molconf.chemistry.molecule import (
    Molecule,
    components_of,
    heavy_atoms,
    residues_of,
    standard_names,
)
from molconf.chemistry.prochiral import partners_of
from molconf.chemistry.sequence import chains_of
from molconf.chemistry.structure import Structure, with_all_links
from molconf.chemistry.torsions import dihedral_angles, named_torsion
from molconf.experiment.experiment import Experiment
from molconf.experiment.kinds.geometry import DIHEDRALS, DISTANCES
from molconf.experiment.simulate import Simulation, account_of, false_pairs
from molconf.numerics.arrays import Floats, Indices, Records, records

_CLASSES = np.array([2.8, 3.5, 5.0])  # Å; the upper limits of strong, medium and weak NOEs
# The share of each class that is seen and assigned, at the default `keep`.
_SEEN = np.array([0.85, 0.65, 0.35])
_USUAL_KEEP = 0.5
_CLOSEST = 1.8  # Å
_SLOW_EXCHANGE = {"H", "HE1", "HD21", "HD22", "HE21", "HE22", "H1", "H3", "H41", "H42"}
_WITH_DIHEDRALS = 0.85  # of the residues
_ANGLE_NOISE = 8.0  # degrees
_HALF_RANGE = 25.0  # degrees


def simulate_noes(structure: Structure, simulation: Simulation) -> Experiment:
    """Return NOEs between groups of protons in three classes, and ranges of φ and ψ."""
    rng = np.random.default_rng(simulation.seed)
    molecule, xyz = _with_protons(structure)
    groups = _proton_groups(molecule, xyz)
    cutoff = simulation.cutoff or _CLASSES[-1]
    pairs, lengths = _near_groups(xyz, groups, cutoff)
    # A peak may seem weaker than it is. One that seemed stronger would be a false restraint.
    seeming = lengths * (1 + np.abs(rng.normal(0, simulation.noise, len(lengths))))
    classes = np.searchsorted(_CLASSES[:-1], seeming)
    is_seen = rng.random(len(pairs)) < 1 - (1 - _SEEN[classes]) ** (simulation.keep / _USUAL_KEEP)
    pairs = pairs[is_seen]
    upper = np.r_[_CLASSES[:-1], max(cutoff, _CLASSES[-1])][classes[is_seen]]
    if not len(pairs):
        raise InputError(
            f"{structure.source} has no protons to simulate NOEs between. It needs all heavy atoms,"
            " which molconf complete builds, and --component for an unknown residue."
        )
    centres = np.array([xyz[atoms].mean(0) for atoms in groups])
    false = false_pairs(centres, simulation.false_pairs * len(pairs), cutoff, rng)
    upper = np.r_[upper, np.full(len(false), _CLASSES[-1])]
    members = [[(a, b) for a in groups[i] for b in groups[j]] for i, j in np.r_[pairs, false]]
    text = (
        f"The restraints were simulated from the coordinates: {is_seen.mean():.0%} of the NOEs"
        f" under {cutoff:g} Å, in three classes, and ranges of φ and ψ."
    )
    return Experiment(
        molecule=molecule,
        kind="nmr",
        distances=records(
            DISTANCES.columns, len(upper), lower=_CLOSEST, upper=upper, weight=1, target=np.nan
        ),
        pairs=np.concatenate(members),
        starts=np.cumsum([0, *map(len, members)]),
        dihedrals=_backbone_ranges(molecule, xyz, rng),
        files=(structure.source,),
        simulated=True,
        notes=(Note("simulated", text), *structure.notes),
        inputs=(account_of(structure, distances=len(pairs), false_pairs=len(false)),),
    )


def _with_protons(structure: Structure) -> tuple[Molecule, Floats]:
    """Return the whole molecule of a structure's residues. Atoms that cannot be placed are NaN."""
    given = with_all_links(structure)
    molecule = build_molecule(chains_of(given), {}, components_of(given))
    xyz = np.full((len(molecule), 3), np.nan)
    for residue, known in zip(residues_of(molecule), residues_of(given)):
        for name in residue.atoms.keys() & known.atoms.keys():
            xyz[residue.atoms[name]] = structure.coordinates[0, known.atoms[name]]
    return molecule, np.where(np.isnan(xyz), with_ideal_hydrogens(molecule, xyz), xyz)


def _proton_groups(molecule: Molecule, xyz: Floats) -> list[list[int]]:
    """Return the protons that give one signal: those of one atom, or of both sides of a ring."""
    parents = parents_of(molecule)
    on_carbon = molecule.element[parents] == "C"
    is_amide = (molecule.element[parents] == "N") & np.isin(
        standard_names(molecule), [*_SLOW_EXCHANGE]
    )
    counts = np.bincount(parents[~heavy_atoms(molecule)], minlength=len(molecule))[parents]
    is_seen = (
        ~heavy_atoms(molecule) & (on_carbon | (is_amide & (counts < 3))) & np.isfinite(xyz[:, 0])
    )
    leaders = np.where(counts == 1, np.minimum(parents, partners_of(molecule)[parents]), parents)
    groups = defaultdict(list)
    for atom in np.flatnonzero(is_seen).tolist():
        groups[leaders[atom]].append(atom)
    return list(groups.values())


def _near_groups(xyz: Floats, groups: list[list[int]], cutoff: float) -> tuple[Indices, Floats]:
    """Return the groups with two protons within the cutoff, and their r⁻⁶ summed distances."""
    atoms = np.array([atom for group in groups for atom in group], np.int64)
    owners = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    near = KDTree(xyz[atoms]).query_pairs(cutoff, output_type="ndarray")
    near = near[owners[near[:, 0]] != owners[near[:, 1]]]
    pairs, numbers = np.unique(owners[near], axis=0, return_inverse=True)
    gaps = np.linalg.norm(np.subtract(*xyz[atoms[near].T]), axis=1)
    lengths = np.bincount(numbers.ravel(), gaps**-6.0) ** (-1 / 6)
    return pairs[lengths > _CLOSEST], lengths[lengths > _CLOSEST].astype(float)


def _backbone_ranges(molecule: Molecule, xyz: Floats, rng: np.random.Generator) -> Records:
    places = np.flatnonzero(rng.random(len(residues_of(molecule))) < _WITH_DIHEDRALS).tolist()
    torsions = (
        named_torsion(molecule, place, angle) for place in places for angle in ("PHI", "PSI")
    )
    atoms = np.array([one for one in torsions if one], np.int64).reshape(-1, 4)
    atoms = atoms[np.isfinite(xyz[atoms]).all((1, 2))]
    noise = rng.normal(0, _ANGLE_NOISE, len(atoms)).clip(1 - _HALF_RANGE, _HALF_RANGE - 1)
    middles = (dihedral_angles(xyz, atoms) + noise).round()
    limits = {"lower": middles - _HALF_RANGE, "upper": middles + _HALF_RANGE}
    return records(DIHEDRALS.columns, len(atoms), atoms=atoms, weight=1, **limits)
