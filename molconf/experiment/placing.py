"""Lay anyone's model on the atoms of the molecule that was measured.

The two may differ in their tags, numbering, loops, hydrogens and some of their residues.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from molconf._errors import InputError
from molconf.chemistry.hydrogens import with_ideal_hydrogens
from molconf.chemistry.molecule import Molecule, Residue, residues_of, trace_atoms
from molconf.chemistry.sequence import letter_of
from molconf.numerics.arrays import Floats, Indices

_LEAST_IDENTITY = 0.25  # of the paired residues
_FEWEST_PAIRED = 0.2  # of the shorter chain
_SHARED = {"N", "CA", "C", "O", "CB"}  # by two different amino acids
_NEIGHBOURS = 10.0  # Å
_UNSURE = 40.0  # pLDDT at and below which an atom has the least trust
_SURE = 80.0  # pLDDT from which it has all
_LEAST_TRUST = 0.05
_FEWEST_JUDGED = 10  # residues
_CLEAR_CORRELATION = 0.3  # with burial; 2.5 standard errors for 70 residues
_NEARLY_BEST = 0.8  # of the most identical residues that any chain offers


class Placed(NamedTuple):
    """Models of shape (models, atoms, 3), with NaN for what they lack.

    Attributes:
        trust: For each atom, from 0 to 1, by the pLDDT if there is one.
        identity: The share of the paired residues that are the same.
        residues: For each residue, the place of its partner in the model, or -1.
        has_plddt: Whether the B column was taken as pLDDT.
    """

    coordinates: Floats
    trust: Floats
    identity: float
    residues: Indices
    has_plddt: bool


def place_models(
    molecule: Molecule,
    model_molecule: Molecule,
    models: Floats,
    b_factors: Floats | None,
    source: str,
    has_plddt: bool | None = None,
) -> Placed:
    """Pair chains and residues by their sequences, and build the hydrogens anew.

    Args:
        model_molecule, models, b_factors: The model's molecule, its coordinates of shape (models,
            atoms, 3), and its B column.
        has_plddt: Whether that column holds pLDDT; None lets its values decide.
    """
    pairs = _paired_residues(molecule, model_molecule, models[0])
    if not pairs:
        raise InputError(
            f"{source}: no chain of this model has the sequence of the data. Give a model of the"
            " same molecule, or of a homologue."
        )
    here, there = paired_atoms(pairs).T
    placed = np.full((len(models), len(molecule), 3), np.nan)
    placed[:, here] = models[:, there]
    rebuilt = np.array([with_ideal_hydrogens(molecule, xyz) for xyz in placed])
    trust = np.zeros(len(residues_of(molecule)))
    if has_plddt is None:
        has_plddt = b_factors is not None and _looks_like_plddt(
            model_molecule, models[0], b_factors
        )
    by_atom = np.ones(len(model_molecule))
    if has_plddt and b_factors is not None and b_factors.any():
        plddt = b_factors * 100 if b_factors.max() <= 1 else b_factors
        by_atom = np.clip((plddt - _UNSURE) / (_SURE - _UNSURE), _LEAST_TRUST, 1.0)
    np.maximum.at(trust, molecule.residue_index[here], by_atom[there])
    identity = float(np.mean([is_same_kind(*pair) for pair in pairs]))
    known = np.isfinite(rebuilt[0, :, 0])
    partners = np.full(len(trust), -1)
    partners[molecule.residue_index[here]] = model_molecule.residue_index[there]
    return Placed(rebuilt, trust[molecule.residue_index] * known, identity, partners, has_plddt)


def paired_atoms(pairs: list[tuple[Residue, Residue]]) -> Indices:
    """Return the atoms that paired residues share, as rows of the first's and the second's."""
    atoms = [
        (atom, other.atoms[name])
        for residue, other in pairs
        for name, atom in residue.atoms.items()
        if name in other.atoms and (is_same_kind(residue, other) or name in _SHARED)
    ]
    atoms += [
        (residue.atoms["SD"], other.atoms["SE"])
        for residue, other in pairs
        if "SD" in residue.atoms and "SE" in other.atoms
    ]
    return np.array(atoms, np.int64).reshape(-1, 2)


def is_same_kind(residue: Residue, other: Residue) -> bool:
    """Return whether two residues have the same one-letter code."""
    return _letter(residue) == _letter(other)


def _letter(residue: Residue) -> str:
    return letter_of(residue.template.name if residue.template else residue.resname)


def polymers_of(molecule: Molecule) -> list[list[Residue]]:
    """Return the residues of each chain, without its ligands."""
    chains: dict[str, list[Residue]] = {}
    for residue in residues_of(molecule):
        if residue.kind != "other" or {"N", "CA", "C"} <= residue.atoms.keys():
            chains.setdefault(residue.chain, []).append(residue)
    return list(chains.values())


def _paired_residues(
    molecule: Molecule, model_molecule: Molecule, xyz: Floats
) -> list[tuple[Residue, Residue]]:
    """Of several copies in a crystal, a further subunit takes the one that touches most."""
    pairs: list[tuple[Residue, Residue]] = []
    free = polymers_of(model_molecule)
    for chain in polymers_of(molecule):
        offers = [(*aligned_residues(chain, other), other) for other in free]
        least = _FEWEST_PAIRED * len(chain)
        offers = [
            offer for offer in offers if offer[0] >= max(least, _LEAST_IDENTITY * len(offer[1]))
        ]
        if not offers:
            continue
        most = max(offer[0] for offer in offers)
        taken = KDTree(xyz[[atom for _, other in pairs for atom in other.atoms.values()]])

        def touching(other: list[Residue], taken: KDTree = taken) -> int:
            chain_xyz = xyz[[atom for residue in other for atom in residue.atoms.values()]]
            return int(taken.count_neighbors(KDTree(chain_xyz), 5.0))

        copies = [offer for offer in offers if offer[0] >= _NEARLY_BEST * most]
        _, found, best = max(copies, key=lambda offer: (touching(offer[2]), offer[0]))
        pairs += found
        free = [other for other in free if other is not best]
    return pairs


def aligned_residues(
    residues: list[Residue], model_residues: list[Residue]
) -> tuple[int, list[tuple[Residue, Residue]]]:
    """Return how many residues are the same, and all that are paired."""
    from Bio.Align import PairwiseAligner, substitution_matrices

    aligner = PairwiseAligner(mode="global", open_gap_score=-10, extend_gap_score=-0.3)
    aligner.substitution_matrix = substitution_matrices.load("BLOSUM62")
    aligner.end_gap_score = 0
    alphabet = aligner.substitution_matrix.alphabet
    letters = (
        "".join(one if one in alphabet else "X" for one in map(_letter, chain))
        for chain in (residues, model_residues)
    )
    pairs = [
        pair
        for (a, b), (c, d) in zip(*aligner.align(*letters)[0].aligned)
        for pair in zip(residues[a:b], model_residues[c:d])
    ]
    return sum(is_same_kind(*pair) for pair in pairs), pairs


def _looks_like_plddt(molecule: Molecule, xyz: Floats, column: Floats) -> bool:
    """Judge a B column. pLDDT is highest in the core, where a true B-factor is lowest.

    Most predictors give one value to each residue, and the others vary little within one.
    """
    trace = trace_atoms(molecule)
    if trace.sum() < _FEWEST_JUDGED or not 0 < column.max() <= 100 or not np.ptp(column[trace]):
        return False
    burial = KDTree(xyz[trace]).query_ball_point(xyz[trace], _NEIGHBOURS, return_length=True)
    correlation = np.corrcoef(burial, column[trace])[0, 1] if np.ptp(burial) else 0.0
    steps = np.abs(np.diff(column)[np.diff(molecule.residue_index) == 0])
    if not steps.any():
        return bool(correlation > -_CLEAR_CORRELATION)
    return bool(correlation > _CLEAR_CORRELATION and np.median(steps) < column.std() / 2)
