"""Prochiral pairs, whose names many programs let float during a calculation."""

import numpy as np

from molconf.chemistry.molecule import Molecule, residues_of
from molconf.numerics.arrays import Floats
from molconf.restraints.restraints import Restraints, atom_pairs_of

_VIOLATED = 0.5
_METHYL_PAIRS = {"V": ("CG1", "CG2"), "L": ("CD1", "CD2")}


def prochiral_pairs(molecule: Molecule) -> list[tuple[list[int], list[int]]]:
    """The two hydrogens of each CH₂ and NH₂, and the two methyls of valine and leucine."""
    found = []
    for residue in residues_of(molecule):
        if (template := residue.template) is None:
            continue
        sides = [
            ([a], [b]) for a, *rest in template.hydrogens.values() for b in rest if len(rest) == 1
        ]
        if (methyls := _METHYL_PAIRS.get(template.letter)) and set(methyls) <= set(
            template.hydrogens
        ):
            sides.append(
                (list(template.hydrogens[methyls[0]]), list(template.hydrogens[methyls[1]]))
            )
        for first, second in sides:
            if {*first, *second} <= residue.atoms.keys():
                found.append(
                    ([residue.atoms[a] for a in first], [residue.atoms[b] for b in second])
                )
    return found


def violations_after_swapping(restraints: Restraints, model: Floats) -> tuple[int, int]:
    """How many pairs fit better with their names swapped, and the violations that are then left."""
    xyz, sizes = model.copy(), restraints.violations(model)
    strained = np.repeat(sizes > _VIOLATED, np.diff(restraints.starts))
    involved, swapped = set(atom_pairs_of(restraints)[strained].ravel().tolist()), 0
    for first, second in prochiral_pairs(restraints.molecule):
        if involved & {*first, *second}:
            trial = xyz.copy()
            trial[first + second] = xyz[second + first]
            if (after := restraints.violations(trial)) @ after < sizes @ sizes - 0.1:
                xyz, sizes, swapped = trial, after, swapped + 1
    return swapped, int((sizes > _VIOLATED).sum())
