"""Array types, and small operations on pairs and tables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]


def records(dtype: np.dtype[Any], count: int, **columns: Any) -> Records:
    """Return a table of `count` rows for a kernel to read. Columns that are not named are zero."""
    table = np.zeros(count, dtype)
    for name, values in columns.items():
        table[name] = values
    return table


def joined(first: Records, *more: Records) -> Records:
    """Return the rows of several tables as one. If only the first has rows, it is not copied."""
    return np.concatenate([first, *more]) if any(map(len, more)) else first


def widen(points: Floats) -> Floats:
    """Return a copy with at least four columns, so that a point fills one vector register."""
    wide = np.zeros((len(points), max(4, points.shape[1])))
    wide[:, : points.shape[1]] = points
    return wide


def pair_lengths(points: Floats, first: Indices, second: Indices) -> Floats:
    """Return the distance between each `first` point and its `second`."""
    gaps = points.take(first, axis=0) - points.take(second, axis=0)
    return np.sqrt(np.einsum("ij,ij->i", gaps, gaps))


def pair_keys(pairs: Indices, size: int) -> Indices:
    """Return one number for each of `pairs` (pairs, 2), whichever way round it is.

    `size` must exceed every index.
    """
    first, second = pairs.T
    return np.minimum(first, second).astype(np.int64) * size + np.maximum(first, second)


def products(sizes: Indices) -> tuple[Indices, Indices]:
    """Return every pair of indices below each row of `sizes` (rows, 2), and each pair's row.

    >>> [part.tolist() for part in products(np.array([[1, 2], [0, 5], [1, 1]]))]
    [[0, 0, 2], [[0, 0], [0, 1], [0, 0]]]
    """
    counts = sizes.prod(1)
    row = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
    return row, np.column_stack(np.divmod(within, sizes[row, 1]))
