"""Array types, and small operations on pairs and tables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]


def records(dtype: np.dtype[Any], count: int, **columns: Any) -> Records:
    """A table for a kernel to read, with the columns not named left at zero."""
    table = np.zeros(count, dtype)
    for name, values in columns.items():
        table[name] = values
    return table


def joined(first: Records, *more: Records) -> Records:
    """One table, which is not a copy unless it has to be."""
    return np.concatenate([first, *more]) if any(map(len, more)) else first


def widen(points: Floats) -> Floats:
    """A copy with at least four columns, so that a point fills one vector register."""
    wide = np.zeros((len(points), max(4, points.shape[1])))
    wide[:, : points.shape[1]] = points
    return wide


def pair_lengths(points: Floats, first: Indices, second: Indices) -> Floats:
    """The distance between each `first` point and its `second`."""
    gaps = points.take(first, axis=0) - points.take(second, axis=0)
    return np.sqrt(np.einsum("ij,ij->i", gaps, gaps))


def pair_keys(pairs: Indices, size: int) -> Indices:
    """One number for each unordered pair."""
    first, second = pairs.T
    return np.minimum(first, second).astype(np.int64) * size + np.maximum(first, second)


def products(sizes: Indices) -> tuple[Indices, Indices]:
    """For rows of two counts, every pair of places below them, and the row that each came from.

    >>> [part.tolist() for part in products(np.array([[1, 2], [0, 5], [1, 1]]))]
    [[0, 0, 2], [[0, 0], [0, 1], [0, 0]]]
    """
    counts = sizes.prod(1)
    row = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
    return row, np.column_stack(np.divmod(within, sizes[row, 1]))
