"""A hashed grid for finding near points inside a kernel, where SciPy's k-d tree cannot go."""

from typing import NamedTuple

import numpy as np

from molconf.numerics.allocation import zeros
from molconf.numerics.arrays import Floats, Indices
from molconf.numerics.compiling import as_index, inlined, kernel


class Grid(NamedTuple):
    """The points in bucket b are `points[starts[b]:starts[b + 1]]`."""

    width: float
    starts: Indices
    points: Indices


@inlined
def _bucket(xyz: Floats, point: int, width: float, step: int, buckets: int) -> int:
    """Return the bucket of one of the 27 cells around a point; step 13 is its own."""
    x = as_index(np.floor(xyz[point, 0] / width)) + step % 3
    y = as_index(np.floor(xyz[point, 1] / width)) + step // 3 % 3
    z = as_index(np.floor(xyz[point, 2] / width)) + step // 9
    # With 256 buckets or more, these strides keep the 27 cells in different buckets.
    return (x + 37 * y + 1381 * z) & (buckets - 1)


@kernel
def grid_of(xyz: Floats, count: int, width: float) -> Grid:
    """Sort the first `count` points into cells, by their first three coordinates."""
    buckets = 512
    while buckets < count:
        buckets *= 2
    starts = zeros(buckets + 2, np.int64)
    points = zeros(count, np.int64)
    home_cell = as_index(13)
    for point in range(count):
        starts[_bucket(xyz, point, width, home_cell, buckets) + 2] += 1
    for bucket in range(buckets):
        starts[bucket + 2] += starts[bucket + 1]
    for point in range(count):
        slot = _bucket(xyz, point, width, home_cell, buckets) + 1
        points[starts[slot]] = point
        starts[slot] += 1
    return Grid(width, starts, points)


@kernel
def gather(grid: Grid, xyz: Floats, point: int, found: Indices) -> int:
    """List in `found` the points within a cell's width of this one, and some beyond; count them."""
    count = 0
    for step in range(27):
        bucket = _bucket(xyz, point, grid.width, step, len(grid.starts) - 2)
        for slot in range(grid.starts[bucket], grid.starts[bucket + 1]):
            found[count] = grid.points[slot]
            count += 1
    return count
