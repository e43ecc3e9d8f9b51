"""Prochiral pairs: which way round their names fit the restraints."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from molconf._memory import remembered
from molconf.chemistry.molecule import Molecule, heavy_atoms, residues_of
from molconf.experiment.restraints import (
    Restraints,
    atom_pairs_of,
    limits_of,
    owners_of,
    sides_of,
    sites_of,
    with_pairs,
)
from molconf.numerics.arrays import Flags, Floats, Indices

_METHYL_PAIRS = {"V": ("CG1", "CG2"), "L": ("CD1", "CD2")}
_CLEAR_GAIN = 0.1  # Å² of violations that a swap must remove from a model
_SLIGHT_GAIN = 0.01  # Å² by which a model counts as preferring one assignment
_AGREEMENT = 0.8  # share of the models that must prefer it

Prochiral = tuple[list[int], list[int]]


@remembered
def prochiral_pairs(molecule: Molecule) -> list[Prochiral]:
    """The two hydrogens of each CH₂ and NH₂, the methyls of Val and Leu, and a ring's sides."""
    found = []
    for residue in residues_of(molecule):
        if (template := residue.template) is None:
            continue
        hydrogens = template.hydrogens
        sides: list[tuple[Sequence[str], Sequence[str]]]
        sides = [(own[:1], own[1:]) for own in hydrogens.values() if len(own) == 2]
        if (methyls := _METHYL_PAIRS.get(template.letter)) and set(methyls) <= set(hydrogens):
            sides.append(
                ((methyls[0], *hydrogens[methyls[0]]), (methyls[1], *hydrogens[methyls[1]]))
            )
        if template.letter in "FY" and template.kind == "peptide":
            sides.append((("CD1", "HD1", "CE1", "HE1"), ("CD2", "HD2", "CE2", "HE2")))
        for first, second in sides:
            if len(first) == len(second) and {*first, *second} <= residue.atoms.keys():
                found.append(
                    ([residue.atoms[a] for a in first], [residue.atoms[b] for b in second])
                )
    return found


@remembered
def partners_of(molecule: Molecule) -> Indices:
    """For each atom, the one whose name it may swap with, or itself."""
    partners = np.arange(len(molecule))
    for first, second in prochiral_pairs(molecule):
        partners[first + second] = second + first
    return partners


def name_of_pair(molecule: Molecule, pair: Prochiral) -> str:
    return f"{molecule.labels[pair[0][0]]}/{molecule.name[pair[1][0]]}"


class _Trials:
    """Squared violations of some models, with one pair's coordinates exchanged at a time."""

    def __init__(self, restraints: Restraints) -> None:
        self._restraints, self._owners = restraints, owners_of(restraints)
        ends = atom_pairs_of(restraints).ravel()
        self._order = np.argsort(ends, kind="stable")
        self._starts = np.searchsorted(ends[self._order], np.arange(len(restraints.molecule) + 1))

    def rows_on(self, pair: Prochiral) -> Indices:
        slots = [self._order[self._starts[a] : self._starts[a + 1]] for a in pair[0] + pair[1]]
        return np.unique(self._owners[np.concatenate(slots) // 2])

    def sites(self, models: Floats) -> Floats:
        return np.array([sites_of(self._restraints, model) for model in models])

    def exchange(self, pair: Prochiral) -> Indices:
        """Each site's place after the swap; a methyl's centre moves with its protons."""
        size, centroids = len(self._restraints.molecule), self._restraints.centroids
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

    def cost(
        self, sites: Floats, rows: Indices, order: Indices | None = None, kept: Flags | None = None
    ) -> Floats:
        restraints = self._restraints
        sizes = restraints.starts[rows + 1] - restraints.starts[rows]
        firsts = np.cumsum(sizes) - sizes
        slots = np.repeat(restraints.starts[rows] - firsts, sizes) + np.arange(sizes.sum())
        pairs = restraints.pairs[slots] if order is None else order[restraints.pairs[slots]]
        terms = (((sites[:, pairs[:, 0]] - sites[:, pairs[:, 1]]) ** 2).sum(2) + 1e-9) ** -3
        totals = np.add.reduceat(terms if kept is None else terms * kept[slots], firsts, axis=1)
        lengths = (totals + 1e-12) ** (-1 / 6)
        lower, upper = (limit[rows] for limit in limits_of(restraints))
        return ((lengths - np.clip(lengths, lower, upper)) ** 2).sum(1)


def with_both_centres(restraints: Restraints) -> Restraints:
    """A centre for the other methyl of each one that is restrained, so that they can swap."""
    partners, known = partners_of(restraints.molecule), set(map(frozenset, restraints.centroids))
    images = dict.fromkeys(tuple(sorted(partners[list(g)].tolist())) for g in restraints.centroids)
    new = tuple(image for image in images if frozenset(image) not in known)
    return replace(restraints, centroids=restraints.centroids + new)


def swapped_to_fit(restraints: Restraints, models: Floats) -> tuple[Floats, list[Prochiral]]:
    """The models with two protons, or a ring's sides, exchanged where that clearly fits better.

    Also lists the pairs that were exchanged in any model.
    """
    if not len(restraints.distances):
        return models, []
    restraints = with_both_centres(restraints)
    trials, size = _Trials(restraints), len(restraints.molecule)
    sites, swapped, heavy = trials.sites(models), [], heavy_atoms(restraints.molecule)
    strained = np.max([restraints.violations(model) for model in models], axis=0) > 0.3
    suspects = [
        (pair, rows)
        for pair in prochiral_pairs(restraints.molecule)
        if strained[rows := trials.rows_on(pair)].any() and heavy[pair[0]].sum() != 1  # no methyls
    ]
    for pair, rows in suspects * 2:  # a swap can make a neighbour's worth while
        order = trials.exchange(pair)
        better = trials.cost(sites, rows, order) < trials.cost(sites, rows) - _CLEAR_GAIN
        sites[better] = sites[better][:, order]
        swapped += [pair] * bool(better.any() and pair not in swapped)
    return sites[:, :size], swapped


def with_names_swapped(
    restraints: Restraints, models: Floats
) -> tuple[Restraints, list[Prochiral]]:
    """Swap in the restraints the stated names that most models meet only the other way round."""
    changed = with_both_centres(restraints)
    trials, swapped = _Trials(changed), []
    sites, names = trials.sites(models), np.arange(len(changed.molecule) + len(changed.centroids))
    strained = np.median([restraints.violations(model) for model in models], axis=0) > 0.2
    for pair in prochiral_pairs(restraints.molecule):
        if strained[rows := trials.rows_on(pair)].any():
            order = trials.exchange(pair)[names]
            gains = trials.cost(sites, rows, names) - trials.cost(sites, rows, order)
            if np.mean(gains > _CLEAR_GAIN) > 0.5:
                names = order
                swapped.append(pair)
    return (replace(changed, pairs=names[changed.pairs]) if swapped else restraints), swapped


def assigned_by_consensus(restraints: Restraints, models: Floats) -> tuple[Restraints, list[str]]:
    """Narrow the restraints on x and y to one atom each, where the models agree which is which."""
    sides, molecule, ends = sides_of(restraints), restraints.molecule, atom_pairs_of(restraints)
    if not sides.any():
        return restraints, []
    trials, kept, assigned = _Trials(restraints), np.ones(len(sides), bool), []
    sites, floating = trials.sites(models), set(ends[sides > 0].tolist())
    for pair in prochiral_pairs(molecule):
        if floating.isdisjoint(pair[0] + pair[1]):
            continue
        member = np.zeros(len(molecule), bool)
        member[pair[0] + pair[1]] = True
        own, rows = member[ends] * sides, trials.rows_on(pair)
        options = [kept & (own[:, 0] != other) & (own[:, 1] != other) for other in (2, 1)]
        first, second = (trials.cost(sites, rows, kept=option) for option in options)
        for x, (gains, left) in enumerate(((second - first, first), (first - second, second))):
            if np.mean(gains > _SLIGHT_GAIN) >= _AGREEMENT and np.median(gains) > max(
                _CLEAR_GAIN, 2 * np.median(left)
            ):
                kept = options[x]
                assigned.append(f"{name_of_pair(molecule, pair)}: x is {molecule.name[pair[x][0]]}")
    whole = np.bincount(owners_of(restraints)[kept], minlength=len(restraints.distances)) == 0
    return with_pairs(restraints, kept | whole[owners_of(restraints)]), assigned
