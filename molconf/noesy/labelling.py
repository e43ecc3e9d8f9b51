"""Write the assignments into the experiment's own spectra and shift lists."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from math import isnan

import numpy as np

from molconf.experiment.experiment import Experiment
from molconf.experiment.matching.shifts import resonance_named
from molconf.experiment.mention import Mention
from molconf.experiment.spectra import AssignedPeaks, Atoms, Axis, Peak, PeakList, Shift
from molconf.noesy.dimensions import Dimension
from molconf.noesy.spectra import Spectrum

CONFIDENCE_TAG = "molconf_confidence"
_SAME_WIDTH = 0.1  # ppm

_Rows = Sequence[tuple[int, ...]]  # for each assignment of a peak, a row of shifts on each axis


def with_found_axes(spectrum: Spectrum) -> PeakList:
    """Return the list with the elements, transfers and folding that were found for it."""
    listed = spectrum.peaks
    first, second = spectrum.axes
    found = {one.axis: one for end in spectrum.axes for one in (*end.heavy[::-1], end.leading)}
    stated = listed.axes if len(listed.axes) == len(found) else [Axis()] * len(found)
    transfers = [(*bond, "onebond", ()) for bond in spectrum.axes.bonds()]
    transfers.append((first.leading.axis, second.leading.axis, "through-space", ()))
    says_so = any("through-space" in transfer[2] for transfer in listed.transfers)
    return listed._replace(
        axes=tuple(_axis(axis, found[k]) for k, axis in enumerate(stated)),
        transfers=listed.transfers if says_so else tuple(transfers),
        peaks=tuple(peak._replace(position=peak.position[: len(found)]) for peak in listed.peaks),
    )


def _axis(axis: Axis, found: Dimension) -> Axis:
    if axis.element != found.element:
        axis = Axis(found.element)
    if found.width:
        width = axis.width if abs(axis.width - found.width) < _SAME_WIDTH else round(found.width, 3)
        return axis._replace(width=width, folding="circular", absolute=False)
    return axis._replace(folding="mirror", absolute=False) if found.mirrors else axis


def with_assignments(
    experiment: Experiment, assigned: AssignedPeaks, assignments: Sequence[_Rows]
) -> Experiment:
    """Give each peak its `assignments` as its labels, and add the proposed shifts."""
    molecule = experiment.molecule
    spectra = list(experiment.spectra)
    shifts = [shift for shift_list in experiment.shift_lists for shift in shift_list.shifts]
    # Of several shifts that cover an atom, the one for the fewest atoms is the atom's own.
    shifts.sort(key=lambda shift: len(shift.atoms))
    covering = {atom: shift for shift in reversed(shifts) for atom in shift.atoms}
    labels: list[tuple[Mention | None, Atoms]] = []
    proposed = []
    for atom, name, value, confidence in assigned.shifts.tolist():
        mention, atoms = resonance_named(molecule, atom, name.decode())
        if not isnan(confidence):
            tags = ((CONFIDENCE_TAG, f"{confidence:.2f}"),)
            proposed.append(Shift(mention, 0, round(value, 3), tags=tags, atoms=atoms))
        # The label must be a name that the shift list has.
        shift = covering.get(atom)
        is_listed = shift is not None and {*atoms} <= {*shift.atoms}
        labels.append((shift.atom, shift.atoms) if shift and is_listed else (mention, atoms))
    for number, place in enumerate(assigned.spectra):
        rows = compress(assignments, assigned.peaks["list"] == number)
        peaks = (
            _labelled(*pair, [*labels, (None, ())]) for pair in zip(spectra[place].peaks, rows)
        )
        spectra[place] = spectra[place]._replace(peaks=tuple(peaks))
    lists = list(experiment.shift_lists)
    longest = int(np.argmax([len(shift_list.shifts) for shift_list in lists]))
    lists[longest] = lists[longest]._replace(shifts=(*lists[longest].shifts, *proposed))
    return replace(experiment, spectra=tuple(spectra), shift_lists=tuple(lists))


def _labelled(peak: Peak, rows: _Rows, labels: Sequence[tuple[Mention | None, Atoms]]) -> Peak:
    named = [tuple(zip(*(labels[row] for row in one[: len(peak.position)]))) for one in rows]
    names, atoms = zip(*dict.fromkeys(named)) if named else ((), ())
    return peak._replace(labels=names, assignments=atoms)
