"""Work out from the peaks which axis is which, and how each is referenced and aliased."""

import numpy as np
import scipy

from molconf._errors import InputError
from molconf.chemistry.hydrogens import parents_of
from molconf.experiment.spectra import MOST_AXES, PeakList
from molconf.noesy.dimensions import Axes, Dimension, End
from molconf.noesy.resonances import Resonances
from molconf.noesy.strips import (
    HEAVY_TOLERANCE,
    WELL_MATCHED,
    Bond,
    Stated,
    best_bond,
    fit_folding,
    nearby_protons,
    on_strips,
    stands_out,
)
from molconf.noesy.usual_shifts import usual_shifts
from molconf.numerics.arrays import Floats, Indices

_STRIPS = 400  # enough to judge by
_LEAST_MATCHED = 0.4
_LARGEST_OFFSET = 0.35  # ppm, for a proton
_USUAL = 2.5  # standard deviations from the mean shift of an atom
_SMALL_OFFSET = 0.03  # ppm; a larger one is taken only if many more peaks then match
_SPIKE = 6.0  # standard deviations of a count above its neighbours
_FEWEST_LEFT = 60  # peaks off the strips, for a second element to be sought
_SAME_SHIFT = 0.01  # ppm
_EDGE_MARGIN = 0.1  # ppm beyond the peaks' range, for a shift to lie outside it
_SPIKE_WIDTH = 0.02  # ppm
_FEWEST_RESIDUES = 5  # that show an aliased or mirrored axis of protons
_JUDGED_PEAKS = 2000


class NoNoesy(InputError):
    """A list that cannot give distances."""


def axes_of(peaks: PeakList, positions: Floats, resonances: Resonances, stated: Stated) -> Axes:
    """Fit the axes to the shifts. What the user or the file states is taken into account."""
    protons = _proton_axes(peaks, positions, stated)
    stated = _with_windows(stated, peaks)
    sample = positions[np.linspace(0, len(positions) - 1, min(len(positions), _STRIPS)).astype(int)]
    heavy_axes = [axis for axis in range(positions.shape[1]) if axis not in protons]
    if len(protons) == 1:
        fits = [_bonds_on(axis, protons, sample, resonances, stated) for axis in heavy_axes]
        bonds = max(fits, key=lambda candidate: sum(bond.share for bond in candidate))
        first = _edited_end(peaks, bonds)
        (far,) = (axis for axis in heavy_axes if axis != bonds[0].heavy.axis)
        return Axes(first, End(None, (_far_heavy(far, sample, resonances, stated),)))
    ends = list[End]()
    bound = list[Bond]()
    for axis in heavy_axes:
        bonds = _bonds_on(axis, protons, sample, resonances, stated)
        ends.append(_edited_end(peaks, bonds))
        protons.remove(bonds[0].proton.axis)
        bound += bonds
    ends.sort(key=lambda end: end.leading.axis)
    ends += [End(_free_proton(axis, positions, bound, resonances, stated)) for axis in protons]
    return Axes(*ends)


def _proton_axes(peaks: PeakList, positions: Floats, stated: Stated) -> list[int]:
    count = positions.shape[1]
    by_axis = (stated.letters, stated.offsets, stated.widths, stated.likely_widths, stated.mirrors)
    if any(len(values) not in (0, count) for values in by_axis) or stated.letters.upper().strip(
        "HCN"
    ):
        raise InputError(
            f"{peaks.title} has {count} axes. State one value for each, and letters as in NhH."
        )
    low, high = np.quantile(positions, [0.05, 0.95], axis=0)
    protons = [k for k in range(count) if -3 < low[k] < 10 and high[k] < 16]
    named = [k for k, axis in enumerate(peaks.axes[:count]) if axis.element == "H"]
    # Archives often list the axes in another order than the columns.
    if len(peaks.axes) == count and all(a.element for a in peaks.axes) and {*named} <= {*protons}:
        protons = named
    if stated.letters:
        protons = [k for k in range(count) if stated.letters[k] in "Hh"]
    if (len(protons), count) != (1, 3) and (len(protons) != 2 or count > MOST_AXES):
        raise NoNoesy(
            f"{peaks.title} is no NOESY: it has {len(protons)} axes of protons among {count}."
            " Leave it out, or name its axes with --axes."
        )
    return protons


def _with_windows(stated: Stated, peaks: PeakList) -> Stated:
    """Add the file's own spectral windows."""
    count = len(peaks.peaks[0].position)
    if len(axes := peaks.axes) != count:
        return stated
    return stated._replace(
        likely_widths=[0.0 if a.folding in ("none", "mirror") else a.width for a in axes],
        mirrors=[
            (a.first, a.first - a.width)
            if a.folding == "mirror" and np.isfinite(a.first - a.width)
            else ()
            for a in axes
        ],
    )


def _edited_end(peaks: PeakList, bonds: list[Bond]) -> End:
    if (share := sum(bond.share for bond in bonds)) < _LEAST_MATCHED:
        raise InputError(
            f"{peaks.title}: only {share:.0%} of the peaks lie on the shifts of a proton and its"
            f" carbon or nitrogen (axis {bonds[0].heavy.axis + 1}). Check that the shifts are of"
            " this sample."
        )
    return End(bonds[0].proton, tuple(bond.heavy for bond in bonds))


def _bonds_on(
    heavy: int, protons: list[int], sample: Floats, resonances: Resonances, stated: Stated
) -> list[Bond]:
    """Return the likeliest bond, and the other element's if the axis holds both."""
    elements = "CN"
    if letters := stated.letters:
        same_case = [k for k in protons if letters[k].isupper() == letters[heavy].isupper()]
        if not same_case and len(protons) == 1 and letters.upper().count("H") == 1:
            return [Bond(Dimension(protons[0], "H"), Dimension(heavy, letters[heavy].upper()))]
        protons = same_case or protons
        elements = letters[heavy].upper()
    trials = [Bond(Dimension(k, "H"), Dimension(heavy, e)) for k in protons for e in elements]
    best = best_bond(trials, sample, resonances, stated)
    if best.share < _LEAST_MATCHED and not stated.offsets:
        plain = (_counting_missing(trial, sample, resonances) for trial in trials)
        return [max(best, *plain, key=lambda bond: bond.share)]
    rest = sample[~on_strips(best, sample, resonances).any(1)]
    others = [
        trial
        for trial in trials
        if trial.heavy.element != best.heavy.element and trial.proton.axis == best.proton.axis
    ]
    if len(rest) < max(0.12 * len(sample), 20) or not others:
        return [best]
    other = best_bond(others, rest, resonances, stated)
    share = other.share * len(rest) / len(sample)
    # A few stray peaks fit any element, if it may be folded at will.
    is_clear = other.share > WELL_MATCHED and (len(rest) > _FEWEST_LEFT or not other.heavy.width)
    return [best, other._replace(share=share)] if is_clear else [best]


def _counting_missing(bond: Bond, sample: Floats, resonances: Resonances) -> Bond:
    """A list may lie mostly on protons that have no shifts yet, as an aromatic one often does."""
    molecule = resonances.molecule
    mean, deviation = usual_shifts(resonances.molecule)
    protons = np.array([atoms[0] for atoms in resonances.missing], np.int64)
    parents = parents_of(molecule)[protons]
    near = np.ones((len(sample), len(protons)), bool) & (
        molecule.element[parents] == bond.heavy.element
    )
    for axis, atoms in ((bond.proton.axis, protons), (bond.heavy.axis, parents)):
        near &= np.abs(sample[:, [axis]] - mean[atoms]) < _USUAL * deviation[atoms]
    known = on_strips(bond, sample, resonances)
    # The shifts that are known in that region must have their strips, or they are another sample's.
    low, high = np.quantile(sample[:, [bond.proton.axis, bond.heavy.axis]], [0.1, 0.9], axis=0)
    places = np.c_[resonances.shift, resonances.heavy_shift]
    inside = ((low < places) & (places < high)).all(1)
    if np.sum(known.any(0) & inside) < _LEAST_MATCHED * inside.sum():
        return bond
    return bond._replace(share=float((near.any(1) | known.any(1)).mean()))


def _far_heavy(axis: int, sample: Floats, resonances: Resonances, stated: Stated) -> Dimension:
    """Return the axis that shows only the heavy atom of the other proton, as in a CCH NOESY."""
    at = sample[:, axis]
    element = stated.letters[axis].upper() if stated.letters else "CN"[int(np.median(at) > 90)]
    shifts = resonances.heavy_shift[resonances.element == element]
    shifts = np.unique(shifts[np.isfinite(shifts)])
    offset = (
        stated.offsets[axis] if stated.offsets else _mode(at[:, None] - shifts, 2 * HEAVY_TOLERANCE)
    )
    peak, resonance = np.divmod(np.arange(len(at) * len(shifts)), max(len(shifts), 1))
    dimension = Dimension(axis, element, offset=offset)
    return fit_folding(dimension, at, peak, shifts[resonance], stated)


def _free_proton(
    axis: int, positions: Floats, bonds: list[Bond], resonances: Resonances, stated: Stated
) -> Dimension:
    """Judged by the peaks that a strip shows to its own residue, if it shows any."""
    sample = positions[:: 1 + len(positions) // _JUDGED_PEAKS]
    peak = partner = np.zeros(0, np.int64)
    if bonds and not stated.is_filtered:
        peak, partner = nearby_protons(bonds[0], sample, resonances, 0)
    at = sample[peak, axis]
    shifts = resonances.shift[partner]
    offset = stated.offsets[axis] if stated.offsets else _mode(at - shifts, _LARGEST_OFFSET)
    has_own_residue = stands_out(peak, at - shifts - offset)
    if not (stated.offsets or has_own_residue):
        offset = _offset_from_all_shifts(sample[:, axis], resonances.shift)
    dimension = Dimension(axis, "H", offset=offset)
    if stated.widths:
        return dimension._replace(width=stated.widths[axis])
    if stated.mirrors and stated.mirrors[axis]:
        return dimension._replace(mirrors=stated.mirrors[axis])
    if not has_own_residue:
        return dimension
    residues = resonances.residue[resonances.group[partner]]
    low, high = np.quantile(sample[:, axis], [0.01, 0.99])
    apart = np.abs(at - shifts - offset)
    if width := _spike(apart, residues, max(0.95 * (high - low), 3.0), 14.0):
        return dimension._replace(width=width)
    outside = (shifts < low - _EDGE_MARGIN) | (shifts > high + _EDGE_MARGIN)
    middles = ((at + shifts + offset) / 2)[outside]
    ranges = (low - 1, low + 0.05), (high - 0.05, high + 1)
    edges = (_spike(middles, residues[outside], *limits) for limits in ranges)
    return dimension._replace(mirrors=tuple(edge for edge in edges if edge))


def _offset_from_all_shifts(positions: Floats, shifts: Floats) -> float:
    """Among all shifts a short list finds a mode by chance, so a large one must be clear."""
    differences = (positions[:, None] - shifts).ravel()
    offset = _mode(differences, _LARGEST_OFFSET)
    found, plain = ((np.abs(differences - tried) < _SAME_SHIFT).sum() for tried in (offset, 0.0))
    is_clear = found - plain > _SPIKE * np.sqrt(found)
    return offset if abs(offset) < _SMALL_OFFSET or is_clear else 0.0


def _mode(differences: Floats, reach: float) -> float:
    """Return the commonest difference within `reach` of zero."""
    counts, edges = np.histogram(differences, 350, (-reach, reach))
    best = scipy.ndimage.gaussian_filter1d(counts.astype(float), 4).argmax()
    return float(edges[best : best + 2].mean()) if counts.any() else 0.0


def _spike(values: Floats, residues: Indices, low: float, high: float) -> float:
    """Return the value in a range that is far commoner than those around it, or 0.

    The strips of one residue repeat its chance coincidences, so several `residues` must show it.
    """
    ordered = np.sort(values)
    inside = ordered[(low < ordered) & (ordered < high)]
    if not len(inside):
        return 0.0
    near, around = (
        np.diff(np.searchsorted(ordered, [inside - reach, inside + reach]), axis=0)[0]
        for reach in (0.012, 0.3)
    )
    chance = (around - near) / 24 + 2
    excess = (near - chance) / np.sqrt(chance)
    in_spike = np.abs(values - inside[excess.argmax()]) < _SPIKE_WIDTH
    if excess.max() <= _SPIKE or len(np.unique(residues[in_spike])) < _FEWEST_RESIDUES:
        return 0.0
    return float(np.median(values[in_spike]))
