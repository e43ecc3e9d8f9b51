"""What de Leeuw's theory says beyond the iteration: global solutions, minima, inverse scaling."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from molconf import _limits
from molconf._errors import InputError
from molconf.edm.problem import Problem, require_connected, require_positive, unit_of
from molconf.edm.result import Result
from molconf.edm.solvers.classical import classical_start, full_matrix
from molconf.edm.solvers.smacof import smacof
from molconf.edm.solvers.stress import Stress, laplacian
from molconf.numerics.arrays import Floats

_MOST_ON_A_LINE = 20
_MOST_FULL = 300
_MOST_INVERSE = 80
_SMALL_ONLY = "This analysis is for small problems; use embed with the method smacof."


def full_dimensional_scaling(problem: Problem) -> Result:
    """Return the global minimum of stress when there may be as many dimensions as points.

    The coordinates are principal axes, without those that the solution leaves empty.

    Examples:
        >>> triangle = Problem([(0, 1), (0, 2), (1, 2)], [3, 4, 5])
        >>> full_dimensional_scaling(triangle).coordinates.shape
        (3, 2)
    """
    _limits.require_at_most(
        problem.size, _MOST_FULL, "Points for full-dimensional scaling", _SMALL_ONLY
    )
    require_connected(problem)
    start = classical_start(problem, problem.size) + 1e-3 * unit_of(problem) * np.eye(problem.size)
    trace = smacof(Stress(problem), start, "relaxed", 5_000, 1e-10, 1e-13)
    left, extents, _ = np.linalg.svd(trace.coordinates - trace.coordinates.mean(0))
    points = (left * extents)[:, extents >= 1e-4 * extents[0]]
    return Result(problem=problem, method="smacof", **trace._replace(coordinates=points)._asdict())


def unidimensional_scaling(problem: Problem) -> Result:
    """Return the global minimum of unweighted stress on a line, by dynamic programming.

    Examples:
        >>> line = Problem([(0, 1), (0, 2), (1, 2)], [1, 3, 2])
        >>> line.lengths(unidimensional_scaling(line).coordinates).round(6).tolist()
        [1.0, 3.0, 2.0]
    """
    _limits.require_at_most(
        problem.size, _MOST_ON_A_LINE, "Points for exact scaling on a line", _SMALL_ONLY
    )
    require_positive(problem, "exact scaling on a line")
    if np.ptp(problem.weight):
        raise InputError("Exact scaling on a line needs equal weights. Use embed with dim=1.")
    distances = full_matrix(problem, "exact scaling on a line")
    size = problem.size
    # A point lies at (its distances to those before − to those after) / n, and Σ x² is maximised.
    subsets = np.arange(2**size)
    members = (subsets[:, None] >> np.arange(size) & 1).astype(bool)
    best = np.r_[0.0, np.full(2**size - 1, -1.0)]
    last = np.zeros(2**size, np.int64)
    for count in range(size):
        layer = subsets[np.bitwise_count(subsets) == count]
        gains = best[layer, None] + (2 * members[layer] @ distances - distances.sum(0)) ** 2
        for point in range(size):
            grown = layer | 1 << point
            better = (grown != layer) & (gains[:, point] > best[grown])
            best[grown[better]] = gains[better, point]
            last[grown[better]] = point
    places = np.zeros(size)
    left = 2**size - 1
    while left:
        point = last[left]
        left ^= 1 << point
        places[point] = (2 * members[left] @ distances[point] - distances[point].sum()) / size
    return Result(problem=problem, method="smacof", coordinates=places[:, None])


class Curvature(NamedTuple):
    """The check for a local minimum of stress.

    Attributes:
        is_minimum: The points are stationary, and no eigenvalue is above 1.
        eigenvalues: Of the Guttman transform's derivative, largest first. Rotations give 1s.
        step: How far the transform moves the points, relative to their size.
    """

    is_minimum: bool
    eigenvalues: Floats
    step: float


def check_minimum(
    problem: Problem, coordinates: ArrayLike, *, tolerance: float = 1e-3
) -> Curvature:
    """Test by the Hessian whether `coordinates` (points, dim) are a local minimum of stress.

    Examples:
        >>> triangle = Problem([(0, 1), (0, 2), (1, 2)], [3, 4, 5])
        >>> check_minimum(triangle, [(0, 0), (3, 0), (0, 4)]).is_minimum
        True
    """
    points = np.array(coordinates, float)
    points -= points.mean(0)
    _limits.require_at_most(
        points.size, 3 * _limits.EIGEN_POINTS, "Coordinates for the Hessian check", _SMALL_ONLY
    )
    require_positive(problem, "the Hessian check")
    stress = Stress(problem)
    size, dim = points.shape
    gaps = points[stress.pairs[:, 0]] - points[stress.pairs[:, 1]]
    lengths = np.linalg.norm(gaps, axis=1)
    apart = np.where(lengths > 0, lengths, np.inf)
    ratios = stress.weight * stress.target / apart
    ways = gaps / apart[:, None]

    def block(a: int, b: int) -> Floats:
        weights = ratios * ((a == b) - ways[:, a] * ways[:, b])
        return laplacian(stress.pairs, weights, size).toarray()

    derivative = np.block([[block(a, b) for b in range(dim)] for a in range(dim)])
    metric = np.kron(
        np.eye(dim), laplacian(stress.pairs, stress.weight, size).toarray() + stress.weight.mean()
    )
    eigenvalues = linalg.eigh(derivative, metric, eigvals_only=True)[::-1]
    step = float(
        np.linalg.norm(stress.transform(points)[1] - points) / (np.linalg.norm(points) or 1.0)
    )
    touching = bool(((lengths == 0) & (stress.target > 0)).any())  # never so at a minimum
    return Curvature(
        bool(step < tolerance and eigenvalues[0] < 1 + tolerance and not touching),
        eigenvalues,
        step,
    )


class InverseScaling(NamedTuple):
    """The points are stationary for exactly the dissimilarities `distances + basis @ anything`.

    Pairs are in the order of `scipy.spatial.distance.pdist`.
    """

    distances: Floats
    basis: Floats


def inverse_scaling(coordinates: ArrayLike, *, weight: ArrayLike = 1.0) -> InverseScaling:
    """Return all the dissimilarities for which `coordinates` (points, dim) are stationary.

    `weight` is one number, or one for each pair in the order (0, 1), (0, 2) and so on.

    Examples:
        >>> inverse_scaling([(0, 0), (3, 0), (0, 4)]).distances.tolist()
        [3.0, 4.0, 5.0]
    """
    points = np.asarray(coordinates, float)
    _limits.require_at_most(len(points), _MOST_INVERSE, "Points for inverse scaling", _SMALL_ONLY)
    first, second = np.array(list(combinations(range(len(points)), 2))).T
    gaps = points[first] - points[second]
    distances = np.linalg.norm(gaps, axis=1)
    if not distances.all():
        raise InputError("Inverse scaling needs distinct points. Remove the repeated ones.")
    forces = np.zeros((len(gaps), *points.shape))
    pairs = np.arange(len(gaps))
    forces[pairs, first] = gaps * (np.asarray(weight) / distances)[:, None]
    forces[pairs, second] = -forces[pairs, first]
    return InverseScaling(distances, linalg.null_space(forces.reshape(len(gaps), -1).T))
