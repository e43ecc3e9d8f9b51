"""Each atom's chemical shift, and whether the shifts can be this molecule's."""

from math import nan

import numpy as np

from molconf._codes import Note
from molconf._errors import InputError, plural
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.experiment.copies import subunits_of
from molconf.experiment.experiment import Experiment
from molconf.experiment.spectra import ShiftList
from molconf.noesy.usual_shifts import unaliased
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
OXIDISED = 35.0  # ppm; a cysteine's CB beyond this is in a disulfide
_ODD = 8.0  # ppm from the coil
_MOST_FOREIGN = 0.15

_DISAGREEING = {"H": 0.05, "heavy": 0.6}  # ppm
_FEWEST_SHIFTS = 10  # for an error of referencing to be estimated


def values_in(listed: ShiftList, molecule: Molecule) -> Floats:
    """For each atom its shift or NaN. A subunit with no shifts of its own takes another's."""
    values = np.full(len(molecule), np.nan)
    for shift in sorted(listed.shifts, key=lambda shift: len(shift.atoms)):  # pseudo-atoms last
        atoms = list(shift.atoms)
        values[atoms] = np.where(np.isnan(values[atoms]), shift.value, values[atoms])
    for group in subunits_of(molecule):
        subunit_atoms = [
            np.flatnonzero(np.isin(molecule.residue_index, places)) for places in group
        ]
        known = max(subunit_atoms, key=lambda atoms: np.isfinite(values[atoms]).sum())
        for twins in subunit_atoms:
            if len(twins) == len(known) and np.isnan(values[twins]).all():
                values[twins] = values[known]
    return values


def merged_shifts(experiment: Experiment) -> tuple[Floats, list[Note]]:
    """Return each atom's shift in ppm or NaN, and notes on lists that disagree.

    A shift comes from the longest list that has it.
    """
    molecule = experiment.molecule
    notes = []
    longest, *others = sorted(
        experiment.shift_lists, key=lambda list_values: -len(list_values.shifts)
    )
    values = values_in(longest, molecule)
    reach = np.where(molecule.element == "H", _DISAGREEING["H"], _DISAGREEING["heavy"])
    used = [experiment.shift_lists[s.shift_list] for s in experiment.spectra if s.shift_list >= 0]
    for listed in others:
        list_values = values_in(listed, molecule)
        differing = np.flatnonzero(np.abs(list_values - values) > reach)
        if len(differing) and not any(listed is one for one in used):
            atom = differing[0]
            name = f"{listed.source} {listed.name}".strip()
            text = (
                f"{name} disagrees with {longest.source} on {plural(len(differing), 'shift')}, such"
                f" as {molecule.labels[atom]} ({list_values[atom]:g} and {values[atom]:g} ppm)."
                " The longer list was used."
            )
            notes.append(Note("shifts_disagree", text))
        values = np.where(np.isnan(values), list_values, values)
    widths = [
        axis.width
        for peak_list in experiment.spectra
        for axis in peak_list.axes
        if axis.element == "C"
    ]
    values, width = unaliased(molecule, values, widths)
    if width:
        notes.append(
            Note(
                "shifts_unfolded",
                f"{longest.source}: carbon shifts are stored at their aliased positions. They were"
                f" unfolded by {width:.2f} ppm; correct the list before you deposit it.",
            )
        )
    _require_own_sequence(molecule, values, longest.source)
    return values, notes


def secondary_shifts(molecule: Molecule, values: Floats) -> Floats:
    """Return for each residue, how far CA, CB and HA lie from the coil, less any error of
    referencing.
    """
    residues = residues_of(molecule)
    found = np.full((len(residues_of(molecule)), 3), np.nan)
    letters = [r.template.letter if r.template and r.kind == "peptide" else "X" for r in residues]
    for place, (residue, letter, after) in enumerate(zip(residues, letters, [*letters[1:], ""])):
        if letter in COIL:
            residue_shifts = [
                values[residue.atoms[n]] if n in residue.atoms else nan for n in ("CA", "CB", "HA")
            ]
            if not (letter == "C" and residue_shifts[1] > OXIDISED):
                found[place] = np.subtract(residue_shifts, COIL[letter])
                if after == "P":
                    found[place, 0] -= _BEFORE_PROLINE
    # Secondary structure moves CA and CB in opposite ways; referencing moves them alike.
    both = found[np.isfinite(found[:, :2]).all(1), :2] @ [0.3, 0.7]
    found[:, :2] -= np.median(both) if len(both) > _FEWEST_SHIFTS else 0.0
    return found


def odd_backbone_shifts(molecule: Molecule, values: Floats) -> list[str]:
    """Return a line for each CA or CB whose shift in `values` (ppm) does not suit its residue."""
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
