"""Prochiral pairs: which way round their names fit the restraints."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from molconf.chemistry.molecule import Molecule, heavy_atoms
from molconf.chemistry.prochiral import (
    Prochiral,
    name_of_pair,
    partners_of,
    prochiral_pairs,
)
from molconf.experiment.experiment import Experiment
from molconf.experiment.floating_shifts import with_exchanged_shifts
from molconf.experiment.restraints import (
    AnyRestraints,
    Restraints,
    atom_pairs_of,
    floating_ends,
    inverse_sixth_powers,
    limits_of,
    owners_of,
    sides_of,
    sites_of,
    with_pairs,
)
from molconf.numerics.arrays import Flags, Floats, Indices

_CLEAR_GAIN = 0.1  # Å² of violations that a swap must remove from a model
_SLIGHT_GAIN = 0.01  # Å² by which a model counts as preferring one assignment
_AGREEMENT = 0.8  # share of the models that must prefer it
_WORTH_SWAPPING = 0.3  # Å of violation in some model
_WORTH_RENAMING = 0.2  # Å of violation in most models


class _Trials:
    """Squared violations of some models, with one pair's coordinates exchanged at a time."""

    def __init__(self, restraints: Restraints) -> None:
        self._restraints = restraints
        self._owners = owners_of(restraints)
        ends = atom_pairs_of(restraints).ravel()
        self._order = np.argsort(ends, kind="stable")
        self._starts = np.searchsorted(ends[self._order], np.arange(len(restraints.molecule) + 1))

    def rows_on(self, pair: Prochiral) -> Indices:
        slots = [self._order[self._starts[a] : self._starts[a + 1]] for a in pair[0] + pair[1]]
        return np.unique(self._owners[np.concatenate(slots) // 2])

    def sites(self, models: Floats) -> Floats:
        return np.array([sites_of(self._restraints, model) for model in models])

    def exchange(self, pair: Prochiral) -> Indices:
        """Return each site's place after the swap; a methyl's centre moves with its protons."""
        size = len(self._restraints.molecule)
        centroids = self._restraints.centroids
        order = np.arange(size + len(centroids))
        order[pair[0] + pair[1]] = pair[1] + pair[0]
        for site, group in self._centres(pair):
            order[site] = self._numbers.get(frozenset(order[list(group)].tolist()), site)
        return order

    @cached_property
    def _numbers(self) -> dict[frozenset[int], int]:
        size = len(self._restraints.molecule)
        return {frozenset(g): k for k, g in enumerate(self._restraints.centroids, size)}

    def _centres(self, pair: Prochiral) -> list[tuple[int, frozenset[int]]]:
        halves = (frozenset(side[1:]) for side in pair)
        return [(self._numbers[half], half) for half in halves if half in self._numbers]

    def cost(self, sites: Floats, rows: Indices, order: Indices | None = None) -> Floats:
        restraints = self._restraints
        sizes = restraints.starts[rows + 1] - restraints.starts[rows]
        firsts = np.cumsum(sizes) - sizes
        slots = np.repeat(restraints.starts[rows] - firsts, sizes) + np.arange(sizes.sum())
        pairs = restraints.pairs[slots] if order is None else order[restraints.pairs[slots]]
        terms = (((sites[:, pairs[:, 0]] - sites[:, pairs[:, 1]]) ** 2).sum(2) + 1e-9) ** -3
        totals = np.add.reduceat(terms, firsts, axis=1)
        lengths = (totals + 1e-12) ** (-1 / 6)
        lower, upper = (limit[rows] for limit in limits_of(restraints))
        return ((lengths - np.clip(lengths, lower, upper)) ** 2).sum(1)


def with_both_centres(restraints: Restraints) -> Restraints:
    """Return a centre for the other methyl of each one that is restrained,
    so that they can swap.
    """
    partners = partners_of(restraints.molecule)
    known = set(map(frozenset, restraints.centroids))
    images = dict.fromkeys(tuple(sorted(partners[list(g)].tolist())) for g in restraints.centroids)
    new = tuple(image for image in images if frozenset(image) not in known)
    return replace(restraints, centroids=restraints.centroids + new)


def swapped_to_fit(
    restraints: Restraints, models: Floats, measured: Sequence[int] = ()
) -> tuple[Floats, list[Prochiral]]:
    """Exchange two protons, or a ring's sides, in each model where that clearly fits better.

    Returns the models (models, atoms, 3), and the pairs that were exchanged in any of them. The
    pairs whose numbers are among the `measured` stay as they are.
    """
    if not len(restraints.distances):
        return models, []
    restraints = with_both_centres(with_either_name(restraints))
    trials = _Trials(restraints)
    size = len(restraints.molecule)
    sites = trials.sites(models)
    swapped = []
    heavy = heavy_atoms(restraints.molecule)
    strained = np.max([restraints.violations(model) for model in models], axis=0) > _WORTH_SWAPPING
    suspects = [
        (pair, rows)
        for number, pair in enumerate(prochiral_pairs(restraints.molecule))
        if number not in measured
        if strained[rows := trials.rows_on(pair)].any() and heavy[pair[0]].sum() != 1  # no methyls
    ]
    for pair, rows in suspects * 2:  # a swap can make a neighbour's worth while
        order = trials.exchange(pair)
        better = trials.cost(sites, rows, order) < trials.cost(sites, rows) - _CLEAR_GAIN
        sites[better] = sites[better][:, order]
        if better.any() and pair not in swapped:
            swapped.append(pair)
    return sites[:, :size], swapped


def with_names_swapped(
    restraints: Restraints, models: Floats
) -> tuple[Restraints, list[Prochiral]]:
    """Swap in the restraints the stated names that most models meet only the other way round."""
    changed = with_both_centres(restraints)
    trials = _Trials(with_either_name(changed))
    swapped = []
    sites = trials.sites(models)
    names = np.arange(len(changed.molecule) + len(changed.centroids))
    either = with_either_name(restraints)
    strained = np.median([either.violations(model) for model in models], axis=0) > _WORTH_RENAMING
    for pair in prochiral_pairs(restraints.molecule):
        if strained[rows := trials.rows_on(pair)].any():
            order = trials.exchange(pair)[names]
            gains = trials.cost(sites, rows, names) - trials.cost(sites, rows, order)
            if np.mean(gains > _CLEAR_GAIN) > 0.5:
                names = order
                swapped.append(pair)
    return (replace(changed, pairs=names[changed.pairs]) if swapped else restraints), swapped


def with_either_name(restraints: AnyRestraints) -> AnyRestraints:
    """Read x and y as "either of the two", which is looser and needs no naming."""
    if not sides_of(restraints).any():
        return restraints
    distances = restraints.distances.copy()
    floats = np.bincount(owners_of(restraints), sides_of(restraints).any(1)) > 0
    distances["lower"][floats & np.isfinite(distances["upper"])] = 0.0  # the sum is shorter
    return replace(restraints, distances=distances, stereo=restraints.stereo[:0])


def consensus_naming(restraints: Restraints, models: Floats) -> tuple[Flags, Indices]:
    """Return for each prochiral pair whether x is its second half in the models.

    The second value lists the pairs on which the models clearly agree.
    """
    ends = floating_ends(restraints)
    powers = np.array([inverse_sixth_powers(restraints, model) for model in models])
    swapped = ends.best_naming(powers, _SLIGHT_GAIN)
    losses = -ends.gains(powers, swapped)
    clear = (np.mean(losses > _SLIGHT_GAIN, axis=0) >= _AGREEMENT) & (
        np.median(losses, axis=0) > _CLEAR_GAIN
    )
    return swapped, np.flatnonzero(clear[:-1])


def describe_naming(molecule: Molecule, swapped: Flags, pairs: Indices) -> list[str]:
    """Return a line for each of the `pairs`, which says what x stands for."""
    every = prochiral_pairs(molecule)
    return [
        f"{name_of_pair(molecule, every[k])}: x is {molecule.name[every[k][int(swapped[k])][0]]}"
        for k in pairs
    ]


def with_naming(restraints: AnyRestraints, swapped: Flags) -> AnyRestraints:
    """Replace x and y by the atoms' own names. In the `swapped` pairs, x is the second half."""
    kept = floating_ends(restraints).meant(swapped)
    kept |= (np.bincount(owners_of(restraints), kept) == 0)[owners_of(restraints)]
    return with_pairs(replace(restraints, stereo=np.zeros_like(restraints.pairs)), kept)


def with_x_first(restraints: AnyRestraints, swapped: Flags) -> AnyRestraints:
    """Exchange x and y in the `swapped` pairs, since the wwPDB takes x as the first half.

    Shifts and peak labels follow, so that a name means one signal throughout.
    """
    sides = sides_of(restraints)
    exchanged = (sides > 0) & swapped[floating_ends(restraints).pairs]
    restraints = replace(restraints, stereo=np.where(exchanged, 3 - sides, sides))
    if isinstance(restraints, Experiment):
        return cast(AnyRestraints, with_exchanged_shifts(restraints, swapped))
    return restraints
