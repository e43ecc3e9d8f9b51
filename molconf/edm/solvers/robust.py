"""Robust scaling that needs no tuning: a Welsch loss on each pair's own residual."""

import numpy as np

from molconf.edm.problem import Problem, binding_pairs, unit_of
from molconf.edm.refinement.minimisation import minimise_springs
from molconf.edm.result import Stop, Trace
from molconf.numerics.arrays import Flags, Floats, records, widen
from molconf.numerics.springs import SPRING

_WELSCH = 3.9  # deviations; 98% efficient on Gaussian noise
_OUTLIER = 4.0
_FINEST = 1e-7  # in typical distances
_ROUNDS = 60
_DENSE_SPRINGS = 50  # for each point


def _deviation(errors: Floats, unit: float) -> float:
    """Return a standard deviation from the median size of the errors."""
    return max(1.4826 * float(np.median(np.abs(errors))), _FINEST * unit)


def inlier_deviation(errors: Floats, unit: float) -> float:
    """Return the errors' standard deviation, without those that a first estimate shows as gross."""
    return _deviation(errors[np.abs(errors) <= 3 * _deviation(errors, unit)], unit)


def _reweighted(problem: Problem, start: Floats, redescending: bool, rounds: int) -> Trace:
    unit = unit_of(problem)
    used = binding_pairs(problem)
    xyz = widen(start / unit)
    first, second = problem.pairs[used].T
    springs = records(
        SPRING,
        len(first),
        first=first,
        second=second,
        target=problem.target[used] / unit,
        upper=np.inf,
    )
    history = []
    stop = Stop.ITERATION_LIMIT
    prior = problem.weight[used] / problem.weight[used].mean()
    for _ in range(rounds):
        errors = np.abs(problem.lengths(xyz)[used] - springs["target"])
        noise = (inlier_deviation if redescending else _deviation)(errors, 1.0)
        if redescending:
            weights = np.exp(-((errors / (_WELSCH * noise)) ** 2))
            history.append(float(prior @ (1 - weights)) * (_WELSCH * noise * unit) ** 2)
        else:
            weights = noise / np.maximum(2 * errors, noise)
        springs["weight"] = prior * (weights + 1e-12) / noise**2
        before = xyz.copy()
        minimise_springs(xyz, springs, 12 if len(springs) > _DENSE_SPRINGS * len(xyz) else 60, 1e-9)
        if np.sqrt(np.mean((xyz - before) ** 2)) < (1e-3 if redescending else 1e-2) * noise:
            stop = Stop.CONVERGED
            break
    return Trace((xyz - xyz.mean(0))[:, : start.shape[1]] * unit, np.array(history), stop)


def least_absolute(problem: Problem, start: Floats) -> Floats:
    """Return a fit under a Huber loss, which has few false minima and so suits a start."""
    return _reweighted(problem, start, False, _ROUNDS).coordinates


def robust(problem: Problem, start: Floats, limit: int | None) -> tuple[Trace, Flags]:
    """Return the solution, and which of the problem's pairs are outliers."""
    trace = _reweighted(problem, least_absolute(problem, start), True, limit or _ROUNDS)
    errors = np.abs(problem.lengths(trace.coordinates) - problem.target)
    noise = inlier_deviation(errors[binding_pairs(problem)], unit_of(problem))
    return trace, binding_pairs(problem) & (errors > _OUTLIER * noise)
