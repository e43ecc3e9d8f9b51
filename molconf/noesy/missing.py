"""Find the shifts that a list lacks, from the NOESY strips that no known shift explains.

A strip belongs to a proton if its position suits the BMRB's statistics, if its peaks lie at the
shifts of the protons that models put nearby, and if their strips show it in turn.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.special import expit

from molconf.chemistry.hydrogens import parents_of
from molconf.chemistry.prochiral import partners_of
from molconf.noesy.dimensions import Dimension
from molconf.noesy.distances import group_lengths
from molconf.noesy.resonances import Resonances
from molconf.noesy.spectra import Spectrum, artefacts_in, density, matches
from molconf.noesy.usual_shifts import likelihood, usual_shifts
from molconf.numerics.arrays import Floats, Indices

_ON_NO_STRIP = 2.0  # the match of a peak's first end; a good one is over 10
_SAME_STRIP = np.array([0.012, 0.15])  # ppm, for the proton and the heavy atom
_FEWEST_PEAKS = 3
_HALF_VISIBLE = 3.8  # Å at which half of the NOEs are picked
_FADING_WIDTH = 0.45  # Å over which their odds fall by e
_BACKGROUND = 0.5  # the share of a strip's peaks that models do not foresee
_HALF_SEEN = 6  # peaks; a strip with so many shows half of what a strong one would
_TEMPERING = 0.55  # of the log odds, since peaks are no independent evidence
_SPURIOUS = 0.3  # strips of no missing proton, for each ppm²
_KNOWN_HEAVY = 0.2  # ppm
_PASSES = 30


class Proposal(NamedTuple):
    """The shift of some protons and of their heavy atom, and the chance that both are right."""

    atoms: list[int]
    shift: float
    heavy_shift: float
    confidence: float


class _Strips(NamedTuple):
    """`position` has the proton and the heavy atom. `peaks` marks each strip's peaks."""

    position: Floats
    heavy: list[Dimension]
    peaks: Any


def propose_shifts(
    spectra: Sequence[Spectrum], resonances: Resonances, models: Floats
) -> list[Proposal]:
    """Return the likeliest strip for each missing signal that has any."""
    edited = [
        s for s in spectra if s.axes.first.heavy and s.axes.second.proton and not s.is_filtered
    ]
    if not (edited and resonances.missing):
        return []
    strip_matches, others = (
        sparse.vstack([matches(s, end)[0] for s in edited]).tocsr() for end in (0, 1)
    )
    strips = _strips_in(edited, strip_matches.sum(1) < _ON_NO_STRIP)
    if not len(strips.position):
        return []
    seen = _visibility(resonances, models)
    free = np.concatenate([_positions(s, s.axes.second.leading) for s in edited])
    cross = ~np.concatenate([artefacts_in(s) for s in edited])
    tolerance = max(s.proton_tolerance for s in edited)
    crowding = np.concatenate(
        [_crowding(_positions(s, s.axes.second.leading), tolerance) for s in edited]
    )
    odds = _within_strips(strips.peaks * cross, others, seen, crowding)
    odds += _in_other_strips(
        strips, strip_matches * cross[:, None], seen, free, crowding, tolerance
    )
    prior, heavy = _prior(strips, resonances)
    chances = _matching(np.exp(np.minimum(_TEMPERING * odds, 30)) * prior / _SPURIOUS)
    return _best_of(chances, strips.position[:, 0], heavy, resonances)


def _positions(spectrum: Spectrum, dimension: Dimension) -> Floats:
    return (spectrum.positions[:, dimension.axis] - dimension.offset) / dimension.scale


def _strips_in(spectra: Sequence[Spectrum], unexplained: np.ndarray) -> _Strips:
    ends = [(s, s.axes.first) for s in spectra]
    places = np.concatenate(
        [np.c_[_positions(s, end.leading), _positions(s, end.heavy[0])] for s, end in ends]
    )
    heavy = [end.heavy[0] for s, end in ends for _ in s.positions]
    rows = np.flatnonzero(unexplained)
    near = KDTree(places[rows] / _SAME_STRIP).query_pairs(1.0, output_type="ndarray")
    graph = sparse.coo_array((np.ones(len(near)), near.T), (len(rows),) * 2)
    count, strip = connected_components(graph, directed=False)
    peaks = sparse.csr_array((np.ones(len(rows)), (strip, rows)), (count, len(places)))
    peaks = peaks[peaks.sum(1) >= _FEWEST_PEAKS]
    firsts = peaks.indices[peaks.indptr[:-1]]
    return _Strips(peaks @ places / peaks.sum(1)[:, None], [heavy[k] for k in firsts], peaks)


def _visibility(resonances: Resonances, models: Floats) -> Floats:
    """Return for each resonance and each missing signal, the chance of a NOE between them."""
    missing = resonances.missing
    count = len(resonances.residue)
    # Which half of a pair the signal comes from is unknown, so the pair stands for it.
    partners = partners_of(resonances.molecule)
    rows, atoms = np.array(
        [
            (k, a)
            for k, missing_atoms in enumerate(missing)
            for a in {*missing_atoms, *partners[missing_atoms]}
        ]
    ).T
    members = sparse.csr_array((np.ones(len(rows)), (rows, atoms)), (len(missing), models.shape[1]))
    pairs = np.indices((count, len(missing))).reshape(2, -1).T
    lengths = np.min(
        [
            group_lengths(models, subunit_members, members, pairs)
            for subunit_members in resonances.members
        ],
        0,
    )
    seen = expit((_HALF_VISIBLE - np.nan_to_num(lengths, nan=99)) / _FADING_WIDTH).mean(0)
    return 0.9 * seen.reshape(count, -1)[resonances.group]


def _crowding(positions: Floats, tolerance: float) -> Floats:
    """Return the share of a list's peaks that lie within the tolerance of each, on a smoothed
    scale.
    """
    low, high = np.searchsorted(np.sort(positions), [positions - 0.15, positions + 0.15])
    return (high - low) / len(positions) * tolerance / 0.15


def _within_strips(peaks: Any, matching: Any, seen: Floats, crowding: Floats) -> Floats:
    """Return the log odds of each strip's own peaks, as a Poisson process,
    for each missing signal.
    """
    peaks = sparse.coo_array(peaks)
    sizes = peaks.sum(1)
    strength = sizes / (sizes + _HALF_SEEN)
    strip = peaks.row
    peak = peaks.col
    by_chance = np.maximum(sizes[strip], 1) * crowding[peak]
    expected = (matching[peak] @ seen) * (strength[strip] / by_chance)[:, None]
    odds = np.zeros((len(sizes), seen.shape[1]))
    np.add.at(odds, strip, np.log(_BACKGROUND + expected) * peaks.data[:, None])
    return odds + (1 - _BACKGROUND) * sizes[:, None] - np.outer(strength, seen.sum(0))


def _in_other_strips(
    strips: _Strips, matching: Any, seen: Floats, free: Floats, crowding: Floats, tolerance: float
) -> Floats:
    """Return the log odds of the peaks that known strips show at each strip's proton shift."""
    shares = sparse.csr_array(matching * (1 / (matching.sum(1) + _ON_NO_STRIP))[:, None])
    sizes = shares.sum(0)
    hits = sparse.csr_array(density(free - strips.position[:, :1], 0.008, tolerance) / crowding)
    ratios = sparse.coo_array(hits @ shares * (1 / (sizes + 1)))
    seen = seen * (sizes / (sizes + _HALF_SEEN))[:, None]
    odds = np.zeros((len(strips.position), seen.shape[1])) + np.log1p(-seen).sum(0)
    np.add.at(odds, ratios.row, np.log1p(ratios.data[:, None] * (seen / (1 - seen))[ratios.col]))
    return odds


def _prior(strips: _Strips, resonances: Resonances) -> tuple[Floats, Floats]:
    """Return for each strip and signal, the density of its place in ppm⁻², and its true heavy
    shift.
    """
    molecule = resonances.molecule
    mean, deviation = usual_shifts(molecule)
    protons = [missing_atoms[0] for missing_atoms in resonances.missing]
    parents = parents_of(molecule)[protons]
    known = np.isfinite(resonances.values[parents])
    centres = np.where(known, resonances.values[parents], mean[parents])
    misses = np.array(
        [
            np.where(
                molecule.element[parents] == axis.element,
                axis.misses(np.full(len(parents), at * axis.scale + axis.offset), centres),
                np.nan,
            )
            for at, axis in zip(strips.position[:, 1], strips.heavy)
        ]
    )
    prior = likelihood(strips.position[:, :1] - mean[protons], deviation[protons])
    prior *= likelihood(misses, np.where(known, _KNOWN_HEAVY, deviation[parents]))
    return np.nan_to_num(prior), centres + misses * ~known


def _matching(odds: Floats) -> Floats:
    """Return the probability of each pairing, where a row and a column take at most one partner
    each.

    By belief propagation: Williams and Lau, IEEE Trans. Aerosp. Electron. Syst. 50, 2942 (2014).
    """
    free = np.ones_like(odds)
    for _ in range(_PASSES):
        offers = odds * free
        claims = odds / (1 + np.maximum(offers.sum(1, keepdims=True) - offers, 0))
        free = 1 / (1 + np.maximum(claims.sum(0) - claims, 0))
    return odds * free / (1 + (odds * free).sum(1, keepdims=True))


def _best_of(
    chances: Floats, shifts: Floats, heavy: Floats, resonances: Resonances
) -> list[Proposal]:
    """Choose the likeliest strip for each missing signal.

    The halves of a prochiral pair pool their chances, since either may take either strip.
    """
    partners = partners_of(resonances.molecule)
    parents = parents_of(resonances.molecule)
    halves: dict[int, list[int]] = {}
    for k, atoms in enumerate(resonances.missing):
        halves.setdefault(int(min(*atoms, *partners[atoms])), []).append(k)
    found = []
    for signals in halves.values():
        pooled = chances[:, signals].sum(1)
        taken = list[Proposal]()
        for signal, strip in zip(signals, np.argsort(-pooled)):
            atoms = resonances.missing[signal]
            proposal = Proposal(
                atoms, shifts[strip], heavy[strip, signal], min(pooled[strip], 0.99)
            )
            one_carbon = bool(taken) and parents[taken[0].atoms[0]] == parents[atoms[0]]
            if (
                not one_carbon
                or abs(proposal.heavy_shift - taken[0].heavy_shift) < 2 * _KNOWN_HEAVY
            ):
                taken.append(proposal)
        found += taken
    return [proposal for proposal in found if np.isfinite(proposal.heavy_shift)]


def crossed_methyls(spectra: Sequence[Spectrum], resonances: Resonances) -> Indices:
    """Return the carbons of Val and Leu whose strips lie at the proton shift of
    the other methyl.
    """
    molecule = resonances.molecule
    values = resonances.values
    carbons = parents_of(molecule)[[atoms[0] for atoms in resonances.atoms]]
    others = partners_of(molecule)[carbons]
    crossed = replace(resonances, heavy_shift=values[others])
    as_given, if_crossed = (
        np.bincount(
            np.minimum(carbons, others),
            sum(
                (matches(s._replace(resonances=naming), 0)[0] > _ON_NO_STRIP).sum(0)
                for s in spectra
            ),
            len(molecule),
        )
        for naming in (resonances, crossed)
    )
    firsts = np.flatnonzero(if_crossed > 2 * as_given + _FEWEST_PEAKS)
    seconds = partners_of(molecule)[firsts]
    # Crossing widens the fitted scatter, so a carbon without a partner may gain matches too.
    is_pair = (firsts != seconds) & np.isfinite(values[firsts] + values[seconds])
    return np.r_[firsts[is_pair], seconds[is_pair]]
