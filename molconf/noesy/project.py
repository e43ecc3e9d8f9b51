"""Choose the peak lists of an experiment that give distances, and account for the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from molconf._codes import Note, Reason
from molconf._errors import InputError, listing, plural, require_choice, require_range
from molconf.experiment.experiment import Experiment, with_skipped
from molconf.experiment.spectra import PeakList
from molconf.noesy.calibration import UNSIZED
from molconf.noesy.candidates import given_pairs
from molconf.noesy.resonances import Resonances, with_shifts
from molconf.noesy.shifts import values_in
from molconf.noesy.spectra import Spectrum, spectrum_of
from molconf.noesy.strips import Stated

_REPEATED = 0.9  # of a list's peaks


@dataclass(frozen=True)
class Overrides:
    """What the caller says of the peak lists. See `molconf.assign`."""

    axes: Mapping[str, str] = field(default_factory=dict)
    referencing: Mapping[str, Sequence[float]] = field(default_factory=dict)
    widths: Mapping[str, Sequence[float]] = field(default_factory=dict)
    tolerances: Mapping[str, float] = field(default_factory=dict)
    keep_assignments: bool = False
    deuterated: bool | None = None

    def stated_for(self, peaks: PeakList) -> Stated:
        """Those that name this list."""

        def own(given: Mapping[str, Any], default: Any) -> Any:
            return next((given[name] for name in _names_of(peaks) if name in given), default)

        return Stated(own(self.axes, ""), own(self.referencing, ()), own(self.widths, ()))

    def check(self, lists: Sequence[PeakList]) -> None:
        """Refuse names of no list, and tolerances that make no sense."""
        known = {name for peaks in lists for name in _names_of(peaks)}
        if unknown := sorted({*self.axes, *self.referencing, *self.widths} - known):
            raise InputError(
                f"There is no peak list {listing(unknown)}. Choose from"
                f" {listing(p.name or p.source for p in lists)}."
            )
        for nucleus, tolerance in self.tolerances.items():
            require_choice("A tolerance's nucleus", nucleus, "HCN")
            require_range(
                f"The tolerance of {nucleus}", tolerance, 0.001, 0.2 if nucleus == "H" else 3
            )


def _names_of(peaks: PeakList) -> list[str]:
    return [peaks.name, peaks.source, Path(peaks.source).name]


def noesy_spectra(
    experiment: Experiment, resonances: Resonances, overrides: Overrides
) -> tuple[Experiment, list[Spectrum]]:
    """The usable spectra, and the experiment with notes and accounts of what is left out."""
    overrides.check(experiment.spectra)
    spectra, notes, refusal = list[Spectrum](), list(experiment.notes), None
    # A list in a file of its own was meant. A project holds all of its spectra, and comes second.
    for peaks in sorted(experiment.spectra, key=lambda peaks: bool(peaks.name)):
        own = own_resonances(experiment, peaks, resonances)
        try:
            found = spectrum_of(peaks, own, overrides.stated_for(peaks), overrides.tolerances)
        except InputError as fault:
            if not peaks.name:
                raise
            refusal = fault
            notes.append(Note("list_unused", f"Not used: {str(fault).rsplit('. ', 1)[0]}."))
            experiment = _without(
                experiment, peaks, Reason("other_data", "peaks of lists that give no NOEs")
            )
            continue
        if twin := next((s.peaks for s in spectra if _repeats(peaks, s.peaks)), None):
            notes.append(Note("list_repeated", f"Not used: {peaks.title} repeats {twin.title}."))
            experiment = _without(
                experiment, peaks, Reason("repeated", "peaks of a list that is given twice")
            )
        else:
            spectra.append(found)
    if refusal and not spectra:
        raise refusal
    for spectrum in spectra:
        for count, reason, note in _doubtful_peaks(spectrum, overrides.keep_assignments):
            notes.append(Note(reason.code, f"{spectrum.peaks.title}: {note}"))
            experiment = with_skipped(experiment, spectrum.peaks.source, "", count, reason)
    return replace(experiment, notes=tuple(notes)), spectra


def own_resonances(experiment: Experiment, peaks: PeakList, resonances: Resonances) -> Resonances:
    """At the shifts of the list that belongs to these peaks, where there are several."""
    if peaks.shift_list < 0 or len(experiment.shift_lists) == 1:
        return resonances
    listed = experiment.shift_lists[peaks.shift_list]
    return with_shifts(resonances, values_in(listed, experiment.molecule))


def _without(experiment: Experiment, peaks: PeakList, reason: Reason) -> Experiment:
    return with_skipped(experiment, peaks.source, "peaks", len(peaks.peaks), reason)


def _repeats(peaks: PeakList, earlier: PeakList) -> bool:
    """In any order of the axes, and however it was rounded."""

    def places(listed: PeakList) -> list[tuple[float, ...]]:
        return [tuple(sorted(round(at, 3) for at in peak.position)) for peak in listed.peaks]

    known = set(places(earlier))
    return sum(place in known for place in places(peaks)) > _REPEATED * len(peaks.peaks)


def _doubtful_peaks(spectrum: Spectrum, keep_assignments: bool) -> list[tuple[int, Reason, str]]:
    """A count, a reason and a note for each kind of thing in a list that cannot be used."""
    peaks, found = spectrum.peaks.peaks, []
    if unsized := np.flatnonzero(spectrum.peaks.intensities == 0).tolist():
        note = (
            f"there is no intensity for {plural(len(unsized), 'peak')}, the first in line"
            f" {peaks[unsized[0]].line}. They get a limit of {UNSIZED:g} Å."
        )
        found.append((len(unsized), Reason("no_intensity", "intensities that are missing"), note))
    if not keep_assignments:
        return found
    unread = [
        k
        for k, peak in enumerate(peaks)
        if any(
            name is not None and not atoms
            for label, assignment in zip(peak.labels, peak.assignments)
            for name, atoms in zip(label, assignment)
        )
    ]
    for rows, fault in ((unread, "name no atom"), (given_pairs(spectrum)[1], "miss their peak")):
        if rows:
            note = (
                f"the labels of {plural(len(rows), 'peak')} {fault}, the first in line"
                f" {peaks[rows[0]].line}. Those peaks were assigned afresh."
            )
            found.append((len(rows), Reason("bad_labels", f"labels that {fault}"), note))
    return found
