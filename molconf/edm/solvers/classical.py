"""Classical scaling (Torgerson, Gower): exact for exact data, and a start for the dense methods."""

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import eigsh

from molconf import _limits
from molconf._errors import InputError
from molconf.edm.problem import Problem, binding_pairs
from molconf.edm.starts.landmarks import landmark_start
from molconf.numerics.arrays import Floats, pair_keys, records
from molconf.numerics.graph import graph_of
from molconf.numerics.springs import SPRING

_SMALL = 300
_SPARSE_METHODS = "Use the method sqredm, or smacof or robust, which work on the pairs alone."


def is_complete(problem: Problem) -> bool:
    """Return whether every pair of points has a distance."""
    needed = problem.size * (problem.size - 1) // 2
    if binding_pairs(problem).sum() < needed:
        return False
    seen = np.zeros(problem.size**2, bool)
    seen[pair_keys(problem.pairs, problem.size)[binding_pairs(problem)]] = True
    return int(seen.sum()) == needed


def full_matrix(problem: Problem, method: str, limit: int = _limits.DENSE_POINTS) -> Floats:
    """Return all distances as a square matrix, for a method that can do with no less."""
    place = f"{problem.source}: " if problem.source else ""
    _limits.require_at_most(
        problem.size, limit, f"{place}Points for the dense method {method}", _SPARSE_METHODS
    )
    if not is_complete(problem):
        raise InputError(
            f"{place}{method} needs a distance for every pair, and some are missing."
            f" {_SPARSE_METHODS}"
        )
    keys = pair_keys(problem.pairs, problem.size)
    size = problem.size
    counts = np.bincount(keys, binding_pairs(problem), size**2)
    sums = np.bincount(keys, problem.target * binding_pairs(problem), size**2)
    upper = (sums / np.maximum(counts, 1)).reshape(size, size)
    return upper + upper.T


def double_centred(matrix: Floats) -> Floats:
    """J M J, for a symmetric M."""
    means = matrix.mean(0)
    return matrix - means - means[:, None] + means.mean()


def classical_scaling(squares: Floats, dim: int) -> Floats:
    """Points from a full matrix of squared distances, by its leading eigenvectors."""
    gram = double_centred(squares) / -2
    size = len(squares)
    rank = min(dim, size)
    if size > max(_SMALL, 10 * dim) and gram.any():
        values, vectors = eigsh(gram, rank, which="LA", v0=np.cos(np.arange(size)))
    else:
        values, vectors = linalg.eigh(gram, subset_by_index=[size - rank, size - 1])
    points = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
    points *= np.where(points.max(0) < -points.min(0), -1, 1)  # a sign that ignores point order
    return np.pad(points, [(0, 0), (0, dim - rank)])


def classical_start(problem: Problem, dim: int) -> Floats:
    """Classical scaling of the data if they are complete, else of shortest paths to landmarks."""
    if problem.size <= _limits.DENSE_POINTS and is_complete(problem):
        return classical_scaling(full_matrix(problem, "classical") ** 2, dim)
    first, second = problem.pairs[binding_pairs(problem)].T
    target = np.abs(problem.target[binding_pairs(problem)])
    graph = graph_of(
        records(SPRING, len(first), first=first, second=second, target=target), problem.size
    )
    return landmark_start(graph, dim, 0, count=problem.size if problem.size < _SMALL else 60)
