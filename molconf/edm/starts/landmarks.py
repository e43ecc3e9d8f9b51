"""A start from shortest paths to a few landmarks, in place of the all-pairs table."""

import numpy as np

from molconf.numerics.arrays import Floats
from molconf.numerics.graph import Graph, farthest_first

LANDMARKS = 40
_MOST_LANDMARKS = 500


def landmark_start(graph: Graph, dim: int, origin: int, count: int = LANDMARKS) -> Floats:
    """Return points (points, dim) from their shortest paths to `count` landmarks.

    The first landmark is the point `origin`.
    """
    size = len(graph.starts) - 1
    landmarks, paths = farthest_first(graph, origin, min(max(count, 3 * dim), size))
    return place_by_landmarks(paths[:, landmarks], paths, dim)


def published_start(graph: Graph, dim: int) -> Floats:
    """Return the papers' start: classical scaling, with shortest paths for the missing distances.

    A large problem takes only some of its points as landmarks.
    """
    landmarks, paths = farthest_first(graph, 0, min(_MOST_LANDMARKS, len(graph.starts) - 1))
    # Among many noisy detours one is always too short, so a measured distance stays.
    for row, point in zip(paths, landmarks):
        links = slice(graph.starts[point], graph.starts[point + 1])
        row[graph.neighbours[links]] = graph.lengths[links]
    return place_by_landmarks(paths[:, landmarks], paths, dim)


def place_by_landmarks(among: Floats, paths: Floats, dim: int) -> Floats:
    """Classical scaling of the landmarks, then every point by its distances to them.

    `among` is (landmarks, landmarks) and `paths` is (landmarks, points); both may be stacks.
    """
    squares = among**2
    means = squares.mean(-1, keepdims=True)
    centred = squares - means
    values, vectors = np.linalg.eigh(-0.5 * (centred - centred.mean(-2, keepdims=True)))
    values = values[..., None, ::-1][..., :dim]
    vectors = vectors[..., ::-1][..., :dim]
    real = values > 1e-10 * values[..., :1]
    axes = vectors * np.where(real, -0.5 / np.sqrt(np.where(real, values, 1.0)), 0.0)
    points = np.swapaxes(paths**2 - means, -1, -2) @ axes
    return np.pad(points, [(0, 0)] * (points.ndim - 1) + [(0, dim - points.shape[-1])])
