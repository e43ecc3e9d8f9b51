"""Least-squares superposition, and the ordered core of an ensemble."""

import numpy as np
from numpy.typing import ArrayLike

from molconf._errors import InputError
from molconf.numerics.arrays import Flags, Floats, Indices


def superpose(
    moving: ArrayLike, fixed: ArrayLike, *, on: Flags | Indices | None = None, mirror: bool = False
) -> Floats:
    """Move `moving` rigidly onto `fixed`, judging by the points `on` (default: all).

    `moving` may be a stack of models, each of which is moved by itself. The mirror image is
    considered only if `mirror` is true.

    Examples:
        >>> fixed = np.eye(3)
        >>> np.allclose(superpose(fixed + 5, fixed), fixed)
        True
    """
    moving = np.asarray(moving, float)
    fixed = np.asarray(fixed, float)
    if moving.ndim == 3 and fixed.ndim in (2, 3) and moving.shape[-fixed.ndim :] == fixed.shape:
        pairs = zip(moving, np.broadcast_to(fixed, moving.shape))
        return np.array([superpose(one, goal, on=on, mirror=mirror) for one, goal in pairs])
    if moving.shape != fixed.shape:
        raise InputError(f"Cannot superpose shapes {moving.shape} and {fixed.shape}.")
    chosen = slice(None) if on is None else on
    return carry(moving, moving[chosen], fixed[chosen], mirror=mirror)


def carry(points: Floats, origin: Floats, goal: Floats, *, mirror: bool = False) -> Floats:
    """Return `points` after the rigid motion that best takes `origin` onto `goal`.

    Each has a row for each point, and `origin` and `goal` have the same shape.
    """
    start = origin.mean(0)
    end = goal.mean(0)
    left, _, right = np.linalg.svd((origin - start).T @ (goal - end))
    if not mirror and np.linalg.det(left @ right) < 0:
        left[:, -1] *= -1
    return (points - start) @ (left @ right) + end


def deviation(first: Floats, second: Floats) -> float:
    """Return the root-mean-square distance between two sets of points, without superposition."""
    return float(np.sqrt(((first - second) ** 2).sum(-1).mean()))


def rmsd(moving: ArrayLike, fixed: ArrayLike, *, mirror: bool = False) -> float:
    """Return the root-mean-square distance between two sets of points, after superposition.

    >>> round(rmsd([[0, 0], [2, 0]], [[5, 5], [5, 9]]), 6)
    1.0
    """
    return deviation(superpose(moving, fixed, mirror=mirror), np.asarray(fixed, float))


def spread(models: Floats) -> Floats:
    """Return each point's root-mean-square distance from its mean position.

    `models` has the shape (models, points, dim), and is already superposed.
    """
    return np.sqrt(((models - models.mean(0)) ** 2).sum(-1).mean(0))


def ordered_core(models: Floats, tolerance: float) -> Flags:
    """Return for each point whether it is in the core of `models` (models, points, dim).

    The core spreads less than `tolerance` when the models are superposed on it. It holds at least
    half of the points.
    """
    core = np.ones(models.shape[1], bool)
    for _ in range(20):
        scatter = spread(np.array([superpose(model, models[0], on=core) for model in models]))
        narrowed = scatter <= max(tolerance, float(np.median(scatter)))
        if (narrowed == core).all():
            break
        core = narrowed
    return core
