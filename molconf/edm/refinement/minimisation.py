"""Minimise the springs of a whole problem, soft motions included."""

import numpy as np

from molconf.edm.refinement.clusters import ROUND, Clusters, has_soft_motions
from molconf.numerics.arrays import Floats, Indices, Records
from molconf.numerics.lbfgs import Energy, minimise
from molconf.numerics.springs import energy_of, mobility_of


def minimise_springs(
    xyz: Floats,
    springs: Records,
    steps: int,
    tolerance: float,
    fixed: Indices | None = None,
    extra: Energy | None = None,
) -> float:
    """Move `xyz` (points, 4) in place to lower the springs' energy, and return what is left.

    `extra` adds a further term to the energy and the gradient.
    """
    of_springs = energy_of(springs, xyz)
    mobility = mobility_of(springs, len(xyz), *xyz.shape)

    def energy(xyz: Floats, gradient: Floats) -> float:
        return of_springs(xyz, gradient) + (extra(xyz, gradient) if extra else 0.0)

    if fixed is not None:
        mobility[fixed] = 0.0
    if steps < 40 or not has_soft_motions(xyz, springs):
        return minimise(energy, xyz, mobility, steps, tolerance)
    value = np.inf
    for _ in range(-(-steps // ROUND)):
        clusters = Clusters(xyz, springs, mobility[:, 0] > 0)
        used = clusters.minimise(energy, xyz, mobility, steps, tolerance)
        before = value
        value = energy(xyz, np.zeros_like(xyz))
        if used < ROUND or before - value < 10 * tolerance * value:
            break
    return value
