"""Name as x and y the shifts that are not known stereospecifically, in lists and labels alike."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from molconf._codes import Note
from molconf._errors import listing, plural
from molconf.chemistry import naming
from molconf.chemistry.hydrogens import parents_of
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.chemistry.prochiral import (
    name_of_pair,
    pair_numbers,
    partners_of,
    prochiral_pairs,
)
from molconf.experiment.experiment import Experiment
from molconf.experiment.mention import Mention, is_floating
from molconf.experiment.spectra import Atoms, Peak, Shift
from molconf.experiment.wildcards import Wildcards
from molconf.numerics.arrays import Flags

_FEW_FLOATING = 0.25  # of the pairs of a list; few are ever measured, so fewer mean a default
_AMBIGUOUS = (2, 3)  # the BMRB's codes for geminal atoms, and for the two sides of a ring


def with_ambiguous_shifts_floating(experiment: Experiment) -> Experiment:
    """Return the experiment with x and y for the pairs whose ambiguity code calls for them."""
    return with_floating_shifts(experiment, lambda shift: shift.ambiguity in _AMBIGUOUS)


def stereospecific_pairs(experiment: Experiment, stereo: str) -> tuple[int, ...]:
    """Return the numbers of the prochiral pairs whose names count as measured.

    With `stereo` "fixed", those are all that are not named x and y; with "floating", none. With
    "coded", they are those that a list tells from others, by the ambiguity code 1 or by NEF's
    names. A list that calls all of its pairs measured has only kept a default.
    """
    molecule = experiment.molecule
    named = set()
    unnamed = set()
    for listed in experiment.shift_lists if stereo != "floating" else ():
        split = _split_pairs(molecule, listed.shifts)
        shifts = [
            (s, pair) for s in listed.shifts if (pair := _pair_of(molecule, s.atoms)) in split
        ]
        floating = {pair for s, pair in shifts if is_floating(s.atom) or s.ambiguity > 1}
        # The protons of an amide are told apart by convention, which says nothing of the others.
        on_carbon = {pair for s, pair in shifts if _is_on_carbon(molecule, s.atoms[0])}
        if stereo == "fixed" or len(floating & on_carbon) > _FEW_FLOATING * len(on_carbon):
            named |= split - floating
        unnamed |= floating
    return tuple(sorted(named - unnamed))


def _is_on_carbon(molecule: Molecule, atom: int) -> bool:
    return bool(molecule.element[parents_of(molecule)[atom]] == "C")


def with_unmeasured_floating(experiment: Experiment, measured: Sequence[int]) -> Experiment:
    """Return the experiment with x and y for all prochiral pairs but the `measured` ones."""
    molecule = experiment.molecule
    return with_floating_shifts(experiment, lambda s: _pair_of(molecule, s.atoms) not in measured)


def with_floating_shifts(experiment: Experiment, floats: Callable[[Shift], bool]) -> Experiment:
    """Return the experiment with x and y for the prochiral pairs that give two signals.

    Only pairs with a shift that `floats` are renamed. Each shift keeps its file's name as `stated`.
    """
    molecule = experiment.molecule
    shifts = [shift for listed in experiment.shift_lists for shift in listed.shifts]
    pairs = _split_pairs(molecule, shifts) & {
        _pair_of(molecule, s.atoms) for s in shifts if floats(s)
    }
    if not pairs:
        return experiment
    names = Wildcards(experiment, "%")

    def floated(name: object, atoms: Atoms) -> tuple[Mention, Atoms] | None:
        if _pair_of(molecule, atoms) not in pairs or (
            isinstance(name, Mention) and is_floating(name)
        ):
            return None
        atoms = names.whole_methyl(atoms)
        found = names.named(atoms, floating=True)
        return (found, atoms) if found and is_floating(found) else None

    def renamed(shift: Shift) -> Shift:
        if not (new := floated(shift.atom, shift.atoms)):
            return shift
        atom = shift.atom._replace(name=new[0].name)
        return shift._replace(atom=atom, atoms=new[1], stated=shift.atom.name)

    def relabelled(peak: Peak) -> Peak:
        if not peak.labels:
            return peak
        rows = [
            tuple(zip(*(floated(*end) or end for end in zip(label, assignment))))
            for label, assignment in zip(peak.labels, peak.assignments)
        ]
        labels, assignments = zip(*rows)
        return peak._replace(labels=labels, assignments=assignments)

    return _mapped(experiment, renamed, relabelled)


def _pair_of(molecule: Molecule, atoms: Atoms) -> int:
    """Return the number of the prochiral pair in one half of which the atoms lie, or -1."""
    if not atoms or partners_of(molecule)[atoms[0]] in atoms:
        return -1
    return int(pair_numbers(molecule)[atoms[0]])


def _split_pairs(molecule: Molecule, shifts: Sequence[Shift]) -> set[int]:
    """Return the pairs whose halves do not have the same shifts."""
    values = defaultdict(set)
    for shift in shifts:
        if _pair_of(molecule, shift.atoms) >= 0:
            for atom in shift.atoms:
                values[atom].add(shift.value)
    partners = partners_of(molecule).tolist()
    split = (
        atom for atom, atom_values in values.items() if values.get(partners[atom]) != atom_values
    )
    return {int(pair_numbers(molecule)[atom]) for atom in split}


def with_exchanged_shifts(experiment: Experiment, exchanged: Flags) -> Experiment:
    """Exchange x and y in the shifts and labels of some pairs, as was done in the restraints.

    Args:
        exchanged: For each prochiral pair, whether to exchange it. It may be empty.
    """
    if not exchanged.any():
        return experiment
    molecule = experiment.molecule
    moves = exchanged[pair_numbers(molecule)]
    images = np.where(moves, partners_of(molecule), np.arange(len(molecule))).tolist()

    def moved(name: object, atoms: Atoms) -> Atoms:
        floats = isinstance(name, Mention) and is_floating(name)
        return tuple(sorted(images[atom] for atom in atoms)) if floats else atoms

    def relabelled(peak: Peak) -> Peak:
        labelled = zip(peak.labels, peak.assignments)
        return peak._replace(assignments=tuple(tuple(map(moved, *one)) for one in labelled))

    return _mapped(experiment, lambda s: s._replace(atoms=moved(s.atom, s.atoms)), relabelled)


def _mapped(
    experiment: Experiment, of_shift: Callable[[Shift], Shift], of_peak: Callable[[Peak], Peak]
) -> Experiment:
    lists = (
        shift_list._replace(shifts=tuple(map(of_shift, shift_list.shifts)))
        for shift_list in experiment.shift_lists
    )
    spectra = (
        peak_list._replace(peaks=tuple(map(of_peak, peak_list.peaks)))
        for peak_list in experiment.spectra
    )
    return replace(experiment, shift_lists=tuple(lists), spectra=tuple(spectra))


def stated_atoms(molecule: Molecule, shift: Shift) -> Atoms:
    """Return the atoms that a shift's file gave it, before any halves were exchanged."""
    if _pair_of(molecule, shift.atoms) < 0:
        return shift.atoms
    first = shift.atoms[0]
    others = tuple(sorted(partners_of(molecule)[list(shift.atoms)].tolist()))
    stated = shift.atom._replace(name=shift.stated or shift.atom.name)
    if is_floating(stated):
        is_x = stated.name.rstrip("%*#")[-1] in "xX"
        return shift.atoms if is_x == (first < others[0]) else others
    if not shift.stated:
        return shift.atoms
    residue = residues_of(molecule)[molecule.residue_index[first]]
    named = {residue.atoms[name] for name in naming.atoms_named(shift.stated, list(residue.atoms))}
    return others if named & set(others) else shift.atoms


def note_on_exchanged(experiment: Experiment, clear: Sequence[int]) -> list[Note]:
    """Name the `clear` pairs whose stated names the models meet only the other way round."""
    molecule = experiment.molecule
    overruled = {
        _pair_of(molecule, shift.atoms)
        for listed in experiment.shift_lists
        for shift in listed.shifts
        if shift.stated and stated_atoms(molecule, shift) != shift.atoms
    }
    if not (pairs := sorted(overruled & set(clear))):
        return []
    names = listing((name_of_pair(molecule, prochiral_pairs(molecule)[k]) for k in pairs), 40)
    text = (
        f"The NOEs fit {plural(len(pairs), 'prochiral pair')} best with the shift list's names"
        f" exchanged: {names}. The NEF file has them so, as x and y. --stereo fixed keeps the"
        " names."
    )
    return [Note("prochiral_swapped", text)]
