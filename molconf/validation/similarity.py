"""Scores of how alike two sets of paired atoms are, from 0 to 1."""

import numpy as np
from scipy.spatial import KDTree

from molconf.edm.superposition import superpose
from molconf.numerics.arrays import Floats, Indices, pair_lengths

_INCLUSION_RADIUS = 15.0  # Å
_THRESHOLDS = (0.5, 1.0, 2.0, 4.0)  # Å
_SHORTEST_SEED = 4  # residues
_MOST_ROUNDS = 20


def lddt_terms(model: Floats, reference: Floats, residues: Indices) -> tuple[Floats, Floats]:
    """Return for each atom how many of its distances the model keeps, and how many it has.

    The ratio of their sums is the lDDT (Mariani et al., 2013). Both arrays are (atoms, 3), and
    distances within one of the `residues` do not count.
    """
    pairs = KDTree(reference).query_pairs(_INCLUSION_RADIUS, output_type="ndarray")
    pairs = pairs[residues[pairs[:, 0]] != residues[pairs[:, 1]]]
    misses = np.abs(pair_lengths(model, *pairs.T) - pair_lengths(reference, *pairs.T))
    kept = 1 - np.searchsorted(_THRESHOLDS, misses, "right") / len(_THRESHOLDS)
    ends = pairs.ravel()
    size = len(model)
    sums = np.bincount(ends, np.repeat(kept, 2), size), np.bincount(ends, None, size)
    return sums[0].astype(float), sums[1].astype(float)


def tm_score(model: Floats, reference: Floats, length: int) -> float:
    """Return the TM-score (Zhang and Skolnick, 2004) of paired CA atoms, out of `length` residues.

    Each search for the best superposition begins on a stretch, and then fits the atoms that are
    near.
    """
    scale = max(1.24 * np.cbrt(length - 15) - 1.8, 0.5)
    reach = np.clip(scale, 4.5, 8.0)
    size = len(model)
    best = 0.0
    for width in {max(size >> k, min(_SHORTEST_SEED, size)) for k in range(5)}:
        for first in range(0, size - width + 1, max(width // 2, 1)):
            chosen = np.isin(np.arange(size), np.arange(first, first + width))
            for _ in range(_MOST_ROUNDS):
                gaps = np.linalg.norm(superpose(model, reference, on=chosen) - reference, axis=1)
                best = max(best, (1 / (1 + (gaps / scale) ** 2)).sum() / length)
                near = gaps <= max(reach - 1, np.sort(gaps)[min(2, size - 1)])
                if (near == chosen).all():
                    break
                chosen = near
    return float(best)
