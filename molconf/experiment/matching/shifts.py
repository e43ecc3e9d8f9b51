"""Match chemical shifts and the labels of peaks to atoms."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from molconf._codes import Note, Reason
from molconf._errors import InputError, plural
from molconf.chemistry import naming
from molconf.chemistry.molecule import Molecule, residues_of, standard_names
from molconf.chemistry.prochiral import partners_of
from molconf.experiment.matching.selection import NoMatch, Selector
from molconf.experiment.mention import Mention
from molconf.experiment.spectra import Atoms, Peak, PeakList, Shift, ShiftList
from molconf.experiment.statements import Statements, is_assigned

_UNASSIGNED = Reason("unassigned", "unassigned resonances")
_OTHER_SUBUNIT = Reason("other_subunit", "shifts of a subunit that the sequence lacks")
_MOST_FOREIGN = 0.15
_SAME = {"H": 0.02}  # ppm; else 0.2
_NEAR = 0.1  # ppm between a peak and the proton that its atom number names


def atoms_of(selector: Selector, atom: Mention) -> Atoms:
    """For an x or a y, the first or the second half of what the name may stand for."""
    name = re.sub(r"^Q(?=C[A-Z])(.*)", r"\1%", atom.name)  # Sparky's QCD
    sites = selector.sites((atom._replace(name=name, centroid=False),))
    atoms = sorted(site for site in sites if isinstance(site, int))
    if side := re.fullmatch(r"[HCN][A-Z]\d?([XY])[%*#]?", name, re.I):
        partners = partners_of(selector.molecule)
        is_x = side[1].upper() == "X"
        atoms = [a for a in atoms if (a <= partners[a]) == is_x or a == partners[a]]
    return tuple(atoms)


def match_shifts(
    listed: ShiftList, file: Statements, selector: Selector, strict: bool
) -> tuple[ShiftList, Counter[Reason], list[Note]]:
    """Return the list with its atoms filled in, how many shifts are not used and why, and notes.

    If `strict`, a list that seems to be of another molecule is an error.
    """
    shifts = []
    skipped = Counter[Reason]()
    faults = []
    repeats = []
    known: dict[Atoms, Shift] = {}
    seen = set()
    for shift in listed.shifts:
        atoms: Atoms = ()
        try:
            atoms = atoms_of(selector, shift.atom) if is_assigned(shift.atom) else ()
            skipped[_UNASSIGNED] += not atoms
            seen.add((shift.atom[2:4], shift.value))
        except NoMatch as reason:
            if (shift.atom[2:4], shift.value) in seen:
                skipped[_OTHER_SUBUNIT] += 1
            else:
                faults.append(f"{file.source}, line {shift.line}: {reason}")
        first = known.setdefault(atoms, shift)
        if (
            atoms
            and first.atom.name == shift.atom.name
            and abs(first.value - shift.value) > _SAME.get(selector.molecule.element[atoms[0]], 0.2)
        ):
            repeats.append(
                f"{selector.molecule.labels[atoms[0]]} is at {first.value:g} ppm in line"
                f" {first.line} and at {shift.value:g} in line {shift.line}"
            )
            atoms = ()
        shifts.append(shift._replace(atoms=atoms))
    tally = f"{len(faults)} of {len(shifts)} shifts match no atom."
    if strict and len(faults) > _MOST_FOREIGN * len(shifts):
        raise InputError(
            f"{faults[0]}\n{tally} They seem to be of another sequence: check --sequence and"
            " --offset."
        )
    skipped.update(
        {
            Reason("shift_unmatched", "shifts that match no atom"): len(faults),
            Reason("repeated", "second shifts of one atom"): len(repeats),
        }
    )
    notes = (
        [Note("shifts_unmatched", f"{file.source}: {tally} The first: {faults[0]}")]
        if faults
        else []
    )
    if repeats:
        notes.append(
            Note(
                "shifts_repeated",
                f"{file.source} has two shifts for {plural(len(repeats), 'atom')}, and the first"
                f" was used: {repeats[0]}.",
            )
        )
    if count := skipped[_UNASSIGNED]:
        notes.append(
            Note(
                "unassigned_resonances",
                f"{file.source}: {plural(count, 'unassigned resonance')} cannot explain peaks.",
            )
        )
    if (count := skipped[_OTHER_SUBUNIT]) > _MOST_FOREIGN * len(shifts):
        notes.append(
            Note(
                "second_subunit",
                f"{file.source}: {count} shifts name a second subunit, which the sequence lacks."
                " If the sample is a dimer, add --copies 2.",
            )
        )
    return listed._replace(shifts=tuple(shifts)), +skipped, notes


def match_peaks(listed: PeakList, shift_lists: Sequence[ShiftList], selector: Selector) -> PeakList:
    """Return the list with its own shift list found, and with the atoms that its labels name."""
    list_number = _shift_list_of(listed, shift_lists)
    numbered = (
        {s.number: s.atoms for s in shift_lists[list_number].shifts if s.number}
        if list_number >= 0
        else {}
    )
    found: dict[Any, Atoms] = {None: ()}

    def atoms(label: Any) -> Atoms:
        if label not in found:
            try:
                named = isinstance(label, Mention) and is_assigned(label)
                found[label] = atoms_of(selector, label) if named else numbered.get(label, ())
            except NoMatch:
                found[label] = ()
        return found[label]

    def matched(peak: Peak) -> Peak:
        assignments = tuple(tuple(map(atoms, label)) for label in peak.labels)
        return peak._replace(assignments=assignments) if peak.labels else peak

    return listed._replace(peaks=tuple(map(matched, listed.peaks)), shift_list=list_number)


def _shift_list_of(listed: PeakList, shift_lists: Sequence[ShiftList]) -> int:
    """Return the index of a peak list's shift list.

    That is the one it names, or the one that its atom numbers fit best, or its file's namesake.
    """
    for k, shift_list in enumerate(shift_lists):
        if shift_list.source == listed.source and shift_list.name == listed.shift_list_name != "":
            return k
    numbers = [
        (number, position)
        for peak in listed.peaks
        for label in peak.labels
        for number, position in zip(label, peak.position)
        if isinstance(number, int)
    ]

    def fit(shift_list: ShiftList) -> tuple[int, bool]:
        values = {shift.number: shift.value for shift in shift_list.shifts}
        near = sum(abs(values.get(number, np.inf) - at) < _NEAR for number, at in numbers)
        stems = {Path(one.source).name.split(".")[0] for one in (shift_list, listed)}
        return near, len(stems) == 1 and shift_list.source != listed.source

    fits = [fit(shift_list) for shift_list in shift_lists]
    return fits.index(max(fits)) if fits and any(max(fits)) else -1


def resonance_named(molecule: Molecule, atom: int, name: str) -> tuple[Mention, Atoms]:
    """Return the mention for a NEF name in the residue of `atom`, and the atoms that it means."""
    residue = residues_of(molecule)[molecule.residue_index[atom]]
    standard_name = str(standard_names(molecule)[atom])
    pattern = re.sub(r"[xy]", lambda found: standard_name[found.start() : found.end()], name)
    atoms = [residue.atoms[one] for one in naming.atoms_named(pattern, list(residue.atoms))]
    mention = Mention(residue.chain, residue.resnum, residue.resname, name)
    return mention, tuple(sorted(atoms)) if "%" in name and atom in atoms else (atom,)
