"""The pairs of resonances that each peak may come from, judging by its position."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from molconf.noesy.spectra import Spectrum, artefacts_in, matches, pairs_in, proton_misses
from molconf.numerics.arrays import Flags, Floats, Indices

_BREAKTHROUGH = 0.02  # the match, in a filtered spectrum, of a pair within one subunit
_MISSED = 3.0  # tolerances between a peak and the shift that its label names


@dataclass(frozen=True, eq=False)
class Candidates:
    """The peaks of all lists end to end, and their candidates in the order of the peaks.

    Attributes:
        spectrum, intensity: For each peak, its list and its volume or height.
        artefact: Peaks on the diagonal or on the water.
        strip: How well the peak's first end matches any resonance, which a false peak does too.
        peak, ends: For each candidate, its peak and its two resonances.
        subunit: How many subunits on from the first resonance the second lies.
        match: How much likelier than chance the peak's position is, if the candidate is right.
        misses: By how many ppm each of its protons misses the peak.
        from_file: Whether the file assigned the peak so.
    """

    spectra: Sequence[Spectrum]
    spectrum: Indices
    intensity: Floats
    artefact: Flags
    strip: Floats
    peak: Indices
    ends: Indices
    subunit: Indices
    match: Floats
    misses: Floats
    from_file: Flags


def given_pairs(spectrum: Spectrum) -> tuple[Indices, list[int]]:
    """Rows of a peak and two resonances, for the file's labels; and the peaks that theirs miss."""
    owner = {atom: k for k, atoms in enumerate(spectrum.resonances.atoms) for atom in atoms}
    if not all(end.proton for end in spectrum.axes):
        return np.zeros((0, 3), np.int64), []
    found = {
        (k, *pair)
        for k, peak in enumerate(spectrum.peaks.peaks)
        for atoms in peak.assignments
        for pair in product(
            *({owner[a] for a in atoms[end.leading.axis] if a in owner} for end in spectrum.axes)
        )
    }
    rows = np.array(sorted(found), np.int64).reshape(-1, 3)
    misses = np.abs(proton_misses(spectrum, rows[:, 0], rows[:, 1:])).max(1, initial=0.0)
    near = misses < _MISSED * spectrum.proton_tolerance
    return rows[near], np.setdiff1d(rows[:, 0], rows[near, 0]).tolist()


def candidates_of(spectra: Sequence[Spectrum], keep_assignments: bool) -> Candidates:
    """Return the candidates of all spectra, once for each subunit that the second end may be in."""
    parts = []
    start = 0
    for spectrum in spectra:
        peak, ends, match = pairs_in(spectrum)
        labelled_pairs = (
            given_pairs(spectrum)[0] if keep_assignments else np.zeros((0, 3), np.int64)
        )
        open_still = ~np.isin(peak, labelled_pairs[:, 0])
        peak = np.r_[peak[open_still], labelled_pairs[:, 0]]
        ends = np.r_[ends[open_still], labelled_pairs[:, 1:]]
        match = np.r_[match[open_still], np.ones(len(labelled_pairs))]
        stated = np.arange(len(peak)) >= open_still.sum()
        filtered = np.full(len(peak), spectrum.is_filtered)
        misses = proton_misses(spectrum, peak, ends)
        parts.append((peak + start, ends, match, misses, stated, filtered))
        start += len(spectrum.positions)
    peak, ends, match, misses, stated, filtered = map(np.concatenate, zip(*parts))
    subunits = len(spectra[0].resonances.members)
    order = np.argsort(peak, kind="stable")
    order = np.repeat(order[(ends[order, 0] != ends[order, 1]) | filtered[order]], subunits)
    subunit = np.arange(len(order)) % subunits
    return Candidates(
        spectra=spectra,
        spectrum=np.repeat(np.arange(len(spectra)), [len(s.positions) for s in spectra]),
        intensity=np.abs(np.concatenate([spectrum.peaks.intensities for spectrum in spectra])),
        artefact=np.concatenate([artefacts_in(spectrum) for spectrum in spectra]),
        strip=np.concatenate([matches(spectrum, 0)[0].sum(1) for spectrum in spectra]),
        peak=peak[order],
        ends=ends[order],
        subunit=subunit,
        match=match[order] * np.where(filtered[order] & (subunit == 0), _BREAKTHROUGH, 1.0),
        misses=misses[order],
        from_file=stated[order],
    )
