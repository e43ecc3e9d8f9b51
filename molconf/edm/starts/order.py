"""Which starts to try, in which order."""

from collections.abc import Iterator

import numpy as np

from molconf.edm.starts.landmarks import landmark_start
from molconf.edm.starts.patches import patch_size, patch_start
from molconf.numerics.arrays import Floats, Records, widen
from molconf.numerics.graph import Graph, farthest_first
from molconf.numerics.springs import relax_through_spare_axis

_LOCAL = 3.0  # pairs are local if the longest path is this many typical pairs long
_SMALL = 20_000  # springs; a spare dimension helps small problems and harms large ones


def longest_path(graph: Graph) -> float:
    """Return the graph's diameter, as two searches find it."""
    return float(farthest_first(graph, 0, 2)[1].max())


def starts(
    graph: Graph, springs: Records, dim: int, rng: np.random.Generator, surface: bool
) -> Iterator[Floats]:
    """Starts without end, the most promising first. A surface's patches are too flat to stitch."""
    size = len(graph.starts) - 1
    local = dim <= 3 and 1.5 * patch_size(graph) < size and longest_path(graph) > _LOCAL
    if surface or not local:
        yield landmark_start(graph, dim, int(rng.integers(size)))
    while True:
        if local:
            yield patch_start(graph, springs, dim, rng)
            yield patch_start(graph, springs, dim, rng)
        origin = int(rng.integers(size))
        if dim > 3 or len(springs) > _SMALL:
            yield landmark_start(graph, dim, origin)
        else:
            xyz = widen(landmark_start(graph, dim + 1, origin))
            xyz[:, : dim + 1] += rng.normal(0, 0.3, (size, dim + 1))
            relax_through_spare_axis(xyz, springs, size, dim, 100)
            yield xyz[:, :dim]
