"""The published iteration of SQREDM and PREEEDM, without an n × n matrix.

The matrix D of squared distances is held as Z + S. Z, the last projection on the rank-r cone, has
entries |xᵢ − xⱼ|² + eᵢ + eⱼ. S is non-zero only on the diagonal, on measured pairs, and where a
default bound is active.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from molconf.edm.problem import Problem, binding_pairs
from molconf.edm.result import Stop, Trace
from molconf.numerics.arrays import Floats, Indices, pair_keys, pair_lengths
from molconf.numerics.threads import stop_if_abandoned

_EIGEN_TOLERANCE = 1e-7
_EIGEN_STEPS = 40


class Entries(NamedTuple):
    """The measured entries of D, each once. `lower` and `upper` are squared."""

    first: Indices
    second: Indices
    target: Floats
    weight: Floats
    lower: Floats
    upper: Floats


def entries_of(problem: Problem, scale: float) -> Entries:
    """Return the problem divided by `scale`.

    Repeats of a pair share their mean and tightest bounds.
    """
    used = problem.weight > 0
    anchor_pairs, anchor_lengths = _anchors_within_range(problem)
    pairs = np.r_[problem.pairs[used], anchor_pairs]
    keys, slots = np.unique(pair_keys(pairs, problem.size), return_inverse=True)
    slot, anchor_slots = np.split(slots, [used.sum()])
    weight = problem.weight[used]
    pulls = np.where(binding_pairs(problem)[used], weight / weight.mean(), 0.0)
    weight = np.bincount(slot, pulls, len(keys)).astype(float)
    target = np.bincount(slot, pulls * problem.target[used], len(keys)) / np.where(
        weight > 0, weight, 1
    )
    lower = np.zeros(len(keys))
    upper = np.full(len(keys), np.inf)
    np.maximum.at(lower, slot, problem.lower[used])
    np.minimum.at(upper, slot, problem.upper[used])
    lower[anchor_slots] = upper[anchor_slots] = anchor_lengths
    lower, upper = np.minimum(lower, upper) / scale, np.maximum(lower, upper) / scale
    first, second = np.divmod(keys, problem.size)
    return Entries(first, second, target / scale, weight, lower**2, upper**2)


def _anchors_within_range(problem: Problem) -> tuple[Indices, Floats]:
    """Return their pairs and distances. As unmeasured pairs they would be pushed out of range."""
    if not (problem.anchors and problem.radio_range):
        return np.zeros((0, 2), np.int64), np.zeros(0)
    positions = np.array(list(problem.anchors.values()))
    near = cKDTree(positions).query_pairs(problem.radio_range, output_type="ndarray")
    return np.array(list(problem.anchors))[near], pair_lengths(positions, *near.T)


class Iterate:
    """The projection of the current D, and how far D lies from it.

    Unmeasured entries are held at or above `floor`, a squared distance.
    """

    def __init__(self, start: Floats, entries: Entries, floor: float = 0.0) -> None:
        self.points = start - start.mean(0)
        self.offsets = np.zeros(len(start))
        self.entries = entries
        self.floor = floor
        self.gap = 0.0  # ½‖D − Z‖²
        self.relative_gap = 0.0  # ‖D − Z‖² / ‖JDJ‖²
        self._skin = float(np.median(cKDTree(start).query(start[::16], [2])[0]))
        self._near = np.zeros((0, 2), np.int64)
        self._listed_at = self.points
        self._listed_reach = np.full(len(start), -1.0)

    def projected(self, first: Indices, second: Indices) -> Floats:
        squares = pair_lengths(self.points, first, second) ** 2
        return squares + self.offsets[first] + self.offsets[second]

    def _list_near_pairs(self, reach: Floats) -> None:
        """A few badly placed points reach far, so they are searched apart from the rest."""
        size = len(self.points)
        tree = cKDTree(self.points)
        usual = np.quantile(reach, 0.98)
        self._listed_at = self.points
        self._listed_reach = np.maximum(reach, usual)
        far = np.flatnonzero(reach > usual)
        found = [
            np.array(neighbours, np.int64)
            for neighbours in tree.query_ball_point(self.points[far], reach[far])
        ]
        beyond = [
            np.c_[np.full(len(neighbours), point), neighbours][neighbours != point]
            for point, neighbours in zip(far, found)
        ]
        near = np.concatenate([tree.query_pairs(usual, output_type="ndarray"), *beyond])
        keys = np.sort(pair_keys(near, size))
        measured = self.entries.first * size + self.entries.second
        fresh = measured[np.searchsorted(measured, keys) % len(measured)] != keys
        self._near = np.c_[np.divmod(keys[fresh & (np.diff(keys, prepend=-1) > 0)], size)]

    def _below_floor(self) -> tuple[Indices, Indices]:
        """Return the unmeasured pairs under the floor,
        from a list that is renewed as points drift.
        """
        reach = np.sqrt(np.maximum(self.floor - 2 * self.offsets, 0.0))
        drift = np.sqrt(((self.points - self._listed_at) ** 2).sum(1).max())
        if (reach + 2 * drift > self._listed_reach).any():
            self._list_near_pairs(reach + self._skin)
        first, second = self._near[self.projected(*self._near.T) < self.floor].T
        return first, second

    def advance(self, changes: Floats) -> None:
        """Add `changes` to the measured entries, restore the default bounds, and project."""
        size = len(self.points)
        old = self.points
        low_first, low_second = self._below_floor()
        values = np.r_[changes, self.floor - self.projected(low_first, low_second)]
        ends = np.r_[self.entries.first, low_first], np.r_[self.entries.second, low_second]
        half = sparse.coo_array((values, ends), shape=(size, size)).tocsr()
        other_half = half.T
        diagonal = -2 * self.offsets

        def correction(block: Floats) -> Floats:
            return half @ block + other_half @ block + diagonal[:, None] * block

        def gram(block: Floats) -> Floats:
            bent = correction(block - block.mean(0))
            return old @ (old.T @ block) - (bent - bent.mean(0)) / 2

        basis, image = _top_eigenvectors(gram, np.linalg.qr(old)[0])
        eigenvalues = np.maximum((basis * image).sum(0), 0.0)
        left, _, right = np.linalg.svd((basis * np.sqrt(eigenvalues)).T @ old, full_matrices=False)
        self.points = basis * np.sqrt(eigenvalues) @ left @ right  # in the frame of the start

        sums = correction(np.ones((size, 1)))[:, 0]
        norms = (old**2).sum(1) + self.offsets + sums / size - sums.sum() / (2 * size**2)
        self.offsets = norms - (self.points**2).sum(1)
        centred = 2 * values @ values + diagonal @ diagonal
        centred += (sums.sum() / size) ** 2 - 2 * sums @ sums / size
        total = ((old.T @ old) ** 2).sum() - (old * correction(old)).sum() + centred / 4
        self.gap = 2 * max(total - eigenvalues @ eigenvalues, 0.0)
        self.relative_gap = self.gap / (2 * total) if total > 0 else 0.0


def _top_eigenvectors(multiply: Callable[[Floats], Floats], basis: Floats) -> tuple[Floats, Floats]:
    """Improve an orthonormal guess by Rayleigh-Ritz on it and its residual; also its image."""
    rank = basis.shape[1]
    image = multiply(basis)
    for _ in range(_EIGEN_STEPS):
        values, vectors = np.linalg.eigh(basis.T @ image)
        top = vectors[:, ::-1][:, :rank]
        basis = basis @ top
        image = image @ top
        residual = image - basis * values[::-1][:rank]
        if np.linalg.norm(residual) <= _EIGEN_TOLERANCE * np.abs(values).max():
            break
        fresh = np.linalg.qr(np.c_[basis, residual])[0][:, rank:]
        basis = np.c_[basis, fresh]
        image = np.c_[image, multiply(fresh)]
    return basis[:, :rank], image[:, :rank]


Method = Callable[[Iterate], Iterator[tuple[float, bool]]]


def run(method: Method, problem: Problem, start: Floats, scale: float, limit: int) -> Trace:
    """Iterate a penalty method from `start` (points, dim), for at most `limit` steps.

    The penalties are not scale-free, so lengths are divided by `scale`.
    """
    floor = ((problem.radio_range or 0.0) / scale) ** 2
    iterate = Iterate(start / scale, entries_of(problem, scale), floor)
    history = []
    stop = Stop.ITERATION_LIMIT
    for value, converged in islice(method(iterate), limit):
        stop_if_abandoned()
        history.append(value)
        if converged:
            stop = Stop.CONVERGED
            break
    return Trace(iterate.points * scale, np.array(history), stop)
