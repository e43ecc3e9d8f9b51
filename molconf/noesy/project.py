"""Choose the peak lists of an experiment that give distances, and account for the others."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import isclose, isnan
from pathlib import Path
from typing import Any

import numpy as np

from molconf._codes import Note, Reason
from molconf._errors import InputError, listing, plural, require_choice, require_range
from molconf.experiment.decisions import FIX, decision_on
from molconf.experiment.experiment import Experiment, with_skipped
from molconf.experiment.spectra import PeakList
from molconf.noesy.calibration import UNSIZED
from molconf.noesy.candidates import given_pairs
from molconf.noesy.filtered import with_guessed_filter
from molconf.noesy.list_kinds import is_complex, kind_of
from molconf.noesy.resonances import Resonances, with_shifts
from molconf.noesy.shifts import values_in
from molconf.noesy.spectra import Spectrum, spectrum_of
from molconf.noesy.strips import Stated

_REPEATED = 0.9  # of a list's peaks
_SAME_SIZE = 0.01  # by which the intensities of a copy may differ, relatively, from rounding


@dataclass(frozen=True)
class Overrides:
    """What the caller says of the peak lists. See `molconf.assign`."""

    axes: Mapping[str, str] = field(default_factory=dict)
    referencing: Mapping[str, Sequence[float]] = field(default_factory=dict)
    widths: Mapping[str, Sequence[float]] = field(default_factory=dict)
    tolerances: Mapping[str, float] = field(default_factory=dict)
    keep_assignments: bool = False
    deuterated: bool | None = None
    lists: Mapping[str, str] = field(default_factory=dict)
    stereo: str = "coded"
    shift_dihedrals: bool = True

    def stated_for(self, peaks: PeakList) -> Stated:
        """Return the overrides that name this list."""

        def for_list(overrides_by_name: Mapping[str, Any], default: Any) -> Any:
            return next(
                (overrides_by_name[name] for name in _names_of(peaks) if name in overrides_by_name),
                default,
            )

        return Stated(
            for_list(self.axes, ""), for_list(self.referencing, ()), for_list(self.widths, ())
        )

    def kind_of(self, peaks: PeakList) -> str | None:
        """Return the kind that the caller gave this list, if any."""
        return next((self.lists[name] for name in _names_of(peaks) if name in self.lists), None)

    def check(self, lists: Sequence[PeakList]) -> None:
        """Refuse names of no list, and tolerances that make no sense."""
        known = {name for peaks in lists for name in _names_of(peaks)}
        if unknown := sorted({*self.axes, *self.referencing, *self.widths, *self.lists} - known):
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
    """Return the usable spectra, and the experiment with notes and accounts of what is left out."""
    overrides.check(experiment.spectra)
    spectra = list[Spectrum]()
    notes = list(experiment.notes)
    refusal = None
    # A list in a file of its own was meant. A project holds all of its spectra, and comes second.
    for peaks in sorted(experiment.spectra, key=lambda peaks: bool(peaks.name)):
        kind = overrides.kind_of(peaks)
        list_kind = kind_of(peaks, kind, resonances)
        if overrides.keep_assignments:
            list_kind = list_kind._replace(is_trusted=True)
        list_resonances = resonances_of_list(experiment, peaks, resonances)
        stated = overrides.stated_for(peaks)
        fitted_as = partial(spectrum_of, peaks, list_resonances, stated, overrides.tolerances)
        try:
            if kind in (None, "trusted") and is_complex(resonances):
                found, guesses = with_guessed_filter(fitted_as, list_kind)
            else:
                found, guesses = fitted_as(list_kind), []
        except InputError as fault:
            if not peaks.name:
                raise
            refusal = fault
            notes.append(Note("list_unused", f"Not used: {str(fault).rsplit('. ', 1)[0]}."))
            experiment = _without(
                experiment, peaks, Reason("other_data", "peaks of lists that give no NOEs")
            )
            continue
        twin = next((s.peaks for s in spectra if _repeats(peaks, s.peaks)), None)
        if twin and not kind:
            remedy = f"--list {peaks.name or Path(peaks.source).name}=plain uses it."
            text = f"Not used: {peaks.title} repeats {twin.title}. {remedy}"
            notes.append(Note("list_repeated", text))
            experiment = _without(
                experiment, peaks, Reason("repeated", "peaks of a list that is given twice")
            )
        else:
            spectra.append(found)
            notes += [*guesses, *_ignored_labels(found)]
    if refusal and not spectra:
        raise refusal
    for spectrum in spectra:
        for count, reason, note in _doubtful_peaks(spectrum):
            notes.append(Note(reason.code, f"{spectrum.peaks.title}: {note}"))
            experiment = with_skipped(experiment, spectrum.peaks.source, "", count, reason)
    return replace(experiment, notes=tuple(notes)), spectra


def _ignored_labels(spectrum: Spectrum) -> list[Note]:
    peaks = spectrum.peaks
    count = sum(bool(peak.labels) and not decision_on(peak) for peak in peaks.peaks)
    if spectrum.kind.is_trusted or not count:
        return []
    text = (
        f"{peaks.title}: ignored {plural(count, 'peak assignment')}. --keep-assignments uses those"
        f" of all lists, and --list {peaks.name or Path(peaks.source).name}=trusted these."
    )
    return [Note("assignments_ignored", text)]


def resonances_of_list(
    experiment: Experiment, peaks: PeakList, resonances: Resonances
) -> Resonances:
    """At the shifts of the list that belongs to these peaks, where there are several."""
    if peaks.shift_list < 0 or len(experiment.shift_lists) == 1:
        return resonances
    listed = experiment.shift_lists[peaks.shift_list]
    return with_shifts(resonances, values_in(listed, experiment.molecule))


def _without(experiment: Experiment, peaks: PeakList, reason: Reason) -> Experiment:
    return with_skipped(experiment, peaks.source, "peaks", len(peaks.peaks), reason)


def _repeats(peaks: PeakList, earlier: PeakList) -> bool:
    """Return whether a list has another's positions and intensities, in any order of the axes.

    Spectra of two mixing times are often picked at the same positions, but differ in intensity.
    """

    def places(listed: PeakList) -> list[tuple[float, ...]]:
        return [tuple(sorted(round(at, 3) for at in peak.position)) for peak in listed.peaks]

    known: dict[tuple[float, ...], list[float]] = defaultdict(list)
    for place, peak in zip(places(earlier), earlier.peaks):
        known[place] += [size for size in (peak.volume, peak.height) if size and not isnan(size)]
    copies = sum(
        place in known
        and (
            not size
            or not known[place]
            or any(isclose(size, other, rel_tol=_SAME_SIZE) for other in known[place])
        )
        for place, size in zip(places(peaks), peaks.intensities.tolist())
    )
    return copies > _REPEATED * len(peaks.peaks)


def _doubtful_peaks(spectrum: Spectrum) -> list[tuple[int, Reason, str]]:
    """A count, a reason and a note for each kind of thing in a list that cannot be used."""
    peaks = spectrum.peaks.peaks
    found = []
    if unsized := np.flatnonzero(spectrum.peaks.intensities == 0).tolist():
        note = (
            f"there is no intensity for {plural(len(unsized), 'peak')}, the first in line"
            f" {peaks[unsized[0]].line}. They get a limit of {UNSIZED:g} Å."
        )
        found.append((len(unsized), Reason("no_intensity", "intensities that are missing"), note))
    labelled, missed = given_pairs(spectrum)
    fixed = [k for k, peak in enumerate(peaks) if decision_on(peak) == FIX]
    if len(unfit := np.setdiff1d(fixed, labelled[:, 0]).astype(int)):
        raise InputError(
            f"{spectrum.peaks.title}: peak {peaks[unfit[0]].id} is fixed, but lies far from the"
            " shifts of its two protons. Check the assignment and the order of its axes, or clear"
            " the decision."
        )
    if not spectrum.kind.is_trusted:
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
    for rows, fault in ((unread, "name no atom"), (missed, "miss their peak")):
        if rows:
            note = (
                f"the labels of {plural(len(rows), 'peak')} {fault}, the first in line"
                f" {peaks[rows[0]].line}. Those peaks were assigned afresh."
            )
            found.append((len(rows), Reason("bad_labels", f"labels that {fault}"), note))
    return found
