"""The pairs of resonances that each peak may come from, judging by its position."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from molconf._errors import InputError
from molconf.experiment.spectra import PeakList
from molconf.noesy.axes import Axes, NoNoesy, Stated, axes_of
from molconf.noesy.resonances import Resonances
from molconf.noesy.shifts import MatchedShifts
from molconf.numerics.arrays import Flags, Floats, Indices

# In ppm. A list's own scatter may widen these, and sets how much a near match counts.
_TOLERANCES = {"H": 0.035, "heavy": 0.45}
_LEAST_SCATTER = {"H": 0.004, "heavy": 0.05}
_UNKNOWN_HEAVY = 0.05  # the match of a proton whose carbon or nitrogen has no shift
_DIAGONAL = 0.025  # ppm
_WATER = (4.3, 5.0)  # ppm
_LEAST_BEYOND_RESIDUE = 0.08


class Spectrum(NamedTuple):
    """One list, understood. `tolerances` are for its two protons and for heavy atoms."""

    peaks: PeakList
    positions: Floats
    axes: Axes
    tolerances: tuple[float, float, float]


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
        given: Whether the file assigned the peak so.
    """

    spectra: list[Spectrum]
    spectrum: Indices
    intensity: Floats
    artefact: Flags
    strip: Floats
    peak: Indices
    ends: Indices
    subunit: Indices
    match: Floats
    misses: Floats
    given: Flags


def _density(misses: Floats, scatter: float, tolerance: float) -> Floats:
    """Beside an even spread over the tolerance. Shifts from other spectra give long tails."""
    inside = (1 + (misses / scatter) ** 2 / 2) ** -1.5 * tolerance / (1.4 * scatter)
    return np.where(np.abs(misses) < tolerance, inside, 0.0)


def _scatter(misses: Floats, kind: str, tolerance: float) -> float:
    nearest = np.abs(misses[np.abs(misses) < tolerance])
    return max(1.3 * float(np.median(nearest)) if len(nearest) else 0.0, _LEAST_SCATTER[kind])


def _matches(
    spectrum: Spectrum, end: int, resonances: Resonances, scatter: float | None = None
) -> tuple[Any, float]:
    """A sparse matrix of how well each resonance suits one end of each peak, and the scatter."""
    axis, tolerance = spectrum.axes.protons[end], spectrum.tolerances[end]
    positions = spectrum.positions[:, axis] - spectrum.axes.offsets[end]
    near = KDTree(positions[:, None]).sparse_distance_matrix(
        KDTree(resonances.shift[:, None]), tolerance, output_type="ndarray"
    )
    peak, resonance, misses = near["i"], near["j"], near["v"]
    bonds = [bond for bond in spectrum.axes.bonds if bond.proton_axis == axis]
    heavy = np.full(len(peak), 0.0 if bonds else 1.0)
    for bond in bonds:
        own, wide = resonances.element[resonance] == bond.element, spectrum.tolerances[2]
        gaps = bond.misses(
            spectrum.positions[peak[own], bond.heavy_axis], resonances.heavy_shift[resonance[own]]
        )
        heavy[own] = np.where(
            np.isnan(gaps), _UNKNOWN_HEAVY, _density(gaps, _scatter(gaps, "heavy", wide), wide)
        )
    if scatter is None:
        least = np.full(len(positions), np.inf)
        np.minimum.at(least, peak[heavy > _UNKNOWN_HEAVY], misses[heavy > _UNKNOWN_HEAVY])
        scatter = _scatter(least, "H", tolerance) * (1.0 if bonds else 2.0)
    match = heavy * _density(misses, scatter, tolerance)
    shape = len(positions), len(resonances.shift)
    return sparse.csr_array(
        (match[match > 0], (peak[match > 0], resonance[match > 0])), shape
    ), scatter


def spectrum_of(
    peaks: PeakList, resonances: Resonances, stated: Stated, tolerances: Mapping[str, float]
) -> Spectrum:
    if peaks.other_experiment:
        raise NoNoesy(f"{peaks.title} is no NOESY, but {peaks.other_experiment}. Leave it out.")
    usual = Counter(len(peak.position) for peak in peaks.peaks).most_common(1)
    for peak in peaks.peaks:
        if len(peak.position) != usual[0][0] or not np.isfinite(peak.position).all():
            raise InputError(
                f"{peaks.source}, line {peak.line}: this peak lacks a shift. Complete or remove it."
            )
    if not peaks.peaks:
        raise NoNoesy(f"{peaks.title} holds no peaks. Leave it out.")
    positions = np.array([peak.position for peak in peaks.peaks])
    axes = axes_of(peaks, positions, resonances, stated)
    wide = Spectrum(peaks, positions, axes, (0.06, 0.06, 0.6))
    proton = tolerances.get("H") or float(
        np.clip(5 * _matches(wide, 0, resonances)[1], _TOLERANCES["H"], 0.06)
    )
    proton = proton if axes.bonds or "H" in tolerances else 0.6 * proton
    heavy = max(
        (tolerances.get(bond.element, _TOLERANCES["heavy"]) for bond in axes.bonds), default=0.0
    )
    return Spectrum(peaks, positions, axes, (proton, proton, heavy))


def _artefacts(spectrum: Spectrum) -> Flags:
    first, second = (spectrum.positions[:, spectrum.axes.protons] - spectrum.axes.offsets).T
    diagonal = np.abs(first - second) < _DIAGONAL
    if len({bond.heavy_axis for bond in spectrum.axes.bonds}) == 2:
        axes = sorted({bond.heavy_axis for bond in spectrum.axes.bonds})
        diagonal &= np.abs(np.diff(spectrum.positions[:, axes])[:, 0]) < 1.0
    counts, edges = np.histogram(second[~diagonal], 70, _WATER)
    window = np.convolve(counts, np.ones(3), "same")
    if window.max() < max(20, 4 * np.quantile(window, 0.8)):
        return diagonal
    return diagonal | (np.abs(second - edges[window.argmax()] - 0.005) < _DIAGONAL)


def _pairs(spectrum: Spectrum, resonances: Resonances) -> tuple[Indices, Indices, Floats]:
    """Each peak with every resonance that suits its one end and every one that suits the other."""
    first, scatter = _matches(spectrum, 0, resonances)
    free = all(bond.proton_axis != spectrum.axes.protons[1] for bond in spectrum.axes.bonds)
    assumed = 1.6 * scatter if free and spectrum.axes.bonds else None
    second, _ = _matches(spectrum, 1, resonances, assumed)
    wide = np.diff(second.indptr)
    counts = np.diff(first.indptr) * wide * ~_artefacts(spectrum)
    peak = np.repeat(np.arange(len(counts)), counts)
    row, column = np.divmod(
        np.arange(len(peak)) - np.repeat(np.cumsum(counts) - counts, counts), wide[peak]
    )
    a, b = first.indptr[peak] + row, second.indptr[peak] + column
    return (
        peak,
        np.c_[first.indices[a], second.indices[b]].astype(np.int64),
        first.data[a] * second.data[b],
    )


def _given_pairs(spectrum: Spectrum, resonances: Resonances, shifts: MatchedShifts) -> Indices:
    """Rows of a peak and two resonances, for the assignments that the file states."""
    owner = {atom: k for k, atoms in enumerate(resonances.atoms) for atom in atoms}

    def named(label: Any) -> set[int]:
        found = (
            shifts.numbered.get(label, [])
            if isinstance(label, int)
            else label and shifts.selector.look_up_once(label._replace(centroid=False))
        )
        return (
            {owner[atom] for atom in found if atom in owner} if isinstance(found, list) else set()
        )

    rows = [
        (k, *pair)
        for k, peak in enumerate(spectrum.peaks.peaks)
        for label in peak.labels
        for pair in product(*(named(label[axis]) for axis in spectrum.axes.protons))
    ]
    return np.array(sorted(set(rows)), np.int64).reshape(-1, 3)


def require_noesy(spectrum: Spectrum, resonances: Resonances) -> None:
    """A TOCSY has the same axes, but all its peaks lie within residues."""
    peak, ends, _ = _pairs(spectrum, resonances)
    within = np.unique(peak[np.ptp(resonances.residue[resonances.group[ends]], axis=1) == 0])
    matched = len(np.unique(peak))
    if matched > 50 and matched - len(within) < _LEAST_BEYOND_RESIDUE * matched:
        raise NoNoesy(
            f"{spectrum.peaks.title} is no NOESY: {len(within)} of its {matched} cross peaks lie"
            " within one residue, as in a TOCSY. Leave it out."
        )


def candidates_of(
    spectra: list[Spectrum], resonances: Resonances, shifts: MatchedShifts
) -> Candidates:
    parts, start = [], 0
    for spectrum in spectra:
        (peak, ends, match) = _pairs(spectrum, resonances)
        given = _given_pairs(spectrum, resonances, shifts)
        open_still = ~np.isin(peak, given[:, 0])
        peak, ends = np.r_[peak[open_still], given[:, 0]], np.r_[ends[open_still], given[:, 1:]]
        misses = (
            spectrum.positions[peak][:, spectrum.axes.protons]
            - spectrum.axes.offsets
            - resonances.shift[ends]
        )
        match = np.r_[match[open_still], np.ones(len(given))]
        parts.append((peak + start, ends, match, misses, np.arange(len(peak)) >= open_still.sum()))
        start += len(spectrum.positions)
    peak, ends, match, misses, stated = (np.concatenate(column) for column in zip(*parts))
    subunits = len(resonances.members)
    order = np.argsort(peak, kind="stable")
    order = np.repeat(order[ends[order, 0] != ends[order, 1]], subunits)
    return Candidates(
        spectra=spectra,
        spectrum=np.repeat(np.arange(len(spectra)), [len(s.positions) for s in spectra]),
        intensity=np.abs([peak.size for spectrum in spectra for peak in spectrum.peaks.peaks]),
        artefact=np.concatenate([_artefacts(spectrum) for spectrum in spectra]),
        strip=np.concatenate([_matches(spectrum, 0, resonances)[0].sum(1) for spectrum in spectra]),
        peak=peak[order],
        ends=ends[order],
        subunit=np.arange(len(order)) % subunits,
        match=match[order],
        misses=misses[order],
        given=stated[order],
    )
