"""Work out from the peaks which axis is which, and how each is referenced and aliased."""

from collections.abc import Sequence
from math import nan
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from molconf._errors import InputError
from molconf.experiment.spectra import MOST_AXES, PeakList
from molconf.noesy.resonances import Resonances
from molconf.numerics.arrays import Flags, Floats

_PROTON, _HEAVY = 0.025, 0.3  # ppm; how near a strip lies to its shifts, while they are sought
_PROTON_OFFSETS = np.arange(-10, 11) * 0.03
_STRIPS = 400  # enough to judge by
_SCALES = np.geomspace(0.3, 3.3, 300)  # one axis may hold both C and N, on the scale of either
_WIDTHS = np.arange(8.0, 100.0, 0.04)
_LEAST_MATCHED, _WELL_MATCHED = 0.4, 0.7


class Bond(NamedTuple):
    """A heavy atom appears on its axis at `scale` × its shift + `offset`, give or take widths."""

    proton_axis: int
    heavy_axis: int
    element: str
    scale: float
    offset: float
    width: float
    proton_offset: float
    share: float = 0.0

    def misses(self, positions: Floats, shifts: Floats) -> Floats:
        miss = positions - self.scale * shifts - self.offset
        return (miss - self.width * np.rint(miss / self.width) if self.width else miss) / self.scale


class Axes(NamedTuple):
    """The two axes of protons with their offsets, and what is bonded to them."""

    protons: tuple[int, int]
    offsets: tuple[float, float]
    bonds: tuple[Bond, ...]

    def elements(self, count: int) -> tuple[str, ...]:
        heavy = {bond.heavy_axis: bond.element for bond in self.bonds[::-1]}
        return tuple(heavy.get(axis, "H") for axis in range(count))

    def words(self) -> str:
        parts = [
            f"axis {bond.heavy_axis + 1} is {bond.element} on the H of axis {bond.proton_axis + 1}"
            + f", stretched {bond.scale:.2f} times" * (bond.scale != 1)
            + f", aliased by {bond.width:.2f} ppm" * bool(bond.width)
            + f", offset {bond.offset:+.2f} ppm" * (abs(bond.offset) >= 0.1)
            for bond in self.bonds
        ]
        parts += [
            f"axis {axis + 1} is offset {offset:+.3f} ppm"
            for axis, offset in zip(self.protons, self.offsets)
            if abs(offset) >= 0.01
        ]
        return "; ".join(parts) or "both axes are protons"


class Stated(NamedTuple):
    """What the user says of one list. `letters` are as in "NhH": a capital H has the capital
    heavy atom, and a small h the small one, if any."""

    letters: str = ""
    offsets: Sequence[float] = ()
    widths: Sequence[float] = ()


class NoNoesy(InputError):
    """A list that cannot give distances."""


def axes_of(peaks: PeakList, positions: Floats, resonances: Resonances, stated: Stated) -> Axes:
    count = positions.shape[1]
    if any(len(given) not in (0, count) for given in stated) or set(stated.letters.upper()) - set(
        "HCN"
    ):
        raise InputError(
            f"{peaks.title} has {count} axes. State one value for each, and letters as in NhH."
        )
    low, high = np.quantile(positions, [0.05, 0.95], axis=0)
    protons = [k for k in range(count) if -3 < low[k] < 10 and high[k] < 16]
    for letters in (peaks.elements, stated.letters.upper()):
        if len(letters) == count and all(letters):
            protons = [k for k in range(count) if letters[k] == "H"]
    if len(protons) != 2 or count > MOST_AXES:
        raise NoNoesy(
            f"{peaks.title} is no NOESY: it has {len(protons)} axes of protons among {count}, not"
            " two. Leave it out, or name its axes with --axes."
        )
    bonds: list[Bond] = []
    for heavy in (k for k in range(count) if k not in protons):
        free = [k for k in protons if all(bond.proton_axis != k for bond in bonds)]
        bonds += _bonds_on(heavy, free, positions, resonances, stated)
        share = sum(bond.share for bond in bonds if bond.heavy_axis == heavy)
        if share < _LEAST_MATCHED:
            raise InputError(
                f"{peaks.title}: only {share:.0%} of the peaks lie on the shifts of a proton and"
                f" its carbon or nitrogen (axis {heavy + 1}). Check that the shifts are of this"
                " sample."
            )
    bound = {bond.proton_axis: bond.proton_offset for bond in bonds[::-1]}
    first, second = sorted(protons, key=lambda axis: axis not in bound)
    offsets = [bound.get(axis, nan) for axis in (first, second)]
    if stated.offsets:
        offsets = [stated.offsets[first], stated.offsets[second]]
    elif not bonds:
        offsets = [
            _mode((positions[:, [axis]] - resonances.shift).ravel()) for axis in (first, second)
        ]
    elif second not in bound:
        offsets[1] = _free_offset(positions, second, bonds[0], resonances)
    return Axes((first, second), (offsets[0], offsets[1]), tuple(bonds))


def _bonds_on(
    heavy: int, protons: list[int], positions: Floats, resonances: Resonances, stated: Stated
) -> list[Bond]:
    """The likeliest bond, and the other element's if the axis holds both."""
    elements = "CN"
    if letters := stated.letters:
        same_case = [k for k in protons if letters[k].isupper() == letters[heavy].isupper()]
        protons = same_case or protons
        elements = letters[heavy].upper()
    sample = positions[np.linspace(0, len(positions) - 1, min(len(positions), _STRIPS)).astype(int)]
    trials = [
        Bond(axis, heavy, element, 1.0, 0.0, 0.0, 0.0) for axis in protons for element in elements
    ]
    best = _best(trials, sample, resonances, stated)
    rest = sample[~_strips(best, sample, resonances).any(1)]
    others = [t for t in trials if t.element != best.element and t.proton_axis == best.proton_axis]
    if len(rest) < max(0.12 * len(sample), 20) or not others:
        return [best]
    other = _best(others, rest, resonances, stated)
    share = other.share * len(rest) / len(sample)
    return [best, other._replace(share=share)] if other.share > _WELL_MATCHED else [best]


def _best(trials: list[Bond], positions: Floats, resonances: Resonances, stated: Stated) -> Bond:
    """Another scale is believed only if it matches well and the plain one does not."""
    best = max(
        (_fitted(t, positions, resonances, stated) for t in trials), key=lambda bond: bond.share
    )
    if best.share > _WELL_MATCHED or stated.offsets:
        return best
    scaled = (
        _fitted(_rescaled(t, positions, resonances), positions, resonances, stated) for t in trials
    )
    return max(
        [best, *(b for b in scaled if b.share > _WELL_MATCHED and not b.width)],
        key=lambda bond: bond.share,
    )


def _rescaled(bond: Bond, positions: Floats, resonances: Resonances) -> Bond:
    """With the slope of the line on which most of the peaks lie against their shifts."""
    own = (resonances.element == bond.element) & np.isfinite(resonances.heavy_shift)
    peak, resonance = np.nonzero(
        (np.abs(positions[:, [bond.proton_axis]] - resonances.shift) < _PROTON) & own
    )

    def on_one_line(scale: float) -> int:
        gaps = np.sort(positions[peak, bond.heavy_axis] / scale - resonances.heavy_shift[resonance])
        return int((np.searchsorted(gaps, gaps + _HEAVY) - np.arange(len(gaps))).max(initial=0))

    return bond._replace(scale=float(max(_SCALES, key=on_one_line)))


def _strips(bond: Bond, positions: Floats, resonances: Resonances) -> Flags:
    """For each peak and resonance, whether the peak lies on its strip."""
    near = (
        np.abs(positions[:, [bond.proton_axis]] - bond.proton_offset - resonances.shift) < _PROTON
    )
    misses = bond.misses(positions[:, [bond.heavy_axis]], resonances.heavy_shift)
    return near & (np.abs(misses) < _HEAVY) & (resonances.element == bond.element)


def _fitted(bond: Bond, positions: Floats, resonances: Resonances, stated: Stated) -> Bond:
    own = (resonances.element == bond.element) & np.isfinite(resonances.heavy_shift)
    apart = positions[:, [bond.proton_axis]] - resonances.shift[own]
    gaps = positions[:, [bond.heavy_axis]] - bond.scale * resonances.heavy_shift[own]
    reach = _HEAVY * bond.scale

    def commonest(shift: float) -> tuple[float, float, float]:
        peak, resonance = np.nonzero(np.abs(apart - shift) < _PROTON)
        if not len(peak):
            return 0.0, 0.0, shift
        order = np.argsort(values := gaps[peak, resonance])
        values, totals = values[order], np.r_[0, np.cumsum(np.bincount(peak)[peak][order] ** -0.5)]
        low, high = np.searchsorted(values, [values - reach, values + reach])
        k = np.argmax((totals[high] - totals[low]) * np.where(np.abs(values) < 1, 1.5, 1.0))
        return (
            (totals[high[k]] - totals[low[k]]) * (1 - abs(shift)),
            float(np.median(values[low[k] : high[k]])),
            shift,
        )

    _, offset, shift = max(
        map(commonest, [stated.offsets[bond.proton_axis]] if stated.offsets else _PROTON_OFFSETS)
    )
    offset = stated.offsets[bond.heavy_axis] if stated.offsets else offset
    if (
        not stated.offsets
        and (close := (np.abs(apart - shift) < 2 * _PROTON) & (np.abs(gaps - offset) < reach)).any()
    ):
        shift = float(np.median(apart[close]))
    misses = np.where(np.abs(apart - shift) < _PROTON, gaps - offset, np.inf)
    span = float(np.ptp(np.quantile(positions[:, bond.heavy_axis], [0.03, 0.97])))
    width = stated.widths[bond.heavy_axis] if stated.widths else _width(misses, reach, span)
    offset -= width * round(offset / width) if width else 0.0
    bond = bond._replace(offset=offset, width=width, proton_offset=shift)
    return bond._replace(share=float(_strips(bond, positions, resonances).any(1).mean()))


def _width(misses: Floats, reach: float, span: float) -> float:
    """The spectral width that explains clearly more peaks than chance would, or 0."""
    unexplained = misses[~(np.abs(misses) < 1.5 * reach).any(1)]
    peak, resonance = np.nonzero(np.isfinite(unexplained))
    widths = _WIDTHS[0.95 * span < _WIDTHS]
    if not len(peak) or not len(widths):
        return 0.0
    left = unexplained[peak, resonance][:, None]
    fits = np.exp(-(((left - widths * np.rint(left / widths)) / reach) ** 2))
    gains = np.maximum.reduceat(fits, np.flatnonzero(np.diff(peak, prepend=-1))).sum(0)
    clear = gains.max() > max(0.04 * len(misses), 0.4 * len(unexplained), 5)
    return float(widths[gains.argmax()]) if clear else 0.0


def _mode(differences: Floats) -> float:
    """The commonest small difference."""
    counts, edges = np.histogram(differences, 200, (-0.2, 0.2))
    return (
        float(edges[gaussian_filter1d(counts.astype(float), 4).argmax()] + 0.001)
        if counts.any()
        else 0.0
    )


def _free_offset(positions: Floats, axis: int, bond: Bond, resonances: Resonances) -> float:
    """From the peaks that a strip shows to its own residue."""
    sample = positions[:: 1 + len(positions) // 2000]
    peak, root = np.nonzero(_strips(bond, sample, resonances))
    residue = resonances.residue[resonances.group]
    return _mode((sample[peak, axis, None] - resonances.shift)[residue[root, None] == residue])
