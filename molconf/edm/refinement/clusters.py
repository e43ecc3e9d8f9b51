"""Rigid motions of clusters of points, as a preconditioner.

Moving points one by one takes thousands of steps to bend a long molecule or swing a domain. So
clusters of points get rigid motions as extra variables, scaled by the Hessian among the clusters.
"""

import numpy as np
from scipy import linalg
from scipy.spatial import cKDTree

from molconf.numerics.allocation import zeros
from molconf.numerics.arrays import Flags, Floats, Indices, Records, widen
from molconf.numerics.compiling import kernel
from molconf.numerics.lbfgs import Energy, minimise
from molconf.numerics.vectors import add_to, cross, dot, load, store

ROUND = 100  # steps for which the clusters' linearised turns stay good
_CLUSTER = 60
_LEAST_CLUSTERS = 3
_MOST_CLUSTERS = 160
_DAMPING = 1e-5
_RIGID_SPRINGS = 50  # for each point; with as many, no motion is soft


def has_soft_motions(xyz: Floats, springs: Records) -> bool:
    """Small or densely tied problems have none, and clusters turn in three dimensions only."""
    large = len(xyz) >= _LEAST_CLUSTERS * _CLUSTER
    return (
        large
        and len(springs) < _RIGID_SPRINGS * len(xyz)
        and xyz.shape[1] == 4
        and not xyz[:, 3].any()
    )


@kernel
def _displace(motions: Floats, cluster: Indices, arms: Floats, xyz: Floats) -> None:
    for k in range(len(cluster)):
        row = 2 * cluster[k]
        if row >= 0:
            add_to(xyz, k, load(motions, row) + cross(load(motions, row + 1), load(arms, k)))


@kernel
def _collect(gradient: Floats, cluster: Indices, arms: Floats, totals: Floats) -> None:
    for k in range(len(cluster)):
        row = 2 * cluster[k]
        if row >= 0:
            add_to(totals, row, load(gradient, k))
            add_to(totals, row + 1, cross(load(arms, k), load(gradient, k)))


@kernel
def _add_hessian(
    xyz: Floats, springs: Records, cluster: Indices, arms: Floats, hessian: Floats
) -> None:
    """Gauss-Newton. A row of `hessian` is four entries; a cluster has two of them each way."""
    levers = zeros((4, 4), np.float64)
    width = int(np.sqrt(len(hessian) // 4))
    rows = zeros(4, np.int64)
    for k in range(len(springs)):
        spring = springs[k]
        first_cluster = cluster[spring.first]
        other = cluster[spring.second]
        if first_cluster == other:
            continue
        gap = load(xyz, spring.first) - load(xyz, spring.second)
        pull = gap * np.sqrt((2 * spring.weight + 0.1 * spring.wall) / (dot(gap, gap) + 1e-30))
        store(levers, 0, pull)
        store(levers, 1, cross(load(arms, spring.first), pull))
        store(levers, 2, pull * -1.0)
        store(levers, 3, cross(pull, load(arms, spring.second)))
        rows[0] = 2 * first_cluster
        rows[1] = 2 * first_cluster + 1
        rows[2] = 2 * other
        rows[3] = 2 * other + 1
        for a in range(4):
            for b in range(4):
                for axis in range(3 if min(rows[a], rows[b]) >= 0 else 0):
                    place = (4 * rows[a] + axis) * width + rows[b]
                    add_to(hessian, place, load(levers, b) * levers[a, axis])


class Clusters:
    """The shifts and spins of clusters of the `free` points, linearised at `xyz`.

    They are mixed into modes along each of which the springs are about equally stiff.
    """

    def __init__(self, xyz: Floats, springs: Records, free: Flags, size: int = _CLUSTER) -> None:
        count = min(len(xyz) // size, _MOST_CLUSTERS)
        centres = xyz[np.arange(count) * len(xyz) // count, :3]
        nearest = cKDTree(centres).query(xyz[:, :3])[1]
        self._cluster = np.where(free, nearest, -1).astype(np.int64)
        self._arms = widen(xyz[:, :3] - centres[nearest])
        hessian = np.zeros((8 * count, 8 * count))
        _add_hessian(xyz, springs, self._cluster, self._arms, hessian.reshape(-1, 4))
        used = np.arange(8 * count) % 4 < 3
        hessian = hessian[used][:, used]
        hessian[np.diag_indices_from(hessian)] += _DAMPING * hessian.diagonal().mean() + 1e-12
        factor = linalg.cholesky(hessian, lower=True, check_finite=False)
        self._modes = np.zeros((6 * count, 8 * count))
        self._modes[:, used] = linalg.lapack.dtrtri(factor, lower=True)[0]

    def displace(self, amounts: Floats, xyz: Floats) -> None:
        """Move `xyz` in place, by so much along each mode."""
        motions = amounts @ self._modes
        _displace(motions.reshape(-1, 4), self._cluster, self._arms, xyz.reshape(-1, 4))

    def forces(self, gradient: Floats) -> Floats:
        """Return the slope along each mode, from the slopes of the coordinates."""
        totals = np.zeros(self._modes.shape[1])
        _collect(gradient.reshape(-1, 4), self._cluster, self._arms, totals.reshape(-1, 4))
        return self._modes @ totals

    def minimise(
        self, energy: Energy, points: Floats, mobility: Floats, steps: int, tolerance: float
    ) -> int:
        """Minimise once over `points` and the modes, in place, and return the evaluations used."""
        size = points.size
        moved = self._arms.size
        used = 0
        flat = points.reshape(-1)

        def place(variables: Floats) -> None:
            flat[:] = variables[:size]
            self.displace(variables[size:], flat[:moved])

        def extended(variables: Floats, gradient: Floats) -> float:
            nonlocal used
            used += 1
            place(variables)
            value = energy(points, gradient[:size].reshape(points.shape))
            gradient[size:] = self.forces(gradient[:moved])
            return value

        variables = np.r_[flat, np.zeros(len(self._modes))]
        scales = np.r_[mobility.ravel(), np.ones(len(self._modes))]
        minimise(extended, variables, scales, min(steps, ROUND), tolerance)
        place(variables)
        return used
