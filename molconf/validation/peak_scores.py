"""How well models explain unassigned NOESY peaks: recall, precision, F and DP.

Huang, Powers and Montelione, J. Am. Chem. Soc. 127, 1665 (2005):

    recall     the share of the peaks that have a candidate within 5 Å
    precision  the share of the proton pairs within 5 Å that have a peak, weighted by d⁻⁶
    F          their harmonic mean
    DP         (F − F of a freely rotating chain) / (F of an ideal structure − that of the chain)
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from molconf.chemistry.molecule import residues_of
from molconf.chemistry.topology import topology_of
from molconf.noesy.distances import group_lengths
from molconf.noesy.resonances import Resonances
from molconf.noesy.spectra import Spectrum, artefacts_in, joined_pairs, matches, pairs_by_block
from molconf.numerics.arrays import Flags, Floats, Indices, pair_keys

HEADLINE = ("recall", "precision", "f_measure", "dp")
_VISIBLE = 5.0  # Å
# Å between the nearest protons of two groups. Their r⁻⁶ sum seldom reaches 5 Å from beyond the
# first distance, and never from beyond the second.
_NEAR = 1.3 * _VISIBLE
_WITHIN_REACH = 36 ** (1 / 6) * _VISIBLE
_TOLERANCES = 0.05, 0.5  # ppm, for protons and for heavy atoms, as the scores' authors use them
_BOND = 1.4  # Å; the mean length of a bond on the way from one proton to another
_MOST_BONDS = 9
_IDEAL_BONDS = 3  # protons within so many bonds must give a peak
_BETWEEN_AMIDES = 5  # the same in a deuterated sample, which has no pairs within three
_NEXT_NEAREST = 3.0  # Å
_LEAST_LOCAL = 0.7  # the precision of the pairs within three bonds, beside that of the next nearest
_LEAST_SCALE = 0.1  # from the F of the free chain to that of the ideal structure
_STRONG = 3.5  # Å; a pair so near should always have a peak
_NEAREST = 1.8  # Å
_AROMATIC = 6  # ppm


class _Pairs(NamedTuple):
    """Pairs of resonances, as keys, that a peak may join or that a model brings together.

    Attributes:
        peak, candidate: Each candidate's peak, and its place among the keys.
        possible, observed: For each pair, how many spectra could show it, and how many do.
        judged: The peaks that match some shifts, mostly of atoms that the models have.
    """

    keys: Indices
    peak: Indices
    candidate: Indices
    possible: Floats
    observed: Floats
    judged: Flags


def peak_scores(
    spectra: Sequence[Spectrum], resonances: Resonances, models: Floats
) -> dict[str, Any]:
    """Return recall, precision, F and DP, for the models' mean distances and for each model.

    `models` has the shape (models, atoms, 3), in Å. Atoms that they lack are NaN. DP is None if the
    lists lack the local peaks that set its scale.
    """
    count = len(resonances.shift)
    bonds = _bonds_between(resonances)
    pairs = _pairs_of(spectra, resonances, models, bonds)
    ends = np.transpose(np.divmod(pairs.keys, count))
    groups = resonances.group[ends]
    summed = np.fmin.reduce(
        [
            group_lengths(models, resonances.members[0], subunit_members, groups)
            for subunit_members in resonances.members
        ]
    )
    # A signal comes from one half of a prochiral pair, so from half of the sum on average.
    halves = np.bincount(resonances.group)[groups].prod(1) ** (1 / 6)
    lengths = summed * halves
    known = np.isfinite(summed[0])
    apart = bonds[groups[:, 0], groups[:, 1]]
    free = np.where(apart > 0, _free_chain(apart), np.inf)
    judged = pairs.judged

    def scores(nearest: Floats, each: Floats) -> tuple[float, float]:
        weight = _weights(each) * known
        return _recalled(pairs, nearest)[judged].mean(), weight @ pairs.observed / max(
            weight @ pairs.possible, 1e-12
        )

    floor = _harmonic(*scores(free, free))
    near = _BETWEEN_AMIDES if resonances.deuterated else _IDEAL_BONDS
    by_bonds = scores(free, np.where(apart <= near, free, np.inf))[1]
    # A list may lack those peaks. The next nearest pairs then tell what it can show.
    is_next = (apart > near) & (apart <= near + 2) & (lengths.mean(0) < _NEXT_NEAREST)
    by_next = scores(free, np.where(is_next, free, np.inf))[1]
    ideal = _harmonic(1.0, max(by_bonds, by_next))
    has_scale = by_bonds > _LEAST_LOCAL * by_next and ideal - floor > _LEAST_SCALE

    def figures(nearest: Floats, each: Floats) -> dict[str, float | None]:
        recall, precision = scores(nearest, each)
        f_measure = _harmonic(recall, precision)
        dp = float(np.clip((f_measure - floor) / (ideal - floor), 0, 1)) if has_scale else None
        return {
            "recall": float(recall),
            "precision": float(precision),
            "f_measure": f_measure,
            "dp": dp,
        }

    residues = resonances.residue[groups]
    far, nearest = _far_peaks(pairs, summed.mean(0))
    every_peak = [(one.peaks.title, peak) for one in spectra for peak in one.peaks.peaks]
    missing = (pairs.possible > 0) & (pairs.observed == 0) & (lengths.mean(0) < _STRONG)
    size = len(residues_of(resonances.molecule))
    return {
        **figures(summed.mean(0), lengths.mean(0)),
        "free_chain": floor,
        "ideal": ideal,
        "peaks": int(judged.sum()),
        "by_model": [figures(*model_lengths) for model_lengths in zip(summed, lengths)],
        # A peak or a pair counts half for each of its two residues.
        "unexplained_by_residue": (np.bincount(residues[nearest].ravel(), None, size) / 2).tolist(),
        "missing_by_residue": (np.bincount(residues[missing].ravel(), None, size) / 2).tolist(),
        "far_peaks": [
            {
                "list": title,
                "peak": peak.id,
                "position": list(peak.position),
                "nearest": " – ".join(map(resonances.label, ends[pair])),
                "distance": float(distance) if np.isfinite(distance) else None,
                "residues": residues[pair].tolist(),
            }
            for (title, peak), pair, distance in zip(
                (every_peak[k] for k in far), nearest, summed.mean(0)[nearest]
            )
        ],
    }


def _harmonic(recall: float, precision: float) -> float:
    return float(2 * recall * precision / max(recall + precision, 1e-12))


def _weights(lengths: Floats) -> Floats:
    return np.where(lengths <= _VISIBLE, np.fmax(lengths, _NEAREST) ** -6, 0.0)


def _recalled(pairs: _Pairs, lengths: Floats) -> Flags:
    return np.bincount(pairs.peak, lengths[pairs.candidate] <= _VISIBLE, len(pairs.judged)) > 0


def _free_chain(bonds: Indices) -> Floats:
    """Return the rms distance across so many bonds with tetrahedral angles and free torsions
    (Flory).
    """
    return _BOND * np.sqrt(np.maximum(2 * bonds - 1.5 * (1 - 3.0**-bonds), 0))


def _bonds_between(resonances: Resonances) -> Any:
    """Return a sparse matrix of the fewest bonds between the protons of two groups, where they are
    few.
    """
    size = len(resonances.molecule)
    members = resonances.members[0]
    ends = topology_of(resonances.molecule).bonds
    step = sparse.coo_array((np.ones(len(ends)), ends.T), (size, size)).tocsr()
    step = step + step.T + sparse.eye_array(size)
    reached = members
    within = sparse.csr_array((members.shape[0],) * 2)
    for bonds in range(1, _MOST_BONDS + 1):
        reached = ((reached @ step) > 0).astype(float)
        if bonds > 1:
            within = within + ((reached @ members.T) > 0)
    within.eliminate_zeros()
    within.data = _MOST_BONDS + 1 - within.data
    return sparse.csr_array(within)


def _near_groups(resonances: Resonances, models: Floats, bonds: Any, reach: float) -> Any:
    """Return a sparse matrix of the groups that are near in some model, or in the free chain."""
    members = resonances.members
    near = bonds
    everywhere = sum(members[1:], members[0])
    for xyz in models:
        atoms = np.flatnonzero(np.isfinite(xyz[:, 0]) & (everywhere.sum(0) > 0))
        pairs = atoms[KDTree(xyz[atoms]).query_pairs(reach, output_type="ndarray")]
        close = sparse.coo_array((np.ones(len(pairs)), pairs.T), (len(xyz),) * 2)
        near = near + members[0] @ (close + close.T) @ everywhere.T
    return near


def _candidates_within_reach(
    spectrum: Spectrum, in_reach: Flags, is_known: Flags
) -> tuple[Indices, Indices, Flags]:
    """Return the peak and the resonances of the candidates that matter; and the judged peaks.

    `in_reach` is a matrix of groups by groups, and `is_known` says which groups the models have.
    A peak with no candidate in reach keeps them all, so that its nearest can be named.
    """
    wide = spectrum._replace(
        proton_tolerance=max(spectrum.proton_tolerance, _TOLERANCES[0]),
        heavy_tolerance=max(spectrum.heavy_tolerance, _TOLERANCES[1]),
    )
    count = len(spectrum.positions)
    votes = np.zeros(count)
    blocks = []
    for pairs in pairs_by_block(wide):
        first, second = spectrum.resonances.group[pairs.ends].T
        votes += np.bincount(pairs.peak, (is_known[first] & is_known[second]) - 0.5, count)
        is_near = in_reach[first, second]
        has_none = np.bincount(pairs.peak, is_near, count) == 0
        blocks.append(pairs.where(is_near | has_none[pairs.peak]))
    return *joined_pairs(blocks)[:2], votes > 0


def _pairs_of(
    spectra: Sequence[Spectrum], resonances: Resonances, models: Floats, bonds: Any
) -> _Pairs:
    count = len(resonances.shift)
    in_reach = (_near_groups(resonances, models, bonds, _WITHIN_REACH) != 0).toarray()
    in_reach |= in_reach.T
    is_known = np.isfinite(resonances.members[0] @ models[0, :, 0])
    found = []
    judged = []
    start = 0
    for spectrum in spectra:
        peak, ends, is_judged = _candidates_within_reach(spectrum, in_reach, is_known)
        found.append((peak + start, ends[:, 0] * count + ends[:, 1]))
        judged.append(is_judged)
        start += len(spectrum.positions)
    near = _near_groups(resonances, models, bonds, _NEAR)
    near = sparse.coo_array(near[resonances.group][:, resonances.group])
    near_keys = near.row.astype(np.int64) * count + near.col
    keys = np.unique(
        np.concatenate([near_keys[near.row != near.col], *(keys for _, keys in found)])
    )
    first, second = np.divmod(keys, count)
    possible, observed = np.zeros((2, len(keys)))
    for spectrum, (_, seen) in zip(spectra, found):
        shown = (
            _in_window(spectrum, 0)[first]
            & _in_window(spectrum, 1)[second]
            & (not spectrum.is_filtered)
        )
        shown &= (
            np.abs(spectrum.resonances.shift[first] - spectrum.resonances.shift[second])
            > _TOLERANCES[0]
        )
        # Which half of a prochiral pair gives a signal is unknown, and either direction will do.
        group = spectrum.resonances.group
        contacts = pair_keys(group[np.c_[first, second]], count)
        shown &= group[first] != group[second]
        possible += shown
        observed += shown & np.isin(contacts, contacts[np.searchsorted(keys, seen)])
    peak, candidates = map(np.concatenate, zip(*found))
    return _Pairs(
        keys, peak, np.searchsorted(keys, candidates), possible, observed, np.concatenate(judged)
    )


def _in_window(spectrum: Spectrum, end: int) -> Flags:
    """Return the resonances of the kinds that this end of the spectrum shows: amide, aromatic or
    other.
    """
    resonances = spectrum.resonances
    kinds = np.where(resonances.element == "C", resonances.shift > _AROMATIC, 2)
    hits = (matches(spectrum, end)[0][~artefacts_in(spectrum)] > 1).sum(0) > 0
    shown = np.bincount(kinds, hits, 3) > 0.25 * np.bincount(kinds, None, 3)
    return shown[kinds] & (np.isfinite(resonances.heavy_shift) | (not spectrum.axes[end].heavy))


def _far_peaks(pairs: _Pairs, lengths: Floats) -> tuple[Indices, Indices]:
    """Return the peaks that have no candidate within reach, and the nearest pair of each."""
    order = np.lexsort((np.nan_to_num(lengths, nan=np.inf)[pairs.candidate], pairs.peak))
    peaks, first = np.unique(pairs.peak[order], return_index=True)
    is_far = (pairs.judged & ~_recalled(pairs, lengths))[peaks]
    return peaks[is_far], pairs.candidate[order[first]][is_far]
