"""A start from overlapping patches, each small enough to solve without getting stuck."""

import math

import numpy as np

from molconf.edm.starts.landmarks import place_by_landmarks
from molconf.edm.starts.stitching import stitch
from molconf.numerics.arrays import Floats, Indices, Records
from molconf.numerics.graph import Graph, cut_out, farthest_first, graph_of, neighbourhood
from molconf.numerics.springs import relax_through_spare_axis
from molconf.numerics.threads import in_parallel

_LANDMARKS = 10
_STEPS = 10
_CORE_SHARE = 0.5  # every point is among the nearest half of some patch
_PATCHES_PER_TASK = 16
_STRETCH = 20_000  # points that are covered together, so that they stay in the cache


def patch_size(graph: Graph) -> int:
    """Several neighbourhoods wide, so that a patch is rigid and so are its overlaps."""
    mean_degree = len(graph.neighbours) / (len(graph.starts) - 1)
    return int(max(60, 5 * mean_degree))


def patch_start(graph: Graph, springs: Records, dim: int, rng: np.random.Generator) -> Floats:
    """Solve overlapping patches of the graph alone, and stitch them together."""
    size = len(graph.starts) - 1
    order = rng.permutation(size)
    order = order[np.argsort(order // _STRETCH, kind="stable")]
    members = _cover(graph, order, min(patch_size(graph), size))
    batches = np.array_split(members, -(-len(members) // _PATCHES_PER_TASK))
    solved = in_parallel(lambda batch: _solve(graph, springs, batch, dim), batches)
    shapes, trust = (np.concatenate(column) for column in zip(*solved))
    return stitch(members, shapes, trust, size)


def _cover(graph: Graph, order: Indices, width: int) -> Indices:
    """Patches of `width` points, each around a point that is not yet well inside one."""
    paths = np.full(len(order), np.inf)
    covered = np.zeros(len(order), np.bool_)
    members = []
    for centre in order.tolist():
        if not covered[centre]:
            members.append(neighbourhood(graph, centre, width, paths))
            covered[members[-1][: math.ceil(_CORE_SHARE * width)]] = True
    return np.array(members)


def _solve(graph: Graph, springs: Records, members: Indices, dim: int) -> tuple[Floats, Floats]:
    """Return the shape of each patch, and how well the patch fixes each of its points."""
    count, width = members.shape
    slots = np.zeros(len(graph.starts) - 1, np.int64)
    patch_springs = [cut_out(graph, springs, patch, False, slots)[1] for patch in members]
    graphs = [graph_of(local, width) for local in patch_springs]
    searched = [farthest_first(local, width - 1, _LANDMARKS) for local in graphs]
    among = np.array([paths[:, landmarks] for landmarks, paths in searched])
    shapes = np.zeros((count, width, 4))
    shapes[..., : dim + 1] = place_by_landmarks(among, np.array([p for _, p in searched]), dim + 1)
    for shape, local in zip(shapes, patch_springs):
        relax_through_spare_axis(shape, local, width, dim, _STEPS)
    degrees = np.diff([local.starts for local in graphs])
    return shapes[..., :dim], (degrees / degrees.max()) ** 2
