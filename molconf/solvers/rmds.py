"""RMDS (Forero and Giannakis) and its half-quadratic forms (Mandanas and Kotropoulos).

L = N·I − 11ᵀ, so each linear system is diagonal plus rank two, and a step costs O(N²d).
"""

from typing import NamedTuple

import numpy as np

from molconf._errors import InputError, require_choice, require_range
from molconf.geometry.arrays import Flags, Floats
from molconf.geometry.problem import Problem
from molconf.geometry.result import Stop
from molconf.geometry.threads import stop_if_abandoned
from molconf.solvers import estimators
from molconf.solvers.penalty import Trace
from molconf.solvers.robust import deviation_of, least_absolute
from molconf.solvers.stress import Stress

_THRESHOLD_PER_MAD = 3.989
_KERNEL_FACTOR = 4.0  # the paper's ξ, between 2 and 5
_TOLERANCE = 1e-6


class Tuning(NamedTuple):
    """None takes the paper's rule. Sizes are in the data's unit."""

    estimator: str = "welsch"
    sparsity: float | None = None  # λ1: residuals beyond half of it count as outliers
    shrinkage: float | None = None  # λ2
    kernel_size: float | None = None  # a, or the power p of lp


def rmds(
    problem: Problem, method: str, start: Floats, tuning: Tuning, limit: int
) -> tuple[Trace, Flags]:
    """The solution, and which of the problem's pairs are outliers."""
    require_choice("estimator", tuning.estimator, estimators.WEIGHTS)
    if method == "hqamds" and tuning.estimator in estimators.MULTIPLICATIVE_ONLY:
        raise InputError(
            f"The estimator {tuning.estimator} has no additive form. Use hqmmds1 or hqmmds2."
        )
    for name, value in zip(tuning._fields[1:], tuning[1:]):
        require_range(name, 1.0 if value is None else value, 0.0 if name == "shrinkage" else 1e-300)  # type: ignore[arg-type]
    stress, size = Stress(problem.replace(weight=1.0)), problem.size
    measured = stress.target.copy()
    points = least_absolute(problem, start)
    # The paper takes the MAD of the errors without outliers; a robust fit's residuals stand in.
    errors = measured - stress.lengths(points)
    noise = deviation_of(
        errors[np.abs(errors) <= 3 * deviation_of(errors, problem._unit)], problem._unit
    )
    threshold = (tuning.sparsity or _THRESHOLD_PER_MAD * noise / 1.4826) / 2
    shrinkage = float(min(size, 100)) if tuning.shrinkage is None else tuning.shrinkage
    history, stop, kernel_size = [], Stop.ITERATION_LIMIT, tuning.kernel_size
    for _ in range(limit):
        stop_if_abandoned()
        errors = measured - stress.lengths(points)
        excess = errors - np.clip(errors, -threshold, threshold)
        stress.target[:] = np.maximum(measured - excess, 0)
        value, pulls = stress.value_and_pulls(points)
        history.append(value + 2 * threshold * np.abs(excess).sum())
        before, residual = points, size * (points - points.mean(0)) - pulls
        if method == "rmds":
            points = pulls / size
        else:
            # Estimators without a size of their own see residuals in units of the usual one.
            kernel_size = kernel_size or _default_size(tuning.estimator, size, threshold)
            scale = 1.0 if tuning.estimator in estimators.SIZED else size * threshold
            sizes = (
                np.linalg.norm(residual, axis=1, keepdims=True)
                if method == "hqmmds1"
                else np.abs(residual)
            )
            weights = estimators.WEIGHTS[tuning.estimator](sizes / scale, kernel_size)
            if method == "hqamds":
                curvature = float(estimators.WEIGHTS[tuning.estimator](np.zeros(1), kernel_size)[0])
                goal = pulls + residual * (1 - weights / curvature)
                points = (
                    curvature * size * (goal - goal.mean(0)) / (curvature * size**2 + shrinkage)
                )
            else:
                points = solve_weighted(np.minimum(weights, 1e3), pulls, shrinkage)
        if np.linalg.norm(points - before) <= _TOLERANCE * np.linalg.norm(points):
            stop = Stop.CONVERGED
            break
    outliers = np.abs(problem.target - problem.lengths(points)) > threshold
    return Trace(points, np.array(history), stop), outliers


def _default_size(estimator: str, size: int, threshold: float) -> float:
    """ξ·â with â² = ‖LX − Y‖²/(2Nd), taken at its expected value for residuals at the threshold."""
    if estimator in estimators.SIZED:
        return _KERNEL_FACTOR * threshold * np.sqrt(size / 2)
    return 1.5 if estimator == "lp" else 1.0


def solve_weighted(weights: Floats, pulls: Floats, shrinkage: float) -> Floats:
    """Solve (L P L + λI) X = L P Y for each column, with P = diag(weights), in O(N)."""
    size = len(pulls)
    diagonal = size**2 * weights + max(shrinkage, 1e-12)
    free = size * weights * pulls / diagonal
    # On centred X the system is N²·P·X + λX = N·P·Y + a constant, fixed by keeping X centred.
    return free - free.sum(0) / (1 / diagonal).sum(0) / diagonal
