"""Raw stress, and the Guttman transform that never raises it."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from molconf.edm.problem import Problem, binding_pairs, unit_of
from molconf.numerics.arrays import Floats, Indices, pair_keys, widen
from molconf.numerics.compiling import kernel, reordering_kernel
from molconf.numerics.threads import in_parallel
from molconf.numerics.vectors import add_to, dot, load

_PAIRS_PER_TASK = 200_000
_DENSE_FACTOR = 3_000
_NEAR_ZERO = 1e-9  # in typical distances
_DENSE_SHARE = 0.02  # of a matrix's entries, above which it is treated as dense


@kernel
def _add_pulls(xyz: Floats, pairs: Indices, target: Floats, weight: Floats, pulls: Floats) -> float:
    """Add B(X)·X to `pulls`, and return the stress."""
    stress = 0.0
    for k in range(len(pairs)):
        gap = load(xyz, pairs[k, 0]) - load(xyz, pairs[k, 1])
        length = np.sqrt(dot(gap, gap))
        stress += weight[k] * (length - target[k]) ** 2
        if length > 0:
            pull = gap * (weight[k] * target[k] / length)
            add_to(pulls, pairs[k, 0], pull)
            add_to(pulls, pairs[k, 1], pull * -1.0)
    return stress


@reordering_kernel
def _add_pulls_of_rows(axes: Floats, rows: Indices, target: Floats, pulls: Floats) -> float:
    """Add the pulls of all pairs in order and at equal weight, in a loop that vectorises."""
    size = axes.shape[1]
    stress = 0.0
    for i in rows:
        targets = target[i * size - i * (i + 1) // 2 :]
        xs = axes[0, i + 1 :]
        ys = axes[1, i + 1 :]
        zs = axes[2, i + 1 :]
        on_x = pulls[0, i + 1 :]
        on_y = pulls[1, i + 1 :]
        on_z = pulls[2, i + 1 :]
        x = axes[0, i]
        y = axes[1, i]
        z = axes[2, i]
        sum_x = sum_y = sum_z = 0.0
        for j in range(len(xs)):
            dx = x - xs[j]
            dy = y - ys[j]
            dz = z - zs[j]
            length = np.sqrt(dx * dx + dy * dy + dz * dz)
            stress += (length - targets[j]) ** 2
            ratio = targets[j] / (length + 1e-150)
            sum_x = sum_x + ratio * dx
            sum_y = sum_y + ratio * dy
            sum_z = sum_z + ratio * dz
            on_x[j] -= ratio * dx
            on_y[j] -= ratio * dy
            on_z[j] -= ratio * dz
        pulls[0, i] += sum_x
        pulls[1, i] += sum_y
        pulls[2, i] += sum_z
    return stress


def laplacian(pairs: Indices, weights: Floats, size: int) -> sparse.csr_array:
    """Return the sparse weighted Laplacian of the pairs' graph."""
    links = sparse.coo_array((weights, pairs.T), (size, size)).tocsr()
    links = links + links.T
    return sparse.diags_array(links.sum(1)).tocsr() - links


def laplacian_solver(matrix: sparse.csr_array) -> Callable[[Floats], Floats]:
    """Applies the pseudo-inverse to columns that sum to zero."""
    size = matrix.shape[0]
    if size <= _DENSE_FACTOR and matrix.nnz > _DENSE_SHARE * size**2:
        factor = linalg.cho_factor(matrix.toarray() + matrix.diagonal().mean() / size)
        return lambda columns: linalg.cho_solve(factor, columns, check_finite=False)
    grounded = splu(
        matrix[1:, 1:].tocsc(),
        "MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )

    def solve(columns: Floats) -> Floats:
        found = np.r_[np.zeros_like(columns[:1]), grounded.solve(columns[1:])]
        return found - found.mean(0)

    return solve


class Stress:
    """Σ w (d − δ)² over the pairs that have a distance. Either w or δ may be negative."""

    def __init__(
        self, problem: Problem, weighting: str = "unit", basis: Floats | None = None
    ) -> None:
        used = slice(None) if binding_pairs(problem).all() else binding_pairs(problem)
        self.pairs = np.array(problem.pairs[used])
        self.target = np.array(problem.target[used])
        self.size = problem.size
        self._unit = unit_of(problem)
        self._basis = basis
        self.can_shift = basis is None or np.allclose(basis @ linalg.pinv(basis).sum(1), 1.0)
        power = {"unit": 0, "sammon": 1, "elastic": 2}[weighting]
        self.weight = np.array(problem.weight[used])
        if power:
            lengths = np.abs(self.target)
            self.weight /= (
                np.maximum(lengths, lengths[lengths > 0].min(initial=self._unit)) ** power
            )
        self.total = float(np.abs(self.weight) @ self.target**2)
        self.plain = bool(self.weight.min() >= 0 and self.target.min() >= 0)
        keys = pair_keys(self.pairs, self.size)
        every = self.size * (self.size - 1) // 2
        self._uniform = bool(np.ptp(self.weight) == 0 and len(keys) == every)
        if self._uniform and (np.diff(keys) <= 0).any():
            order = np.argsort(keys)
            self.pairs = self.pairs[order]
            self.target = self.target[order]
            self._uniform = bool(np.diff(keys[order]).all())
        self._solve = self._solver(self.weight) if self.plain else None

    def _solver(self, weights: Floats) -> Callable[[Floats], Floats]:
        if self._basis is not None:
            basis = self._basis
            inverse = linalg.pinvh(basis.T @ (laplacian(self.pairs, weights, self.size) @ basis))
            return lambda columns: basis @ (inverse @ (basis.T @ columns))
        if self._uniform and weights is self.weight:
            return lambda columns: columns / (self.size * weights[0])
        return laplacian_solver(laplacian(self.pairs, weights, self.size))

    def lengths(self, points: Floats) -> Floats:
        return np.linalg.norm(points[self.pairs[:, 0]] - points[self.pairs[:, 1]], axis=1)

    def value_and_pulls(self, points: Floats) -> tuple[float, Floats]:
        """Return the stress, and B(X)·X."""
        if points.shape[1] > 4:
            lengths = self.lengths(points)
            ratios = np.divide(
                self.weight * self.target, lengths, np.zeros_like(lengths), where=lengths > 0
            )
            return (
                float(self.weight @ (lengths - self.target) ** 2),
                laplacian(self.pairs, ratios, self.size) @ points,
            )
        tasks = min(4, 1 + len(self.pairs) // _PAIRS_PER_TASK)
        if self._uniform and points.shape[1] <= 3:
            return self._over_all_pairs(points, tasks)
        ends = np.linspace(0, len(self.pairs), tasks + 1).astype(int)
        xyz = widen(points)
        pulls = np.zeros((tasks, self.size, 4))

        def share(task: int) -> float:
            task_rows = slice(ends[task], ends[task + 1])
            return _add_pulls(
                xyz,
                self.pairs[task_rows],
                self.target[task_rows],
                self.weight[task_rows],
                pulls[task],
            )

        return sum(in_parallel(share, range(tasks))), pulls.sum(0)[:, : points.shape[1]]

    def _over_all_pairs(self, points: Floats, tasks: int) -> tuple[float, Floats]:
        axes = widen(points).T[:3].copy()
        pulls = np.zeros((tasks, 3, self.size))

        def share(task: int) -> float:
            rows = np.arange(task, self.size, tasks)
            return _add_pulls_of_rows(axes, rows, self.target, pulls[task])

        stress = sum(in_parallel(share, range(tasks)))
        weight = self.weight[0]
        return weight * stress, weight * pulls.sum(0).T[:, : points.shape[1]]

    def transform(self, points: Floats) -> tuple[float, Floats, Floats]:
        """Return the stress at `points`, their Guttman transform, and B(X)·X."""
        value, pulls = self.value_and_pulls(points)
        if self._solve is not None:
            return value, self._solve(pulls), pulls
        # A negative w·δ is bounded by a quadratic, and a negative w by its tangent.
        lengths = np.maximum(self.lengths(points), _NEAR_ZERO * self._unit)
        ratios = self.weight * self.target / lengths
        convex = np.maximum(self.weight, 0) + np.maximum(-ratios, 0)
        concave = np.maximum(ratios, 0) + np.maximum(-self.weight, 0)
        return (
            value,
            self._solver(convex)(laplacian(self.pairs, concave, self.size) @ points),
            pulls,
        )
