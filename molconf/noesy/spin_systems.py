"""Recognise shift lists that number each amide by the residue next to it.

Experiments such as the CBCA(CO)NH see one residue's side chain from the next residue's amide, and
some programs list the two together, as one spin system.
"""

from dataclasses import replace

import numpy as np

from molconf._codes import Note
from molconf.chemistry.molecule import Molecule, residues_of, standard_names
from molconf.experiment.experiment import Experiment
from molconf.experiment.spectra import Shift, ShiftList
from molconf.noesy.usual_shifts import usual_shifts

_CLEAR_FIT = 3.3  # standard errors of a correlation
_MOST_COUNTED = 70  # amides; with more, even a correlation too weak to matter would be clear
_BY_CHANCE = 0.5  # the share of it that a wrong numbering may reach
_PROLINE = 134.0  # ppm; hardly any other backbone nitrogen lies above this
_NEIGHBOURS = {1: "before", -1: "after"}


def with_amides_in_place(experiment: Experiment) -> Experiment:
    """Move a list's amides on by one residue, if their ¹⁵N shifts clearly suit that one better."""
    lists = list(experiment.shift_lists)
    notes = list(experiment.notes)
    for k, listed in enumerate(lists):
        places = _amides(listed, experiment.molecule)
        fits = {step: _fit(places, step, experiment.molecule) for step in (0, *_NEIGHBOURS)}
        step = max(_NEIGHBOURS, key=fits.__getitem__)
        if fits[step] > _CLEAR_FIT and fits[0] < _BY_CHANCE * fits[step]:
            moved = {s: _moved(s, place, step, experiment.molecule) for s, place in places.items()}
            lists[k] = listed._replace(shifts=tuple(moved.get(s, s) for s in listed.shifts))
            notes.append(
                Note(
                    "amides_renumbered",
                    f"{listed.source}: the ¹⁵N shifts show that each amide is listed under the"
                    f" residue {_NEIGHBOURS[step]} its own, as in spin systems. H and N were"
                    " renumbered.",
                )
            )
    return replace(experiment, shift_lists=tuple(lists), notes=tuple(notes))


def _amides(listed: ShiftList, molecule: Molecule) -> dict[Shift, int]:
    """Return each backbone N, and each H beside one, with its residue's place.

    A proline's H counts.
    """
    names = standard_names(molecule)
    places = {
        shift.atom[:2]: int(molecule.residue_index[shift.atoms[0]])
        for shift in listed.shifts
        if len(shift.atoms) == 1 and names[shift.atoms[0]] == "N"
    }
    return {
        shift: places[shift.atom[:2]]
        for shift in listed.shifts
        if shift.atom.name.upper() in ("N", "H", "HN") and shift.atom[:2] in places
    }


def _moved(shift: Shift, place: int, step: int, molecule: Molecule) -> Shift:
    """Beyond the end of its chain, it matches no atom."""
    residues = residues_of(molecule)
    name = shift.atom.name[0].upper()
    if not 0 <= place + step < len(residues):
        return shift._replace(atoms=())
    residue = residues[place + step]
    if residue.chain != residues[place].chain or name not in residue.atoms:
        return shift._replace(atoms=())
    atom = shift.atom._replace(chain=residue.chain, resnum=residue.resnum, resname=residue.resname)
    return shift._replace(atom=atom, atoms=(residue.atoms[name],))


def _fit(places: dict[Shift, int], step: int, molecule: Molecule) -> float:
    """Return how the ¹⁵N shifts follow those usual so many residues on: r·√n,
    for a correlation r.
    """
    moved = (_moved(s, place, step, molecule) for s, place in places.items() if s.atom.name == "N")
    usual = usual_shifts(molecule)[0]
    pairs = np.reshape([(s.value, usual[s.atoms[0]]) for s in moved if s.atoms], (-1, 2))
    pairs = pairs[(pairs < _PROLINE).all(1)]
    if len(pairs) < 3 or not np.ptp(pairs, axis=0).all():
        return 0.0
    return float(np.corrcoef(pairs.T)[0, 1] * np.sqrt(min(len(pairs), _MOST_COUNTED)))
