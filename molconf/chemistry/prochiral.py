"""Pairs of atoms, or of groups, that only their names tell apart."""

from collections.abc import Sequence

import numpy as np

from molconf._memory import remembered
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.numerics.arrays import Indices

_METHYL_PAIRS = {"V": ("CG1", "CG2"), "L": ("CD1", "CD2")}

Prochiral = tuple[list[int], list[int]]


@remembered
def prochiral_pairs(molecule: Molecule) -> list[Prochiral]:
    """Return the pairs of groups that differ only by name.

    Those are the two hydrogens of each CH₂ and NH₂, the methyls of Val and Leu, and the sides of a
    symmetric ring.
    """
    found = []
    for residue in residues_of(molecule):
        if (template := residue.template) is None:
            continue
        hydrogens = template.hydrogens
        sides: list[tuple[Sequence[str], Sequence[str]]]
        sides = [(carried[:1], carried[1:]) for carried in hydrogens.values() if len(carried) == 2]
        if (methyls := _METHYL_PAIRS.get(template.letter)) and set(methyls) <= set(hydrogens):
            sides.append(
                ((methyls[0], *hydrogens[methyls[0]]), (methyls[1], *hydrogens[methyls[1]]))
            )
        if template.letter in "FY" and template.kind == "peptide":
            sides.append((("CD1", "HD1", "CE1", "HE1"), ("CD2", "HD2", "CE2", "HE2")))
        for first, second in sides:
            if len(first) == len(second) and {*first, *second} <= residue.atoms.keys():
                found.append(
                    ([residue.atoms[a] for a in first], [residue.atoms[b] for b in second])
                )
    return found


@remembered
def partners_of(molecule: Molecule) -> Indices:
    """Return for each atom, the one whose name it may swap with, or itself."""
    partners = np.arange(len(molecule))
    for first, second in prochiral_pairs(molecule):
        partners[first + second] = second + first
    return partners


def name_of_pair(molecule: Molecule, pair: Prochiral) -> str:
    """Return a prochiral pair's name for messages, as in A 5 LEU HB2/HB3."""
    return f"{molecule.labels[pair[0][0]]}/{molecule.name[pair[1][0]]}"


@remembered
def pair_numbers(molecule: Molecule) -> Indices:
    """Return for each atom, its place among `prochiral_pairs`, or -1."""
    numbers = np.full(len(molecule), -1)
    for number, (first, second) in enumerate(prochiral_pairs(molecule)):
        numbers[first + second] = number
    return numbers
