"""RMDS (Forero and Giannakis) and its half-quadratic forms (Mandanas and Kotropoulos).

L = N·I − 11ᵀ, so each linear system is diagonal plus rank two, and a step costs O(N²d).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from molconf._errors import InputError, require_choice, require_range
from molconf.edm.problem import Problem, unit_of
from molconf.edm.result import Stop, Trace
from molconf.edm.solvers import estimators
from molconf.edm.solvers.robust import inlier_deviation, least_absolute
from molconf.edm.solvers.stress import Stress
from molconf.numerics.arrays import Flags, Floats
from molconf.numerics.threads import stop_if_abandoned

_THRESHOLD_PER_MAD = 3.989
_KERNEL_FACTOR = 5.0  # the paper's ξ, between 2 and 5
_TOLERANCE = 1e-6


class Tuning(NamedTuple):
    """None chooses from the data. Sizes are in the data's unit."""

    estimator: str = "welsch"
    sparsity: float | None = None  # λ1: residuals beyond half of it count as outliers
    shrinkage: float | None = None  # λ2
    kernel_size: float | None = None  # a, or the power p of lp


def rmds(
    problem: Problem, method: str, start: Floats, tuning: Tuning, limit: int
) -> tuple[Trace, Flags]:
    """Return the solution, and which of the problem's pairs are outliers."""
    require_choice("estimator", tuning.estimator, estimators.WEIGHTS)
    if method == "hqamds" and tuning.estimator in estimators.MULTIPLICATIVE_ONLY:
        raise InputError(
            f"The estimator {tuning.estimator} has no additive form. Use hqmmds1 or hqmmds2."
        )
    for name, value in zip(tuning._fields[1:], tuning[1:]):
        if isinstance(value, float | int):
            require_range(name, value, 0.0 if name == "shrinkage" else 1e-300)
    stress = Stress(problem.replace(weight=1.0))
    size = problem.size
    measured = stress.target.copy()
    first_residual = _residual(stress, start)
    points = least_absolute(problem, start)
    # The paper takes the MAD of the errors without outliers; a robust fit's residuals stand in.
    errors = measured - stress.lengths(points)
    noise = inlier_deviation(errors, unit_of(problem))
    threshold = (tuning.sparsity or _THRESHOLD_PER_MAD * noise / 1.4826) / 2
    shrinkage = tuning.shrinkage
    if shrinkage is None:
        shrinkage = _balancing_shrinkage(points, measured - errors, errors, threshold, noise)
    # The paper's ξ·â, but wide enough that shrinking alone never looks like an outlier.
    shrunk = shrinkage / size * np.linalg.norm(points, axis=1).max()
    width = _KERNEL_FACTOR * max(np.sqrt(np.mean(first_residual**2) / 2), shrunk, threshold)
    weigh = estimators.weighing(tuning.estimator, tuning.kernel_size, width)
    history = []
    stop = Stop.ITERATION_LIMIT
    for _ in range(limit):
        stop_if_abandoned()
        errors = measured - stress.lengths(points)
        excess = errors - np.clip(errors, -threshold, threshold)
        stress.target[:] = np.maximum(measured - excess, 0)
        value, pulls = stress.value_and_pulls(points)
        history.append(value + 2 * threshold * np.abs(excess).sum())
        before = points
        points = _step(method, points, pulls, weigh, shrinkage)
        if np.linalg.norm(points - before) <= _TOLERANCE * np.linalg.norm(points):
            stop = Stop.CONVERGED
            break
    outliers = np.abs(problem.target - problem.lengths(points)) > threshold
    return Trace(points, np.array(history), stop), outliers


def _residual(stress: Stress, points: Floats) -> Floats:
    return len(points) * (points - points.mean(0)) - stress.value_and_pulls(points)[1]


def _balancing_shrinkage(
    points: Floats, lengths: Floats, errors: Floats, threshold: float, noise: float
) -> float:
    """Return the λ2 that cancels the outliers' net outward pull, which is what shrinking is good
    for.

    The paper's rule needs the data without their outliers.
    """
    outward = float(np.sign(errors) @ (lengths * (np.abs(errors) > 3 * noise)))
    return len(points) * threshold * max(outward, 0.0) / (float((points**2).sum()) or 1.0)


def _step(
    method: str, points: Floats, pulls: Floats, weigh: Callable[[Floats], Floats], shrinkage: float
) -> Floats:
    size = len(points)
    residual = size * (points - points.mean(0)) - pulls
    if method == "rmds":
        return pulls / size
    if method == "hqamds":
        curvature = float(weigh(np.zeros(1))[0])
        goal = pulls + residual * (1 - weigh(np.abs(residual)) / curvature)
        return curvature * size * (goal - goal.mean(0)) / (curvature * size**2 + shrinkage)
    sizes = np.linalg.norm(residual, axis=1, keepdims=True) if method == "hqmmds1" else residual
    return solve_weighted(np.minimum(weigh(np.abs(sizes)), 1e3), pulls, shrinkage)


def solve_weighted(weights: Floats, pulls: Floats, shrinkage: float) -> Floats:
    """Solve (L P L + λI) X = L P Y for each column, with P = diag(weights), in O(N)."""
    size = len(pulls)
    diagonal = size**2 * weights + max(shrinkage, 1e-12)
    free = size * weights * pulls / diagonal
    # On centred X the system is N²·P·X + λX = N·P·Y + a constant, fixed by keeping X centred.
    return free - free.sum(0) / (1 / diagonal).sum(0) / diagonal
