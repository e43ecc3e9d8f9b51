"""Fit the axes of a proton and its heavy atom, so that most peaks lie on known strips."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from molconf.noesy.dimensions import Dimension
from molconf.noesy.resonances import Resonances
from molconf.numerics.arrays import Flags, Floats, Indices, products

PROTON_TOLERANCE = 0.025  # ppm; how near a strip lies to its shift, while that is sought
HEAVY_TOLERANCE = 0.3  # ppm; the same for carbon and nitrogen
WELL_MATCHED = 0.7
_ENOUGH = 100  # peaks, to find a width by
_ON_A_SHIFT = 0.02  # ppm
_CLEAR_EXCESS = 5.0  # standard deviations of a count
_PROTON_OFFSETS = np.arange(-11, 12) * 0.03
_SCALES = np.geomspace(0.3, 3.3, 300)  # one axis may hold both C and N, on the scale of either
_WIDTHS = {"H": np.arange(2.0, 14.0, 0.004), "heavy": np.arange(8.0, 100.0, 0.04)}


class Stated(NamedTuple):
    """What is said of one list, with a value for each axis.

    Attributes:
        letters: As in "NhH". A capital H has the capital heavy atom, a small h the small one.
        offsets, widths: From the user, and binding.
        likely_widths, mirrors: From the file, and used where they explain more peaks.
        is_filtered: The list lacks the diagonal and the NOEs within residues.
    """

    letters: str = ""
    offsets: Sequence[float] = ()
    widths: Sequence[float] = ()
    likely_widths: Sequence[float] = ()
    mirrors: Sequence[tuple[float, ...]] = ()
    is_filtered: bool = False


class Bond(NamedTuple):
    """Two bonded nuclei, and the share of the peaks that lie on their strips."""

    proton: Dimension
    heavy: Dimension
    share: float = 0.0


def on_strips(bond: Bond, positions: Floats, resonances: Resonances) -> Flags:
    """Return for each peak and resonance, whether the peak lies on its strip."""
    peak, resonance = bond.proton.near(
        positions[:, bond.proton.axis], resonances.shift, PROTON_TOLERANCE
    )
    misses = bond.heavy.misses(positions[peak, bond.heavy.axis], resonances.heavy_shift[resonance])
    found = np.zeros((len(positions), len(resonances.shift)), bool)
    found[peak, resonance] = np.abs(misses) < HEAVY_TOLERANCE
    return found & (resonances.element == bond.heavy.element)


def nearby_protons(
    bond: Bond, positions: Floats, resonances: Resonances, reach: int
) -> tuple[Indices, Indices]:
    """Return each peak with each resonance within `reach` residues of a strip that it lies on."""
    peak, root = np.nonzero(on_strips(bond, positions, resonances))
    residue = resonances.residue[resonances.group]
    order = np.argsort(residue, kind="stable")
    low, high = np.searchsorted(residue[order], [residue[root] - reach, residue[root] + reach + 1])
    strip, places = products(np.c_[np.ones_like(low), high - low])
    return peak[strip], order[low[strip] + places[:, 1]]


def stands_out(peak: Indices, misses: Floats) -> bool:
    """Return whether clearly more peaks have a miss near 0 ppm than near any value by chance."""

    def peaks_at(offset: float) -> int:
        return len(np.unique(peak[np.abs(misses - offset) < _ON_A_SHIFT]))

    by_chance = np.median([peaks_at(offset) for offset in _PROTON_OFFSETS])
    return bool(peaks_at(0.0) - by_chance > _CLEAR_EXCESS * np.sqrt(by_chance + 1))


def best_bond(
    trials: Sequence[Bond], positions: Floats, resonances: Resonances, stated: Stated
) -> Bond:
    """Return the trial that fits best.

    Another scale is believed only if the plain one matches badly.
    """
    fits = (_fit(trial, positions, resonances, stated) for trial in trials)
    best = max(fits, key=lambda bond: bond.share)
    if best.share > WELL_MATCHED or stated.offsets:
        return best
    fits = (_fit(_rescale(t, positions, resonances), positions, resonances, stated) for t in trials)
    scaled = (bond for bond in fits if bond.share > WELL_MATCHED and not bond.heavy.width)
    return max([best, *scaled], key=lambda bond: bond.share)


def _shifts_of(bond: Bond, resonances: Resonances) -> tuple[Floats, Floats]:
    is_edited = (resonances.element == bond.heavy.element) & np.isfinite(resonances.heavy_shift)
    return resonances.shift[is_edited], resonances.heavy_shift[is_edited]


def _rescale(bond: Bond, positions: Floats, resonances: Resonances) -> Bond:
    """With the slope of the line on which most of the peaks lie against their shifts."""
    protons, heavy = _shifts_of(bond, resonances)
    peak, resonance = np.nonzero(
        np.abs(positions[:, [bond.proton.axis]] - protons) < PROTON_TOLERANCE
    )

    def on_one_line(scale: float) -> int:
        gaps = np.sort(positions[peak, bond.heavy.axis] / scale - heavy[resonance])
        return int(
            (np.searchsorted(gaps, gaps + HEAVY_TOLERANCE) - np.arange(len(gaps))).max(initial=0)
        )

    return bond._replace(heavy=bond.heavy._replace(scale=float(max(_SCALES, key=on_one_line))))


def _fit(bond: Bond, positions: Floats, resonances: Resonances, stated: Stated) -> Bond:
    protons, shifts = _shifts_of(bond, resonances)
    if not len(protons):
        return bond
    proton, heavy = _fit_offsets(bond, positions, protons, shifts, stated)
    at = positions[:, proton.axis]
    across = positions[:, heavy.axis]
    peak, resonance = proton.near(at, protons, PROTON_TOLERANCE)
    heavy = fit_folding(heavy, across, peak, shifts[resonance], stated)
    peak, resonance = heavy.near(across, shifts, HEAVY_TOLERANCE)
    bond = Bond(fit_folding(proton, at, peak, protons[resonance], stated), heavy)
    return bond._replace(share=float(on_strips(bond, positions, resonances).any(1).mean()))


def _fit_offsets(
    bond: Bond, positions: Floats, protons: Floats, shifts: Floats, stated: Stated
) -> tuple[Dimension, Dimension]:
    """Return the pair of offsets that puts the most peaks on strips. Small ones are preferred."""
    proton, heavy, _ = bond
    if stated.offsets:
        return (
            proton._replace(offset=stated.offsets[proton.axis]),
            heavy._replace(offset=stated.offsets[heavy.axis]),
        )
    peaks, resonance = proton.near(positions[:, proton.axis], protons, 0.4)
    apart = positions[peaks, proton.axis] - protons[resonance]
    gaps = positions[peaks, heavy.axis] - heavy.scale * shifts[resonance]
    reach = HEAVY_TOLERANCE * heavy.scale

    def commonest(shift: float) -> tuple[float, float, float]:
        near = np.abs(apart - shift) < PROTON_TOLERANCE
        if not near.any():
            return 0.0, 0.0, shift
        peak = peaks[near]
        order = np.argsort(values := gaps[near])
        values = values[order]
        totals = np.r_[0, np.cumsum(np.bincount(peak)[peak][order] ** -0.5)]
        low, high = np.searchsorted(values, [values - reach, values + reach])
        k = np.argmax((totals[high] - totals[low]) * np.where(np.abs(values) < 1, 1.5, 1.0))
        score = (totals[high[k]] - totals[low[k]]) * (1 - abs(shift))
        return score, float(np.median(values[low[k] : high[k]])), shift

    _, offset, shift = max(map(commonest, _PROTON_OFFSETS))
    if (
        close := (np.abs(apart - shift) < 2 * PROTON_TOLERANCE) & (np.abs(gaps - offset) < reach)
    ).any():
        shift = float(np.median(apart[close]))
    return proton._replace(offset=shift), heavy._replace(offset=offset)


def fit_folding(
    dimension: Dimension, positions: Floats, peak: np.ndarray, shifts: Floats, stated: Stated
) -> Dimension:
    """With the aliasing or the mirrors that explain clearly more peaks than chance would.

    `peak` and `shifts` list, by rising peak, the shifts that each of `positions` might have.
    """
    axis = dimension.axis
    is_proton = dimension.element == "H"
    if stated.widths:
        return _aliased(dimension, stated.widths[axis])
    reach = PROTON_TOLERANCE if is_proton else HEAVY_TOLERANCE
    explained = peak[np.abs(dimension.misses(positions[peak], shifts)) < 1.5 * reach]
    left = ~np.isin(peak, explained)
    if not left.any():
        return dimension
    # A wrong axis leaves nearly all peaks unexplained, and a sample of them tells as much.
    unexplained = np.unique(peak[left])
    thinning = 1 + len(unexplained) // _ENOUGH
    left &= np.isin(peak, unexplained[::thinning])
    at = positions[peak[left]]
    shifts = shifts[left]
    peak = peak[left]
    firsts = np.flatnonzero(np.diff(peak, prepend=-1))
    true = dimension.scale * shifts + dimension.offset
    reach = reach * dimension.scale

    def gains(misses: Floats) -> Floats:
        nearest = np.minimum.reduceat(np.abs(misses), firsts)
        return thinning * np.exp(-((nearest / reach) ** 2)).sum(0)

    said = [dimension._replace(mirrors=stated.mirrors[axis])] if stated.mirrors else []
    if stated.likely_widths and stated.likely_widths[axis] > 0:
        said.append(dimension._replace(width=stated.likely_widths[axis]))
    options = [(2 * gains(one.misses(at, shifts) * one.scale), one) for one in said]
    low, high = np.quantile(positions, [0.03, 0.97])
    widths = _WIDTHS["H" if is_proton else "heavy"]
    if len(widths := widths[0.95 * (high - low) < widths]):
        apart = (at - true)[:, None].astype(np.float32)
        single = widths.astype(np.float32)
        found = gains(apart - single * np.rint(apart / single))
        options.append((found.max(), dimension._replace(width=float(widths[found.argmax()]))))
    steps = reach * np.arange(0, 60, 0.1)
    found = gains(2 * (edges := np.r_[low - steps, high + steps]) - (at + true)[:, None])
    options.append((0.8 * found.max(), dimension._replace(mirrors=(float(edges[found.argmax()]),))))
    gain, best = max(options, key=lambda option: option[0])
    if gain <= max(0.04 * len(positions), 0.4 * (len(positions) - len(np.unique(explained))), 5):
        return dimension
    return _aliased(best, best.width)


def _aliased(dimension: Dimension, width: float) -> Dimension:
    offset = dimension.offset - (width * round(dimension.offset / width) if width else 0.0)
    return dimension._replace(width=width, offset=offset)
