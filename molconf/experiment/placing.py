"""Lay anyone's model on the atoms of the molecule that was measured.

The two may differ in their tags, numbering, loops, hydrogens and some of their residues.
"""

from typing import NamedTuple

import gemmi
import numpy as np
from scipy.spatial import KDTree

from molconf._errors import InputError
from molconf.chemistry.hydrogens import with_ideal_hydrogens
from molconf.chemistry.molecule import Molecule, Residue, residues_of, trace_atoms
from molconf.numerics.arrays import Floats, Indices

_LEAST_IDENTITY, _FEWEST_PAIRED = 0.25, 0.2  # of the paired residues; of the shorter chain
_SHARED = {"N", "CA", "C", "O", "CB"}  # by two different amino acids
_NEIGHBOURS = 10.0  # Å
_UNSURE, _SURE = 40.0, 80.0  # pLDDT


class Placed(NamedTuple):
    """Models of shape (models, atoms, 3), with NaN for what they lack.

    Attributes:
        trust: For each atom, from 0 to 1, by the pLDDT if there is one.
        identity: The share of the paired residues that are the same.
        residues: For each residue, the place of its partner in the model, or -1.
    """

    coordinates: Floats
    trust: Floats
    identity: float
    residues: Indices


def place_models(
    molecule: Molecule, theirs: Molecule, models: Floats, b_factors: Floats | None, source: str
) -> Placed:
    """Pair chains and residues by their sequences, and build the hydrogens anew."""
    pairs = _paired_residues(molecule, theirs, models[0])
    if not pairs:
        raise InputError(
            f"{source}: no chain of this model has the sequence of the data. Give a model of the"
            " same molecule, or of a homologue."
        )
    atoms = [
        (atom, other.atoms[name])
        for own, other in pairs
        for name, atom in own.atoms.items()
        if name in other.atoms and (_letter(own) == _letter(other) or name in _SHARED)
    ]
    atoms += [
        (own.atoms["SD"], other.atoms["SE"])
        for own, other in pairs
        if "SD" in own.atoms and "SE" in other.atoms
    ]
    here, there = np.array(atoms).T
    placed = np.full((len(models), len(molecule), 3), np.nan)
    placed[:, here] = models[:, there]
    rebuilt = np.array([with_ideal_hydrogens(molecule, xyz) for xyz in placed])
    trust = np.zeros(len(residues_of(molecule)))
    np.maximum.at(trust, molecule.residue_index[here], _trust(theirs, models[0], b_factors)[there])
    identity = float(np.mean([_letter(own) == _letter(other) for own, other in pairs]))
    known = np.isfinite(rebuilt[0, :, 0])
    partners = np.full(len(trust), -1)
    partners[molecule.residue_index[here]] = theirs.residue_index[there]
    return Placed(rebuilt, trust[molecule.residue_index] * known, identity, partners)


def _letter(residue: Residue) -> str:
    known = gemmi.find_tabulated_residue(
        residue.template.name if residue.template else residue.resname
    )
    return (known.one_letter_code.upper().strip() if known else "") or "X"


def _polymers(molecule: Molecule) -> list[list[Residue]]:
    chains: dict[str, list[Residue]] = {}
    for residue in residues_of(molecule):
        if residue.kind != "other" or {"N", "CA", "C"} <= residue.atoms.keys():
            chains.setdefault(residue.chain, []).append(residue)
    return list(chains.values())


def _paired_residues(
    molecule: Molecule, theirs: Molecule, xyz: Floats
) -> list[tuple[Residue, Residue]]:
    """Of several copies in a crystal, a further subunit takes the one that touches most."""
    pairs: list[tuple[Residue, Residue]] = []
    free = _polymers(theirs)
    for chain in _polymers(molecule):
        offers = [(*_align(chain, other), other) for other in free]
        least = _FEWEST_PAIRED * len(chain)
        offers = [
            offer for offer in offers if offer[0] >= max(least, _LEAST_IDENTITY * len(offer[1]))
        ]
        if not offers:
            continue
        most = max(offer[0] for offer in offers)
        taken = KDTree(xyz[[atom for _, other in pairs for atom in other.atoms.values()]])

        def touching(other: list[Residue], taken: KDTree = taken) -> int:
            own = xyz[[atom for residue in other for atom in residue.atoms.values()]]
            return int(taken.count_neighbors(KDTree(own), 5.0))

        copies = [offer for offer in offers if offer[0] >= 0.8 * most]
        _, found, best = max(copies, key=lambda offer: (touching(offer[2]), offer[0]))
        pairs += found
        free = [other for other in free if other is not best]
    return pairs


def _align(ours: list[Residue], theirs: list[Residue]) -> tuple[int, list[tuple[Residue, Residue]]]:
    """How many residues are the same, and all that are paired."""
    from Bio.Align import PairwiseAligner, substitution_matrices

    aligner = PairwiseAligner(mode="global", open_gap_score=-10, extend_gap_score=-0.3)
    aligner.substitution_matrix, aligner.end_gap_score = substitution_matrices.load("BLOSUM62"), 0
    alphabet = aligner.substitution_matrix.alphabet
    letters = (
        "".join(one if one in alphabet else "X" for one in map(_letter, chain))
        for chain in (ours, theirs)
    )
    pairs = [
        pair
        for (a, b), (c, d) in zip(*aligner.align(*letters)[0].aligned)
        for pair in zip(ours[a:b], theirs[c:d])
    ]
    return sum(_letter(own) == _letter(other) for own, other in pairs), pairs


def _trust(molecule: Molecule, xyz: Floats, b_factors: Floats | None) -> Floats:
    """From the pLDDT, if the B column holds that.

    It is then high and the same throughout each residue, or is highest in the core, where a true
    B-factor is lowest.
    """
    trace, residue = trace_atoms(molecule), molecule.residue_index
    if b_factors is None or trace.sum() < 10 or not 0 < b_factors.max() <= 100:
        return np.ones(len(molecule))
    by_residue = (
        not np.diff(b_factors)[np.diff(residue) == 0].any() and np.median(b_factors) > _UNSURE
    )
    buried = KDTree(xyz[trace]).query_ball_point(xyz[trace], _NEIGHBOURS, return_length=True)
    if not np.ptp(b_factors) or not (by_residue or np.cov(buried, b_factors[trace])[0, 1] > 0):
        return np.ones(len(molecule))
    plddt = b_factors * (100 if b_factors.max() <= 1 else 1)
    return np.clip((plddt - _UNSURE) / (_SURE - _UNSURE), 0.05, 1.0)
