"""Find which half of each prochiral pair the names x and y stand for in a model."""

import numpy as np
from scipy import sparse

from molconf.numerics.arrays import Flags, Floats, Indices

_MOST_PASSES = 40


class FloatingEnds:
    """The ends of restrained atom pairs that are named x or y.

    A naming says for each prochiral pair whether x is its second half. It has one spare entry,
    which ends without a pair (-1) point to.

    Args:
        pairs, sides: For both ends of each atom pair, its prochiral pair and `Restraints.stereo`.
        starts: Where each restraint's atom pairs begin.
        limits: Each restraint's lower and upper limit.
        count: Of the molecule's prochiral pairs.
    """

    def __init__(
        self,
        pairs: Indices,
        sides: Indices,
        starts: Indices,
        limits: tuple[Floats, Floats],
        count: int,
    ) -> None:
        self.pairs = np.where(sides > 0, pairs, -1)
        self._sides = sides
        self._starts = starts[:-1]
        self._limits = limits
        self._count = count + 1
        first, second = self.pairs.T
        self._rows, ends = np.nonzero(np.c_[first >= 0, (second >= 0) & (second != first)])
        end_pairs = self.pairs[self._rows, ends]
        self._swapping = self.pairs[self._rows] == end_pairs[:, None]
        owners = np.searchsorted(starts, self._rows, "right") - 1
        keys, link = np.unique(owners * self._count + end_pairs, return_inverse=True)
        # A link joins a restraint to a prochiral pair that it names.
        self.restraint, self.pair = np.divmod(keys, self._count)
        self._into_links = _summing(link, len(keys))
        self._into_pairs = _summing(self.pair, count + 1)

    def meant(self, swapped: Flags) -> Flags:
        """Return the atom pairs that count under a naming."""
        return ((self._sides == 0) | (self._sides == 1 + swapped[self.pairs])).all(1)

    def best_naming(self, powers: Floats, least_gain: float = 1e-6) -> Flags:
        """Return the naming with the least squared violations that single swaps reach from "x is
        first".

        `powers` holds r⁻⁶ for each model and atom pair. A swap must gain `least_gain` Å² a model.
        """
        swapped = np.zeros(self._count, bool)
        for _ in range(_MOST_PASSES):
            by_link = self._gains_by_link(powers, swapped).mean(0)
            gains = self._into_pairs @ by_link
            gains = np.where(gains > least_gain, gains * (1 + 1e-9 * np.arange(len(gains))), 0.0)
            if not gains.any():
                break
            # Of the pairs that share a restraint, only the best swaps in one pass.
            restraint = self.restraint[by_link != 0]
            pair = self.pair[by_link != 0]
            best = np.zeros(len(self._starts))
            np.maximum.at(best, restraint, gains[pair])
            gains[pair[gains[pair] < best[restraint]]] = 0.0
            swapped ^= gains > 0
        return swapped

    def gains(self, powers: Floats, swapped: Flags) -> Floats:
        """Return for each model and prochiral pair, the Å² of violations that its swap would
        remove.
        """
        return (self._into_pairs @ self._gains_by_link(powers, swapped).T).T

    def _gains_by_link(self, powers: Floats, swapped: Flags) -> Floats:
        meant = self.meant(swapped)
        sides = self._sides[self._rows]
        after = swapped[self.pairs[self._rows]] ^ self._swapping
        change = ((sides == 0) | (sides == 1 + after)).all(1) - meant[self._rows].astype(float)
        before = np.add.reduceat(powers * meant, self._starts, axis=1)[:, self.restraint]
        added = (self._into_links @ (powers[:, self._rows] * change).T).T
        return self._cost(before) - self._cost(before + added)

    def _cost(self, sums: Floats) -> Floats:
        lengths = np.maximum(sums, 1e-15) ** (-1 / 6)
        lower, upper = self._limits
        return (lengths - np.clip(lengths, lower[self.restraint], upper[self.restraint])) ** 2


def _summing(targets: Indices, count: int) -> sparse.csr_array:
    columns = np.arange(len(targets))
    return sparse.csr_array((np.ones(len(targets)), (targets, columns)), (count, len(targets)))
