"""Scatter a stuck region of a molecule in four dimensions, and keep what settles better."""

from collections.abc import Callable
from itertools import cycle

import numpy as np

from molconf.annealing.energy.physics.volumes import add_volume_forces_to_model
from molconf.numerics.arrays import Floats, Indices, Records
from molconf.numerics.lbfgs import minimise
from molconf.numerics.springs import energy_of, mobility_of

SIZES = (15, 30, 60)  # atoms scattered, in turn
_PATIENCE = 9  # trials without a gain
_GAIN = 2.0  # χ²
_ATOM_SCATTER = 4.0  # Å by which each rebuilt atom is moved at random
_REGION_SHIFT = 3.0  # Å by which all of them are moved together
_SURROUNDINGS = 10.0  # Å around a region that count as near it


def rebuild(
    xyz: Floats,
    region: Indices,
    springs: Records,
    volumes: Records,
    contacts: Callable[[Floats, Indices], Records],
    rng: np.random.Generator,
) -> bool:
    """Move `region`, which is listed from its middle outwards, and say whether that gained."""
    inside = np.isin(np.arange(len(xyz)), region)
    springs = springs[inside[springs["first"]] | inside[springs["second"]]]
    volumes = volumes[inside[volumes["atoms"]].any(1)]
    near = np.flatnonzero(np.linalg.norm(xyz - xyz[region[0]], axis=1) < _SURROUNDINGS)
    others = np.r_[springs["first"], springs["second"], volumes["atoms"].ravel(), near]
    atoms = np.r_[region, np.setdiff1d(others, region)]
    row = np.zeros(len(xyz), np.int64)
    row[atoms] = np.arange(len(atoms))
    springs["first"], springs["second"] = row[springs["first"]], row[springs["second"]]
    volumes["atoms"] = row[volumes["atoms"]]
    mobility = mobility_of(springs, len(atoms), len(region), 4)

    def relax(shape: Floats, springs: Records, flattening: float) -> float:
        of_springs = energy_of(springs, shape)

        def energy(shape: Floats, gradient: Floats) -> float:
            value = of_springs(shape, gradient) + add_volume_forces_to_model(
                shape, volumes, gradient
            )
            gradient[:, 3] += 2 * flattening * shape[:, 3]
            return value + flattening * float(shape[:, 3] @ shape[:, 3])

        return minimise(energy, shape, mobility, 50, 1e-3)

    def score(shape: Floats) -> float:
        walls = contacts(shape, atoms)
        return relax(shape, np.r_[springs, walls[walls["first"] < len(region)]], 0.0)

    best = xyz[atoms]
    sizes = cycle(SIZES)
    failures = 0
    first = least = score(best)
    while failures < _PATIENCE:
        shape = best.copy()
        size = min(next(sizes), len(region))
        shape[:size] += rng.normal(0, _ATOM_SCATTER, (size, 4)) + rng.normal(0, _REGION_SHIFT, 4)
        for flattening in (2.0, 100.0):
            relax(shape, springs, flattening)
        shape[:, 3] = 0.0
        energy = score(shape)
        failures = failures + 1
        if energy < least - _GAIN:
            best = shape
            least = energy
            failures = 0
    xyz[atoms] = best
    return least < first
