"""Recognise shift lists that number each amide by the residue next to it.

Experiments such as the CBCA(CO)NH see one residue's side chain from the next residue's amide, and
some programs list the two together, as one spin system.
"""

from dataclasses import replace

import numpy as np

from molconf.chemistry.molecule import Molecule, residues_of, standard_names
from molconf.experiment.experiment import Experiment
from molconf.experiment.spectra import Shift, ShiftList
from molconf.noesy.usual_shifts import likelihood, usual_shifts

_CLEAR = 8.0  # log of the likelihood ratio
_STRAY = 1e-3  # ppm⁻¹; the likelihood of a shift that is simply wrong
_NEIGHBOURS = {1: "before", -1: "after"}


def with_amides_in_place(experiment: Experiment) -> Experiment:
    """Move a list's amides on by one residue, if their ¹⁵N shifts clearly suit that one better."""
    lists, notes = list(experiment.shift_lists), list(experiment.notes)
    for k, listed in enumerate(lists):
        places = _amides(listed, experiment.molecule)
        fits = {step: _fit(places, step, experiment.molecule) for step in (0, *_NEIGHBOURS)}
        step = max(fits, key=fits.__getitem__)
        if fits[step] > fits[0] + _CLEAR:
            moved = {s: _moved(s, place, step, experiment.molecule) for s, place in places.items()}
            lists[k] = listed._replace(shifts=tuple(moved.get(s, s) for s in listed.shifts))
            notes.append(
                f"{listed.source}: the ¹⁵N shifts show that each amide is listed under the residue"
                f" {_NEIGHBOURS[step]} its own, as in spin systems. H and N were renumbered."
            )
    return replace(experiment, shift_lists=tuple(lists), notes=tuple(notes))


def _amides(listed: ShiftList, molecule: Molecule) -> dict[Shift, int]:
    """Each backbone N, and each H beside one, with its residue's place. A proline's H counts."""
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
    residues, name = residues_of(molecule), shift.atom.name[0].upper()
    if not 0 <= place + step < len(residues):
        return shift._replace(atoms=())
    residue = residues[place + step]
    if residue.chain != residues[place].chain or name not in residue.atoms:
        return shift._replace(atoms=())
    atom = shift.atom._replace(chain=residue.chain, resnum=residue.resnum, resname=residue.resname)
    return shift._replace(atom=atom, atoms=(residue.atoms[name],))


def _fit(places: dict[Shift, int], step: int, molecule: Molecule) -> float:
    """The log likelihood of the ¹⁵N shifts so many residues on, whatever their referencing."""
    moved = [_moved(s, place, step, molecule) for s, place in places.items() if s.atom.name == "N"]
    mean, deviation = (np.r_[column, np.nan] for column in usual_shifts(molecule))
    atoms = np.array([shift.atoms[0] if shift.atoms else -1 for shift in moved], np.int64)
    misses = np.array([shift.value for shift in moved]) - mean[atoms]
    if (known := np.isfinite(misses)).any():
        misses -= np.median(misses[known])
    return float(np.log(np.nan_to_num(likelihood(misses, deviation[atoms])) + _STRAY).sum())
