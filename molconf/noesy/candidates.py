"""The pairs of resonances that each peak may come from, judging by its position."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from molconf.experiment.decisions import FIX, decision_on
from molconf.noesy.spectra import (
    Pairs,
    Spectrum,
    artefacts_in,
    joined_pairs,
    matches,
    pair_count,
    pairs_by_block,
    proton_misses,
)
from molconf.numerics.arrays import Flags, Floats, Indices

LOCAL = 4  # residues; models of the bare chain know these distances
_MOST_CANDIDATES = 2_000_000  # in all lists; each takes about a kilobyte while it is weighed
_NEVER = 1e-6  # the match of a pair that a list cannot show; logarithms are taken of it
_MISSED = 3.0  # tolerances between a peak and the shift that its label names


@dataclass(frozen=True, eq=False)
class Candidates:
    """The peaks of all lists end to end, and their candidates in the order of the peaks.

    Attributes:
        spectrum, intensity: For each peak, its list and its volume or height.
        artefact: Peaks on the diagonal or on the water.
        excluded: Peaks that the user has excluded.
        strip: How well the peak's first end matches any resonance, which a false peak does too.
        crowding: The summed match of all the pairs that suit the peak.
        is_capped: More distant pairs suit the peak than could be kept. The best matches were.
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
    excluded: Flags
    strip: Floats
    crowding: Floats
    is_capped: Flags
    peak: Indices
    ends: Indices
    subunit: Indices
    match: Floats
    misses: Floats
    from_file: Flags


def given_pairs(spectrum: Spectrum) -> tuple[Indices, list[int]]:
    """Rows of a peak and two resonances, for the trusted labels; and the peaks that theirs miss."""
    owner = {atom: k for k, atoms in enumerate(spectrum.resonances.atoms) for atom in atoms}
    if not all(end.proton for end in spectrum.axes):
        return np.zeros((0, 3), np.int64), []
    found = {
        (k, *pair)
        for k, peak in enumerate(spectrum.peaks.peaks)
        if decision_on(peak) == FIX or (spectrum.kind.is_trusted and not decision_on(peak))
        for atoms in peak.assignments
        for pair in product(
            *({owner[a] for a in atoms[end.leading.axis] if a in owner} for end in spectrum.axes)
        )
    }
    rows = np.array(sorted(found), np.int64).reshape(-1, 3)
    misses = np.abs(proton_misses(spectrum, rows[:, 0], rows[:, 1:])).max(1, initial=0.0)
    near = misses < _MISSED * spectrum.proton_tolerance
    return rows[near], np.setdiff1d(rows[:, 0], rows[near, 0]).tolist()


def candidates_of(spectra: Sequence[Spectrum]) -> Candidates:
    """Return the candidates of all spectra, once for each subunit that the second end may be in."""
    starts = np.cumsum([0, *(len(spectrum.positions) for spectrum in spectra)])
    subunits = len(spectra[0].resonances.members)
    room = _MOST_CANDIDATES // subunits
    most = room if sum(map(pair_count, spectra)) <= room else max(room // starts[-1], 1)
    pairs, dropped = zip(*(_best_pairs(spectrum, most) for spectrum in spectra))
    dropped_match = subunits * np.concatenate(dropped)
    parts = [_candidates_in(*one) for one in zip(spectra, pairs, starts)]
    peak, ends, subunit, match, misses, stated = map(np.concatenate, zip(*parts))
    excluded = np.zeros(starts[-1], bool)
    excluded[[start + k for s, start in zip(spectra, starts) for k in s.excluded]] = True
    artefact = np.concatenate([artefacts_in(spectrum) for spectrum in spectra])
    artefact[peak[stated]] = artefact[excluded] = False
    return Candidates(
        spectra=spectra,
        spectrum=np.repeat(np.arange(len(spectra)), np.diff(starts)),
        intensity=np.abs(np.concatenate([spectrum.peaks.intensities for spectrum in spectra])),
        artefact=artefact,
        excluded=excluded,
        strip=np.concatenate([matches(spectrum, 0)[0].sum(1) for spectrum in spectra]),
        crowding=np.bincount(peak, match, starts[-1]) + dropped_match,
        is_capped=dropped_match > 0,
        peak=peak,
        ends=ends,
        subunit=subunit,
        match=match,
        misses=misses,
        from_file=stated,
    )


def _best_pairs(spectrum: Spectrum, most: int) -> tuple[Pairs, Floats]:
    """Return each peak's local pairs and `most` distant ones; and the summed match of the rest."""
    resonances = spectrum.resonances
    dropped = np.zeros(len(spectrum.positions))
    blocks = []
    for pairs in pairs_by_block(spectrum):
        first, second = resonances.residue[resonances.group[pairs.ends]].T
        distant = np.flatnonzero(np.abs(first - second) > LOCAL)
        order = distant[np.lexsort((-pairs.match[distant], pairs.peak[distant]))]
        ranks = np.arange(len(order)) - np.searchsorted(pairs.peak[order], pairs.peak[order])
        kept = np.ones(len(pairs.peak), bool)
        kept[order[ranks >= most]] = False
        dropped += np.bincount(pairs.peak, pairs.match * ~kept, len(dropped))
        blocks.append(pairs.where(kept))
    return joined_pairs(blocks), dropped


def _candidates_in(spectrum: Spectrum, pairs: Pairs, start: int) -> tuple[np.ndarray, ...]:
    """Return one list's share of the candidates' columns. Its first peak has the number `start`."""
    peak, ends, match = pairs
    labelled = given_pairs(spectrum)[0]
    open_still = ~np.isin(peak, labelled[:, 0])
    peak = np.r_[peak[open_still], labelled[:, 0]]
    ends = np.r_[ends[open_still], labelled[:, 1:]]
    match = np.r_[match[open_still], np.ones(len(labelled))]
    stated = np.arange(len(peak)) >= open_still.sum()
    subunits = len(spectrum.resonances.members)
    order = np.argsort(peak, kind="stable")
    order = order[(ends[order, 0] != ends[order, 1]) | (spectrum.is_filtered and subunits > 1)]
    order = np.repeat(order, subunits)
    subunit = np.arange(len(order)) % subunits
    shares = spectrum.kind.shares(spectrum.resonances, ends[order], subunit)
    # A pair keeps its rows for all subunits, or none.
    kept = np.repeat(shares.reshape(-1, subunits).any(1), subunits) | stated[order]
    order = order[kept]
    return (
        peak[order] + start,
        ends[order],
        subunit[kept],
        match[order] * np.maximum(shares[kept], _NEVER),
        proton_misses(spectrum, peak[order], ends[order]),
        stated[order],
    )
