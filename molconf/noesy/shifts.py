"""Match chemical shifts to atoms, and judge whether they can be this molecule's."""

import re
from collections.abc import Sequence
from math import nan
from typing import NamedTuple

import numpy as np

from molconf._errors import InputError
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.experiment.copies import subunits_of
from molconf.experiment.matching.dialects import dialect_of
from molconf.experiment.matching.selection import NoMatch, Selector
from molconf.experiment.statements import Mention, Statements
from molconf.experiment.stereo import partners_of
from molconf.numerics.arrays import Floats

# CA, CB and HA in a random coil, in ppm (Wishart et al., 1995).
COIL = {
    "A": (52.5, 19.1, 4.32), "C": (58.2, 28.0, 4.55), "D": (54.2, 41.1, 4.64),
    "E": (56.6, 29.9, 4.35), "F": (57.7, 39.6, 4.62), "G": (45.1, nan, 3.96),
    "H": (55.6, 29.9, 4.73), "I": (61.1, 38.8, 4.17), "K": (56.2, 33.1, 4.32),
    "L": (55.1, 42.4, 4.34), "M": (55.4, 32.9, 4.48), "N": (53.1, 38.9, 4.74),
    "P": (63.3, 32.1, 4.42), "Q": (55.7, 29.4, 4.34), "R": (56.0, 30.9, 4.34),
    "S": (58.3, 63.8, 4.47), "T": (61.8, 69.8, 4.35), "V": (62.2, 32.9, 4.12),
    "W": (57.5, 29.6, 4.66), "Y": (57.9, 38.8, 4.55),
}  # fmt: skip
_BEFORE_PROLINE = -1.9  # ppm, on CA
_OXIDISED = 35.0  # ppm; a cysteine's CB beyond this is in a disulfide
_ODD = 8.0  # ppm from the coil
_MOST_FOREIGN = 0.15


class MatchedShifts(NamedTuple):
    """For each atom its shift or NaN. `numbered` holds the atoms of XEASY's atom numbers."""

    values: Floats
    numbered: dict[int, list[int]]
    selector: Selector
    notes: list[str]


def _atoms_of(selector: Selector, atom: Mention) -> list[int]:
    """For an x or a y, the first or the second half of what the name may stand for."""
    name = re.sub(r"^Q(?=C[A-Z])(.*)", r"\1%", atom.name)  # Sparky's QCD
    sites = selector.sites((atom._replace(name=name, centroid=False),))
    atoms = sorted(site for site in sites if isinstance(site, int))
    if side := re.fullmatch(r"[HCN][A-Z]\d?([XY])[%*#]?", name, re.I):
        partners = partners_of(selector.molecule)
        return [
            a for a in atoms if (a <= partners[a]) == (side[1].upper() == "X") or a == partners[a]
        ]
    return atoms


def matched_shifts(files: Sequence[Statements], molecule: Molecule, offset: int) -> MatchedShifts:
    values, numbered, notes = np.full(len(molecule), np.nan), {}, []
    chains, selectors = list(dict.fromkeys(molecule.chain.tolist())), []
    for file in sorted((file for file in files if file.shifts), key=lambda file: -len(file.shifts)):
        selectors.append(Selector(molecule, dialect_of(file, chains, offset)))
        found, faults, seen = [], [], set()
        for shift in file.shifts:
            try:
                found.append((_atoms_of(selectors[-1], shift.atom), shift))
            except NoMatch as reason:
                if (shift.atom[2:4], shift.value) not in seen:  # else it is another subunit's
                    faults.append(f"{file.source}, line {shift.line}: {reason}")
            else:
                seen.add((shift.atom[2:4], shift.value))
        tally = f"{len(faults)} of {len(file.shifts)} shifts match no atom."
        if len(faults) > _MOST_FOREIGN * len(file.shifts):
            raise InputError(
                f"{faults[0]}\n{tally} They seem to be of another sequence: check --sequence and"
                " --offset."
            )
        notes += [f"{file.source}: {tally} The first: {faults[0]}"] if faults else []
        # Atoms come before pseudo-atoms.
        for atoms, shift in sorted(found, key=lambda pair: len(pair[0])):
            values[atoms] = np.where(np.isnan(values[atoms]), shift.value, values[atoms])
            numbered[shift.number] = atoms
    for group in subunits_of(molecule):
        own = [np.flatnonzero(np.isin(molecule.residue_index, places)) for places in group]
        known = max(own, key=lambda atoms: np.isfinite(values[atoms]).sum())
        for twins in own:
            if len(twins) == len(known) and np.isnan(values[twins]).all():
                values[twins] = values[known]
    _require_own_sequence(molecule, values, next(file.source for file in files if file.shifts))
    return MatchedShifts(values, numbered, selectors[0], notes)


def secondary_shifts(molecule: Molecule, values: Floats) -> Floats:
    """For each residue, how far CA, CB and HA lie from the coil, less any error of referencing."""
    residues, found = residues_of(molecule), np.full((len(residues_of(molecule)), 3), np.nan)
    letters = [r.template.letter if r.template and r.kind == "peptide" else "X" for r in residues]
    for place, (residue, letter, after) in enumerate(zip(residues, letters, [*letters[1:], ""])):
        if letter in COIL:
            own = [
                values[residue.atoms[n]] if n in residue.atoms else nan for n in ("CA", "CB", "HA")
            ]
            if not (letter == "C" and own[1] > _OXIDISED):
                found[place] = np.subtract(own, COIL[letter])
                found[place, 0] -= _BEFORE_PROLINE * (after == "P")
    # Secondary structure moves CA and CB in opposite ways; referencing moves them alike.
    both = found[np.isfinite(found[:, :2]).all(1), :2] @ [0.3, 0.7]
    found[:, :2] -= np.median(both) if len(both) > 10 else 0.0
    return found


def odd_backbone_shifts(molecule: Molecule, values: Floats) -> list[str]:
    secondary = secondary_shifts(molecule, values)[:, :2]
    return [
        f"{residues_of(molecule)[place]} {('CA', 'CB')[k]} lies {secondary[place, k]:+.1f} ppm from"
        " the usual"
        for place, k in np.argwhere(np.abs(secondary) > _ODD)
    ]


def _require_own_sequence(molecule: Molecule, values: Floats, source: str) -> None:
    odd = odd_backbone_shifts(molecule, values)
    known = np.isfinite(secondary_shifts(molecule, values)[:, :2]).sum()
    if len(odd) > max(_MOST_FOREIGN * known, 3):
        raise InputError(
            f"{source}: {len(odd)} of {known} CA and CB shifts do not suit their residues;"
            f" {odd[0]}. They seem to be of another sequence: check --sequence and --offset."
        )
