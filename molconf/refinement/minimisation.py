"""Minimise the springs of a whole problem, soft motions included.

Moving points one by one takes thousands of steps to bend a long molecule or swing a domain. So
clusters of points get rigid motions as extra variables, scaled by the Hessian among the clusters.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.spatial import cKDTree

from molconf.numerics.arrays import Flags, Floats, Indices, Records
from molconf.numerics.lbfgs import Energy, minimise
from molconf.numerics.springs import energy_of, mobility_of

_CLUSTER = 60
_MOST_CLUSTERS = 160
_LEAST_CLUSTERS = 3
_ROUND = 100  # steps for which the clusters' linearised turns stay good
_DAMPING = 1e-5
_ENOUGH_SPRINGS = 700_000  # to estimate the Hessian among the clusters from


def minimise_springs(
    xyz: Floats,
    springs: Records,
    steps: int,
    tolerance: float,
    fixed: Indices | None = None,
    extra: Energy | None = None,
) -> float:
    """Minimise in place, and return the energy left. `extra` adds to the energy and gradient."""
    of_springs, mobility = energy_of(springs, xyz), mobility_of(springs, len(xyz), *xyz.shape)

    def energy(xyz: Floats, gradient: Floats) -> float:
        return of_springs(xyz, gradient) + (extra(xyz, gradient) if extra else 0.0)

    if fixed is not None:
        mobility[fixed] = 0.0
    if steps < 40 or not has_soft_motions(xyz, springs):
        return minimise(energy, xyz, mobility, steps, tolerance)
    value = np.inf
    for _ in range(-(-steps // _ROUND)):
        motions, root = cluster_motions(xyz, springs, mobility[:, 0] > 0)
        used, before = _minimise_with(motions, root, energy, xyz, mobility, steps, tolerance), value
        value = energy(xyz, np.zeros_like(xyz))
        if used < _ROUND or before - value < 10 * tolerance * value:
            break
    return value


def _minimise_with(
    motions: sparse.csr_array,
    root: Floats,
    energy: Energy,
    xyz: Floats,
    mobility: Floats,
    steps: int,
    tolerance: float,
) -> int:
    """One round over the points and the clusters' motions; returns the evaluations used."""
    size, forces, used = xyz.size, motions.T, 0

    def place(variables: Floats) -> None:
        xyz.reshape(-1)[:] = variables[:size] + motions @ (variables[size:] @ root)

    def extended(variables: Floats, gradient: Floats) -> float:
        nonlocal used
        used += 1
        place(variables)
        value = energy(xyz, gradient[:size].reshape(xyz.shape))
        gradient[size:] = root @ (forces @ gradient[:size])
        return value

    variables = np.r_[xyz.ravel(), np.zeros(len(root))]
    scales = np.r_[mobility.ravel(), np.ones(len(root))]
    minimise(extended, variables, scales, min(steps, _ROUND), tolerance)
    place(variables)
    return used


def has_soft_motions(xyz: Floats, springs: Records) -> bool:
    """Small or densely tied problems have none, and clusters turn in three dimensions only."""
    large = len(xyz) >= _LEAST_CLUSTERS * _CLUSTER
    return large and len(springs) < 50 * len(xyz) and not xyz[:, 3:].any()


def cluster_motions(
    xyz: Floats, springs: Records, free: Flags, cluster_size: int = _CLUSTER
) -> tuple[sparse.csr_array, Floats]:
    """The map from shifts and spins to coordinates, and a root of their inverse Hessian."""
    size, clusters = len(xyz), min(len(xyz) // cluster_size, _MOST_CLUSTERS)
    centres = xyz[np.arange(clusters) * size // clusters, :3]
    cluster = cKDTree(centres).query(xyz[:, :3])[1]
    arms = xyz[:, :3] - centres[cluster]
    blocks = np.zeros((size, xyz.shape[1], 6))
    blocks[:, :3, :3], blocks[:, :3, 3:] = np.eye(3), np.cross(arms[:, None], np.eye(3))
    blocks[~free] = 0.0
    motions = sparse.bsr_array((blocks, cluster, np.arange(size + 1)), (xyz.size, 6 * clusters))
    motions = motions.tocsr()
    motions.eliminate_zeros()

    body = np.where(free, cluster, -1)
    stride = 1 + len(springs) // _ENOUGH_SPRINGS
    ties = springs[::stride][body[springs["first"][::stride]] != body[springs["second"][::stride]]]
    ends = np.c_[ties["first"], ties["second"]]
    gaps = xyz[ends[:, 0], :3] - xyz[ends[:, 1], :3]
    stiffness = 2 * stride * (ties["weight"] + 0.05 * ties["wall"])
    gaps *= np.sqrt(stiffness / ((gaps**2).sum(1) + 1e-30))[:, None]
    pulls = gaps[:, None] * (free[ends] * [1.0, -1.0])[..., None]
    levers = np.concatenate([pulls, np.cross(arms[ends], pulls)], 2)
    columns = 6 * cluster[ends][..., None] + np.arange(6)
    jacobian = sparse.csr_array(
        (levers.ravel(), columns.ravel(), 12 * np.arange(len(ties) + 1)), (len(ties), 6 * clusters)
    )
    hessian = (jacobian.T @ jacobian).toarray()
    hessian[np.diag_indices_from(hessian)] += _DAMPING * hessian.diagonal().mean() + 1e-12
    factor = linalg.cholesky(hessian, lower=True, check_finite=False)
    return motions, linalg.lapack.dtrtri(factor, lower=True)[0]
