"""Refuse numbers that no molecule can have, and files with too many broken lines."""

from collections.abc import Sequence
from math import inf, isfinite, isnan

import numpy as np

from molconf._codes import Note
from molconf._errors import InputError, listing, plural
from molconf.experiment.kinds.kind import Measurement
from molconf.experiment.restraints import Restraints, atom_pairs_of
from molconf.experiment.statements import Dihedral, Statement
from molconf.numerics.arrays import Floats

_SHORTEST = 0.7  # Å; no two atoms lie nearer than a bond to hydrogen
_LONGEST = 1e6  # Å; larger than any molecule
_TOUCHING = 2.0  # Å; only protons on one atom lie nearer
_FEW_BROKEN = 0.1  # of the restraints that were read
_LARGEST_COUPLING = 1e5  # Hz, above any static coupling
_FEWEST_NOES = 20  # for their typical limit to mean anything


def fault_of(statement: Statement) -> str | None:
    """Why a restraint's numbers cannot be right, with the remedy."""
    unusable = "a limit or weight is not a usable number. Correct it."
    if not isfinite(statement.weight) or statement.weight < 0:
        return unusable
    if isinstance(statement, Measurement):
        return None if abs(statement.value) < _LARGEST_COUPLING else unusable
    if not isfinite(statement.lower) or isnan(statement.upper):
        return unusable
    if isinstance(statement, Dihedral):
        return None if isfinite(statement.upper) else unusable
    for length in (statement.target, statement.lower, statement.upper):
        if length < 0 or _LONGEST < length < inf:
            return f"{length:g} Å cannot be a distance in a molecule. Correct it."
    if statement.lower > statement.upper:
        return (
            f"the lower limit {statement.lower:g} is above the upper limit {statement.upper:g}."
            " Swap or correct them."
        )
    if statement.upper < _SHORTEST and statement.weight:
        return f"no two atoms come within {statement.upper:g} Å. Give distances in Å, not in nm."
    return None


def note_on_broken(source: str, broken: Sequence[tuple[int, str]], good: int) -> list[Note]:
    """Return a note on a few broken lines. Many, beside the `good` restraints, are an error."""
    if not broken:
        return []
    line, why = min(broken)
    lines = listing(sorted({number for number, _ in broken}), 20)
    if len(broken) > _FEW_BROKEN * good:
        others = f" These lines are at fault: {lines}." if len(broken) > 1 else ""
        raise InputError(f"{source}, line {line}: {why}{others}")
    return [
        Note(
            "broken_lines",
            f"{source}: passed over {plural(len(broken), 'broken line')} ({lines}). Line {line}:"
            f" {why}",
        )
    ]


def require_angstroms(source: str, lengths: Floats) -> None:
    """Refuse lengths between named atoms that are too short to be in Å."""
    if len(known := lengths[np.isfinite(lengths)]) and (usual := np.median(known)) < _SHORTEST:
        raise InputError(
            f"{source}: a typical distance is {usual:.2g} Å, shorter than any bond. If the values"
            " are in nm, multiply them by 10 or head their columns like 'upper (nm)'."
        )


def require_room_for_protons(restraints: Restraints) -> None:
    """Refuse NOEs whose upper limits are nearer than two protons can come.

    Some converted files give every NOE its lower limit as the upper.
    """
    ends = atom_pairs_of(restraints)[restraints.starts[:-1]]
    noes = restraints.distances[(restraints.molecule.element[ends] == "H").all(1)]
    if len(noes) >= _FEWEST_NOES and (usual := np.median(noes["upper"])) < _TOUCHING:
        raise InputError(
            f"{listing(restraints.files)}: a typical upper limit between protons is {usual:.2g} Å,"
            " nearer than they can come. If these are lower limits, supply the upper ones; an"
            " archive entry's .mr file may have them."
        )
