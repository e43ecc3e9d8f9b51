"""Floating chirality: each model may exchange the names x and y of a prochiral pair as it cools.

After Folmer, Hilbers, Konings and Nilges, J. Biomol. NMR 9, 245 (1997).
"""

import numpy as np

from molconf.annealing.energy.data.distances import Distances, place_floating, restraint_loss
from molconf.annealing.energy.forcefield import Strengths
from molconf.numerics.arrays import Indices
from molconf.numerics.compiling import kernel
from molconf.numerics.lanes import Batch, empty_batch, if_negative, inverse_sixth_root, lanes
from molconf.numerics.simd import dot, load, store


class Swapper:
    """Tries, by Glauber's rule, to swap each pair in `distances.swapped`."""

    def __init__(self, distances: Distances) -> None:
        self._distances = distances
        floating = distances.floating
        pairs = distances.pairs
        count = len(distances.swapped)
        size = len(distances.limits)
        pair_slots = pairs[:, :2] - floating[0, 0]
        rows = np.nonzero(pair_slots >= 0)[0]
        links = np.unique(
            floating[pair_slots[pair_slots >= 0], 3].astype(np.int64) * size + pairs[rows, 2]
        )
        self._restraints = links % size
        self._starts = np.c_[
            np.searchsorted(links // size, np.arange(count + 1)),
            np.searchsorted(floating[:, 3], np.arange(count + 1)),
        ].copy()
        self._firsts = np.searchsorted(pairs[:, 2], np.arange(size + 1))
        self._allowances = empty_batch(count)

    def swap(
        self, xyz: Batch, strengths: Strengths, temperature: float, rng: np.random.Generator
    ) -> None:
        """One sweep over the pairs. `temperature` is kT in kcal/mol."""
        scale = temperature / strengths.distances
        self._allowances[:] = scale * rng.logistic(size=self._allowances.shape)
        tables = self._starts, self._restraints, self._firsts, self._allowances
        _sweep(xyz, self._distances, *tables, strengths.target_bias, strengths.inverse_scale)


@kernel
def _sweep(
    xyz: Batch,
    distances: Distances,
    starts: Indices,
    restraints: Indices,
    firsts: Indices,
    allowances: Batch,
    target_bias: float,
    inverse_scale: float,
) -> None:
    """A row of `starts` says where a pair's `restraints` begin, and where its sites do."""
    pairs = distances.pairs
    swapped = distances.swapped
    for pair in range(len(swapped)):
        sites = distances.floating[starts[pair, 1] : starts[pair + 1, 1]]
        change = lanes(0.0)
        for sign in (-1.0, 1.0):
            for link in range(starts[pair, 0], starts[pair + 1, 0]):
                k = restraints[link]
                total = lanes(1e-20)
                for row in range(firsts[k], firsts[k + 1]):
                    gap = load(xyz, pairs[row, 0]) - load(xyz, pairs[row, 1])
                    inverse = 1.0 / (dot(gap, gap) + 1e-2)
                    total += inverse * inverse * inverse
                length = inverse_sixth_root(total)
                loss = restraint_loss(length, distances.limits[k], target_bias, inverse_scale)[0]
                change += loss * load(distances.weights, k) * sign
            now = load(swapped, pair)
            excess = change - load(allowances, pair) if sign > 0 else lanes(1.0)
            store(swapped, pair, if_negative(excess, now, 1.0 - now))
            place_floating(xyz, sites, swapped)
