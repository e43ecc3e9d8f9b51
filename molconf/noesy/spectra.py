"""One peak list, understood: its axes, its tolerances, and the resonances that suit each peak."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from molconf._errors import InputError
from molconf.experiment.decisions import EXCLUDE, decision_on
from molconf.experiment.spectra import PeakList
from molconf.noesy.axes import NoNoesy, axes_of
from molconf.noesy.dimensions import Axes
from molconf.noesy.list_kinds import ListKind
from molconf.noesy.resonances import Resonances
from molconf.noesy.strips import Stated
from molconf.numerics.arrays import Flags, Floats, Indices, products

# In ppm. A list's own scatter may widen these, and sets how much a near match counts.
_TOLERANCES = {"H": 0.035, "heavy": 0.45}
_LEAST_SCATTER = {"H": 0.004, "heavy": 0.05}
_UNKNOWN_HEAVY = 0.05  # the match of a proton whose carbon or nitrogen has no shift
_DIAGONAL = 0.025  # ppm
_WATER = (4.3, 5.0)  # ppm
_LEAST_BEYOND_RESIDUE = 0.08
_BLOCK = 200_000  # pairs of resonances
_THROUGH_BOND = re.compile(r"TOCSY|COSY|HNC[AO]|CBCA|HBHA|HNH[AB]|CO\)?NH|HCCH|relayed", re.I)
_NOESY = re.compile(r"NOE|ROE|through.?space", re.I)


class Spectrum(NamedTuple):
    """A peak list with its axes fitted to the shifts.

    Attributes:
        positions: Of shape (peaks, axes), in ppm, as the tolerances are.
        resonances: At this spectrum's own shifts.
        excluded: The rows of the peaks that the user has excluded.
    """

    peaks: PeakList
    positions: Floats
    axes: Axes
    resonances: Resonances
    proton_tolerance: float
    heavy_tolerance: float
    kind: ListKind
    excluded: tuple[int, ...] = ()

    @property
    def is_filtered(self) -> bool:
        return self.kind.is_filtered


class Pairs(NamedTuple):
    """Possible assignments: each one's peak, its two resonances, and how well they match."""

    peak: Indices
    ends: Indices
    match: Floats

    def where(self, kept: Flags) -> "Pairs":
        """Return those that are `kept`."""
        return Pairs(self.peak[kept], self.ends[kept], self.match[kept])


def spectrum_of(
    peaks: PeakList,
    resonances: Resonances,
    stated: Stated,
    tolerances: Mapping[str, float],
    kind: ListKind,
) -> Spectrum:
    """Fit a list to the shifts, or raise `NoNoesy`."""
    _require_through_space(peaks)
    usual = Counter(len(peak.position) for peak in peaks.peaks).most_common(1)[0][0]
    for peak in peaks.peaks:
        if len(peak.position) != usual or not np.isfinite(peak.position).all():
            raise InputError(
                f"{peaks.source}, line {peak.line}: this peak lacks a shift. Complete or remove it."
            )
    positions = np.array([peak.position for peak in peaks.peaks])
    if usual > 2 and len(positions) > 20 and not np.ptp(positions[:, -1]):  # a dummy axis
        positions = positions[:, :-1]
    axes = axes_of(peaks, positions, resonances, stated._replace(is_filtered=kind.is_filtered))
    excluded = tuple(k for k, peak in enumerate(peaks.peaks) if decision_on(peak) == EXCLUDE)
    wide = Spectrum(peaks, positions, axes, resonances, 0.06, 0.6, kind, excluded)
    proton = tolerances.get("H") or float(np.clip(5 * matches(wide, 0)[1], _TOLERANCES["H"], 0.06))
    proton = proton if axes.first.heavy or "H" in tolerances else 0.6 * proton
    heavy = [tolerances.get(one.element, _TOLERANCES["heavy"]) for e in axes for one in e.heavy]
    spectrum = wide._replace(proton_tolerance=proton, heavy_tolerance=max(heavy, default=0.0))
    _require_distant_peaks(spectrum)
    return spectrum


def _require_through_space(peaks: PeakList) -> None:
    transfers = " ".join(transfer[2] for transfer in peaks.transfers)
    if not peaks.peaks:
        raise NoNoesy(f"{peaks.title} holds no peaks. Leave it out.")
    if _NOESY.search(f"{transfers} {peaks.experiment}"):
        return
    if _THROUGH_BOND.search(peaks.experiment):
        raise NoNoesy(f"{peaks.title} is no NOESY, but {peaks.experiment}. Leave it out.")
    if len(peaks.transfers) >= len(peaks.peaks[0].position) - 1 > 0:
        raise NoNoesy(f"{peaks.title} is no NOESY: it has no through-space transfer. Leave it out.")


def sample_of(spectrum: Spectrum) -> Spectrum:
    """Return the spectrum with at most a thousand evenly chosen positions."""
    step = 1 + len(spectrum.positions) // 1000
    return spectrum._replace(positions=spectrum.positions[::step], excluded=())


def _require_distant_peaks(spectrum: Spectrum) -> None:
    """A TOCSY has the same axes, but all its peaks lie within residues."""
    resonances = spectrum.resonances
    peak, ends, _ = pairs_in(sample_of(spectrum))
    within = np.unique(peak[np.ptp(resonances.residue[resonances.group[ends]], axis=1) == 0])
    matched = len(np.unique(peak))
    if matched > 50 and matched - len(within) < _LEAST_BEYOND_RESIDUE * matched:
        raise NoNoesy(
            f"{spectrum.peaks.title} is no NOESY: {len(within) / matched:.0%} of its cross peaks"
            " lie within one residue, as in a TOCSY. Leave it out."
        )


def density(misses: Floats, scatter: float, tolerance: float) -> Floats:
    """Return the likelihood of a miss m over that of an even spread within the tolerance t.

    It is Student's t with two degrees of freedom, t / (1.4 s) · (1 + m² / 2s²)^-1.5, since shifts
    from other spectra give long tails.
    """
    inside = (1 + (misses / scatter) ** 2 / 2) ** -1.5 * tolerance / (1.4 * scatter)
    return np.where(np.abs(misses) < tolerance, inside, 0.0)


def _scatter(misses: Floats, kind: str, tolerance: float) -> float:
    nearest = np.abs(misses[np.abs(misses) < tolerance])
    return max(1.3 * float(np.median(nearest)) if len(nearest) else 0.0, _LEAST_SCATTER[kind])


def matches(spectrum: Spectrum, end: int, scatter: float | None = None) -> tuple[Any, float]:
    """Return how well each resonance suits one end of each peak, and the scatter in ppm.

    The first is a sparse matrix of peaks by resonances.
    """
    proton, bonded = spectrum.axes[end]
    resonances = spectrum.resonances
    positions = spectrum.positions
    wide = spectrum.heavy_tolerance
    if proton:
        tolerance = spectrum.proton_tolerance
        peak, resonance = proton.near(positions[:, proton.axis], resonances.shift, tolerance)
    else:
        peak, resonance = bonded[0].near(positions[:, bonded[0].axis], resonances.heavy_shift, wide)
    match = np.full(len(peak), 0.0 if bonded else 1.0)
    for heavy in bonded:
        is_same_element = resonances.element[resonance] == heavy.element
        gaps = heavy.misses(
            positions[peak[is_same_element], heavy.axis],
            resonances.heavy_shift[resonance[is_same_element]],
        )
        match[is_same_element] = np.where(
            np.isnan(gaps), _UNKNOWN_HEAVY, density(gaps, _scatter(gaps, "heavy", wide), wide)
        )
    if proton:
        misses = np.abs(proton.misses(positions[peak, proton.axis], resonances.shift[resonance]))
        if scatter is None:
            least = np.full(len(positions), np.inf)
            np.minimum.at(least, peak[match > _UNKNOWN_HEAVY], misses[match > _UNKNOWN_HEAVY])
            scatter = _scatter(least, "H", tolerance) * (1.0 if bonded else 2.0)
        match = match * density(misses, scatter, tolerance)
    shape = (len(positions), len(resonances.shift))
    found = match > 0
    return sparse.csr_array((match[found], (peak[found], resonance[found])), shape), scatter or 0.0


def artefacts_in(spectrum: Spectrum) -> Flags:
    """Return for each peak whether it lies on the diagonal or on the water."""
    first, second = spectrum.axes
    positions = spectrum.positions
    diagonal = np.full(len(positions), not spectrum.is_filtered)
    for one, other in zip((first.proton, *first.heavy[:1]), (second.proton, *second.heavy[:1])):
        if one and other:
            shifts = (positions[:, one.axis] - one.offset) / one.scale
            apart = np.abs(other.misses(positions[:, other.axis], shifts))
            reach = _DIAGONAL if one.element == "H" else 1.0 if second.proton else 0.25
            diagonal &= (apart < reach) & (one.element == other.element)
    if not second.proton:
        return diagonal
    free = positions[:, second.proton.axis] - second.proton.offset
    counts, edges = np.histogram(free[~diagonal], 70, _WATER)
    window = np.convolve(counts, np.ones(3), "same")
    if window.max() < max(20, 4 * np.quantile(window, 0.8)):
        return diagonal
    return diagonal | (np.abs(free - edges[window.argmax()] - 0.005) < _DIAGONAL)


def pairs_in(spectrum: Spectrum) -> Pairs:
    """Return each possible assignment of a cross peak."""
    return joined_pairs(pairs_by_block(spectrum))


def pair_count(spectrum: Spectrum) -> int:
    """Return how many possible assignments there are."""
    return int(_matching_ends(spectrum)[2].prod(1).sum())


def _matching_ends(spectrum: Spectrum) -> tuple[Any, Any, Indices]:
    """Return the `matches` of both ends, and how many of each a usable peak has, as (peaks, 2)."""
    first, scatter = matches(spectrum, 0)
    is_free = spectrum.axes.first.heavy and not spectrum.axes.second.heavy
    second, _ = matches(spectrum, 1, 1.6 * scatter if is_free else None)
    sizes = np.c_[np.diff(first.indptr), np.diff(second.indptr) * ~artefacts_in(spectrum)]
    sizes[list(spectrum.excluded)] = 0
    return first, second, sizes


def pairs_by_block(spectrum: Spectrum) -> Iterator[Pairs]:
    """Yield the possible assignments of some peaks at a time, since there may be millions."""
    first, second, sizes = _matching_ends(spectrum)
    blocks = np.cumsum(sizes.prod(1)) // _BLOCK
    for peaks in np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(blocks)) + 1):
        row, places = products(sizes[peaks])
        peak = peaks[row]
        a = first.indptr[peak] + places[:, 0]
        b = second.indptr[peak] + places[:, 1]
        ends = np.c_[first.indices[a], second.indices[b]].astype(np.int64)
        yield Pairs(peak, ends, first.data[a] * second.data[b])


def joined_pairs(blocks: Iterable[Pairs]) -> Pairs:
    """Return the pairs of all blocks, end to end."""
    return Pairs(*map(np.concatenate, zip(*blocks)))


def proton_misses(spectrum: Spectrum, peak: Indices, ends: Indices) -> Floats:
    """By how many ppm each of two resonances misses its peak; 0 on an end with no proton axis."""
    misses = np.zeros(ends.shape)
    for k, (proton, _) in enumerate(spectrum.axes):
        if proton:
            shifts = spectrum.resonances.shift[ends[:, k]]
            misses[:, k] = proton.misses(spectrum.positions[peak, proton.axis], shifts)
    return misses
