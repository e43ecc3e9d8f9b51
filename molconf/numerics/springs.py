"""The energy that refinement lowers: each pair is a spring between two stiffer walls.

With an `inverse_scale` its loss is robust: above that scale it levels off, towards twice as much.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from molconf.numerics.allocation import zeros
from molconf.numerics.arrays import Floats, Records
from molconf.numerics.compiling import as_index, fill, inlined, kernel
from molconf.numerics.lbfgs import Energy, advance, workspace
from molconf.numerics.threads import in_parallel
from molconf.numerics.vectors import add_to, dot, load

SPRING = np.dtype(
    [("first", "i4"), ("second", "i4")]
    + [(name, "f8") for name in ("target", "weight", "lower", "upper", "wall", "inverse_scale")]
)
_SPRINGS_PER_TASK = 60_000
_MOST_TASKS = 4
_SQUEEZES = np.array([0.001, 0.01, 0.1, 0.0])


@inlined
def spring_energy(spring: Any, length: float) -> tuple[float, float]:
    """Return the energy of one spring, and its derivative by length."""
    miss = length - spring.target
    outside = length - min(max(length, spring.lower), spring.upper)
    pull = spring.weight * miss
    push = spring.wall * outside
    energy = pull * miss + push * outside
    slope = 2 * (pull + push)
    if energy * spring.inverse_scale > 1:
        share = 1 / (energy * spring.inverse_scale)
        return (2 - share) / spring.inverse_scale, slope * share**2
    return energy, slope


@kernel
def add_spring_forces(xyz: Floats, springs: Records, gradient: Floats) -> float:
    energy = 0.0
    for k in range(len(springs)):
        spring = springs[k]
        gap = load(xyz, spring.first) - load(xyz, spring.second)
        length = np.sqrt(dot(gap, gap) + 1e-30)
        term, slope = spring_energy(spring, length)
        energy += term
        force = gap * (slope / length)
        add_to(gradient, spring.first, force)
        add_to(gradient, spring.second, force * -1.0)
    return energy


@kernel
def _add_spring_forces_beyond_four_dimensions(
    xyz: Floats, springs: Records, gradient: Floats
) -> float:
    energy = 0.0
    for spring in springs:
        gap = xyz[spring.first] - xyz[spring.second]
        length = np.sqrt((gap * gap).sum() + 1e-30)
        term, slope = spring_energy(spring, length)
        energy += term
        for axis in range(len(gap)):
            gradient[spring.first, axis] += gap[axis] * slope / length
            gradient[spring.second, axis] -= gap[axis] * slope / length
    return energy


@kernel
def spring_energies(springs: Records, lengths: Floats) -> Floats:
    """Return the energy of each spring at its length in `lengths`."""
    energies = zeros(len(springs), np.float64)
    for k in range(len(springs)):
        energies[k] = spring_energy(springs[k], lengths[k])[0]
    return energies


@kernel
def mobility_of(springs: Records, size: int, moving: int, width: int) -> Floats:
    """Return how far each coordinate yields to a force, as (size, width).

    Only the first `moving` points move.
    """
    stiffness = zeros(size, np.float64)
    for k in range(len(springs)):
        spring = springs[k]
        stiffness[spring.first] += spring.weight + 0.05 * spring.wall
        stiffness[spring.second] += spring.weight + 0.05 * spring.wall
    mobility = zeros((size, width), np.float64)
    for point in range(moving):
        for axis in range(width):
            mobility[point, axis] = 0.5 / stiffness[point] if stiffness[point] > 0 else 0.0
    return mobility


def relax(xyz: Floats, springs: Records, moving: int, dim: int, steps: int) -> float:
    """Minimise a small system in place, and return its energy. The first `moving` points move."""
    return _relax_in_stages(xyz, springs, moving, dim, _SQUEEZES[-1:], steps)


def relax_through_spare_axis(
    xyz: Floats, springs: Records, moving: int, dim: int, steps: int
) -> float:
    """Minimise with one more dimension, squeezed out in stages, in which parts can turn over."""
    return _relax_in_stages(xyz, springs, moving, dim, _SQUEEZES, steps)


@kernel
def _relax_in_stages(
    xyz: Floats, springs: Records, moving: int, dim: int, squeezes: Floats, steps: int
) -> float:
    """Pull the axis after the first `dim` towards zero, by each share of a point's stiffness.

    A share of 0 removes that axis. One call does it all, so that threads seldom wait for Python.
    """
    mobility = mobility_of(springs, len(xyz), moving, as_index(4))
    gradient = zeros(xyz.shape, np.float64)
    x = xyz.reshape(-1)[: 4 * moving]
    slopes = gradient.reshape(-1)[: 4 * moving]
    lowest = 0.0
    for squeeze in squeezes:
        work = workspace(4 * moving)
        for point in range(0 if squeeze else moving):
            xyz[point, dim] = 0.0
        for step in range(steps):
            fill(gradient, 0.0)
            energy = add_spring_forces(xyz, springs, gradient)
            for point in range(moving if squeeze else 0):
                pull = squeeze * xyz[point, dim] / max(mobility[point, 0], 1e-12)
                energy += pull * xyz[point, dim]
                gradient[point, dim] += 2 * pull
            if advance(work, x, energy, slopes, mobility.reshape(-1), 2e-3, step == steps - 1):
                break
        lowest = work[0][0].energy
    return lowest


def energy_of(springs: Records, like: Floats) -> Energy:
    """Return the springs' energy as a function of points that have the shape of `like`.

    Many springs are shared among threads.
    """
    add = add_spring_forces if like.shape[1] == 4 else _add_spring_forces_beyond_four_dimensions
    return shared_among_threads(add, springs, like)


def shared_among_threads(
    add: Callable[[Floats, Records, Floats], float], springs: Records, like: Floats
) -> Energy:
    """Return the sum of `add(variables, some springs, gradient)` over all springs,
    as one function.
    """
    tasks = min(_MOST_TASKS, 2 * (len(springs) // (2 * _SPRINGS_PER_TASK))) or 1
    shares = np.array_split(springs, tasks)
    spares = np.zeros((tasks - 1, *like.shape))

    def energy(xyz: Floats, gradient: Floats) -> float:
        def evaluate(task: int) -> float:
            task_gradient = spares[task - 1] if task else gradient
            task_gradient.fill(0.0)
            return add(xyz, shares[task], task_gradient)

        total = sum(in_parallel(evaluate, range(tasks)))
        for spare in spares:
            gradient += spare
        return total

    return energy
