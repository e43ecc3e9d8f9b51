"""Find the atoms of the molecule that the models of --fix and --rigid give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from molconf._codes import Note
from molconf._errors import InputError, listing, plural
from molconf.chemistry.hydrogens import parents_of, with_ideal_hydrogens
from molconf.chemistry.molecule import Molecule, Residue, heavy_atoms, residues_of
from molconf.chemistry.topology import topology_of
from molconf.chemistry.torsions import dihedral_angles
from molconf.experiment.held import FIXED, FREE, Held
from molconf.experiment.placing import aligned_residues, is_same_kind, paired_atoms, polymers_of
from molconf.experiment.restraints import AnyRestraints
from molconf.numerics.arrays import Floats, Indices

_LEAST_NUMBERED = 0.9  # of a model's chain must agree with the sequence by number alone
_LEAST_ALIGNED = 0.5  # of a model's chain must agree with the sequence once aligned
_CIS = 90.0  # degrees of ω

_Pairs = list[tuple[Residue, Residue]]


class KnownPart(NamedTuple):
    """A model to hold, with coordinates of shape (atoms, 3) in Å."""

    molecule: Molecule
    coordinates: Floats
    source: str
    is_fixed: bool


def holding(restraints: AnyRestraints, parts: Sequence[KnownPart]) -> AnyRestraints:
    """Return restraints that also hold the parts, with a note on what each part gave.

    A rigid part of one chain also serves for any further copies of that chain.
    """
    molecule = restraints.molecule
    coordinates = np.full((len(molecule), 3), np.nan)
    bodies = np.full(len(molecule), FREE)
    notes = []
    copied = [part for part in parts if not part.is_fixed and len(polymers_of(part.molecule)) == 1]
    queue = [(part, True) for part in parts] + [(part, False) for part in copied]
    for part, is_required in queue:
        pairs = list(_paired_residues(molecule, part.molecule, bodies))
        if not pairs and is_required:
            raise InputError(
                f"{part.source}: none of its residues is in the sequence, or another model holds"
                " them already. Give a model of a part of this molecule."
            )
        if not pairs:
            continue
        here, there = paired_atoms(pairs).T
        coordinates[here] = part.coordinates[there]
        bodies[here] = FIXED if part.is_fixed else max(bodies.max(), FIXED) + 1
        notes.append(_note_on(part, pairs, len(there)))
        if not is_required:
            queue.append((part, False))
    held = _with_hydrogens(molecule, coordinates, bodies)
    molecule = replace(molecule, cis=_cis_peptides(molecule, held))
    return replace(restraints, molecule=molecule, held=held, notes=(*restraints.notes, *notes))


def _paired_residues(
    molecule: Molecule, model: Molecule, bodies: Indices
) -> Iterator[tuple[Residue, Residue]]:
    """Yield each residue that is still free, with the model's residue that stands for it."""

    def is_free(residue: Residue) -> bool:
        return bool((bodies[list(residue.atoms.values())] == FREE).all())

    chains = polymers_of(molecule)
    for model_chain in polymers_of(model):
        offers = [
            [pair for pair in _pairs_in(chain, model_chain) if is_free(pair[0])] for chain in chains
        ]
        best = max(offers, key=_merit, default=[])
        if len(best) >= _LEAST_ALIGNED * len(model_chain):
            chains = [chain for chain in chains if chain[0].chain != best[0][0].chain]
            yield from best
    ligands = [one for one in residues_of(molecule) if one.kind == "other" and is_free(one)]
    for other in residues_of(model):
        offers = [[(one, other)] for one in ligands if one.resname == other.resname]
        if offers:
            ligands.remove((pair := max(offers, key=_merit)[0])[0])
            yield pair


def _merit(pairs: _Pairs) -> tuple[int, int, int]:
    return (
        sum(is_same_kind(one, other) for one, other in pairs),
        sum(one.chain == other.chain for one, other in pairs),
        sum(one.resnum == other.resnum for one, other in pairs),
    )


def _pairs_in(chain: list[Residue], model_chain: list[Residue]) -> _Pairs:
    """Numbers come before an alignment, which cannot tell where in a repeat a gap lies."""
    by_number = {residue.resnum: residue for residue in chain}
    numbered = [(by_number[one.resnum], one) for one in model_chain if one.resnum in by_number]
    if _merit(numbered)[0] >= _LEAST_NUMBERED * len(model_chain):
        return numbered
    identical, aligned = aligned_residues(chain, model_chain)
    return aligned if identical >= _LEAST_ALIGNED * min(len(chain), len(model_chain)) else []


def _note_on(part: KnownPart, pairs: _Pairs, atom_count: int) -> Note:
    chains: dict[str, list[str]] = {}
    for residue, _ in pairs:
        chains.setdefault(residue.chain, []).append(residue.resnum)
    where = listing(f"{name} {numbers[0]}–{numbers[-1]}" for name, numbers in chains.items())
    how = "are fixed" if part.is_fixed else "move as one rigid part"
    text = f"{part.source}: {plural(atom_count, 'atom')} in {where} {how}."
    if unused := len(part.molecule) - atom_count:
        text += f" Its {plural(unused, 'other atom')} are not in the molecule, and were left out."
    return Note("atoms_held", text)


def _with_hydrogens(molecule: Molecule, coordinates: Floats, bodies: Indices) -> Held:
    """Hold the missing hydrogens of held atoms too, but for those that turn about a bond."""
    parents = parents_of(molecule)
    is_missing = ~heavy_atoms(molecule) & (bodies == FREE)
    is_missing &= ~np.isin(molecule.element[parents], ["O", "S"])
    for body in np.unique(bodies[bodies != FREE]):
        ideal = with_ideal_hydrogens(
            molecule, np.where((bodies == body)[:, None], coordinates, np.nan)
        )
        added = is_missing & (bodies[parents] == body) & np.isfinite(ideal[:, 0])
        coordinates[added] = ideal[added]
        bodies[added] = body
    return Held(np.nan_to_num(coordinates), bodies)


def _cis_peptides(molecule: Molecule, held: Held) -> tuple[int, ...]:
    """Return the molecule's cis peptides, where the held atoms overrule what was declared."""
    residues = residues_of(molecule)
    bonds = {frozenset(bond) for bond in topology_of(molecule).bonds.tolist()}
    cis = set(molecule.cis)
    for before, after in pairwise(residues):
        atoms = [before.atoms.get("CA"), before.atoms.get("C"), *map(after.atoms.get, ("N", "CA"))]
        if None in atoms or frozenset(atoms[1:3]) not in bonds:
            continue
        row = np.array([atoms])
        if held.atoms[row].all() and not np.ptp(held.bodies[row]):
            cis.discard(row[0, 2])
            if abs(dihedral_angles(held.coordinates, row)[0]) < _CIS:
                cis.add(int(row[0, 2]))
    return tuple(sorted(cis))
