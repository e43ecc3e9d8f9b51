"""Turn a problem into springs, weighted by how precise each pair seems to be.

Lengths are in the problem's unit. The weights make a spring's energy a χ², up to one factor.
"""

import numpy as np
from scipy.spatial import cKDTree

from molconf.edm.problem import Problem, unit_of
from molconf.numerics.arrays import Floats, Records, pair_keys, pair_lengths, records
from molconf.numerics.springs import SPRING

_NOISE = 0.06  # a nominal relative error, which sets only the scale of the energy
_SHORTEST = 0.1
_KNEES = (0.03, 0.1, 0.3, 1.0, 3.0, 100.0)  # lengths below which the error stops shrinking
_ANCHOR_WEIGHT = 30 / _NOISE**2
_ANCHOR_LINKS = 12
_NEAR_THE_RANGE = 0.8  # of the radio range


def springs_of(
    problem: Problem, slack: float, wall: float, fitted: Floats | None = None
) -> Records:
    """Return one spring for each pair.

    Bounds count as a uniform error of their width, plus `slack` times the length. A stated
    distance has an error that grows with length as the residuals at `fitted` suggest.
    """
    first, second = problem.pairs.T
    target, lower, upper = (
        values / unit_of(problem) for values in (problem.target, problem.lower, problem.upper)
    )
    length = np.maximum(target, _SHORTEST)
    variance = (upper - lower) ** 2 / 12 + (slack * length) ** 2
    stated = ~np.isnan(problem.distance)
    weight = problem.weight / (problem.weight[problem.weight > 0].mean())
    if stated.any() and np.ptp(weight[stated & (weight > 0)]) > 0:
        variance[stated] = _NOISE**2  # the caller's weights are the error model
    elif stated.any():
        found = None if fitted is None else pair_lengths(fitted, first[stated], second[stated])
        variance[stated] = _variances(target[stated], found)
    walls = wall / np.where(stated, variance, (_NOISE * length) ** 2)
    columns = {"target": target, "lower": lower, "upper": upper, "weight": weight / variance}
    return records(SPRING, len(first), first=first, second=second, wall=weight * walls, **columns)


def _variances(target: Floats, fitted: Floats | None) -> Floats:
    """Return the likeliest of several error models, from absolute to relative."""
    if fitted is None:
        return _NOISE**2 * (target**2 + 1) / 2
    squares = (fitted - target) ** 2 + 1e-24

    def surprise(knee: float) -> float:
        variance = fitted**2 + knee**2
        return np.log(np.mean(squares / variance)) + np.log(variance).mean()

    knee = min(_KNEES, key=surprise)
    return _NOISE**2 * (fitted**2 + knee**2) / (1 + knee**2)


def anchor_springs(problem: Problem) -> Records:
    """Stiff springs that make the anchors one rigid body."""
    points = np.array(list(problem.anchors), np.int64)
    if len(points) < 2:
        return records(SPRING, 0)
    positions = np.array(list(problem.anchors.values())) / unit_of(problem)
    linked_points = np.repeat(np.arange(len(points)), _ANCHOR_LINKS)
    others = (linked_points + np.tile(np.arange(1, _ANCHOR_LINKS + 1), len(points))) % len(points)
    keys = np.unique(pair_keys(np.c_[linked_points, others], len(points))[linked_points != others])
    a, b = np.divmod(keys, len(points))
    columns = {"target": pair_lengths(positions, a, b), "weight": _ANCHOR_WEIGHT, "upper": np.inf}
    return records(SPRING, len(keys), first=points[a], second=points[b], **columns)


def range_walls(problem: Problem, xyz: Floats, wall: float) -> Records:
    """Walls that keep measured pairs within radio range and others beyond, for those near it."""
    if problem.radio_range is None:
        return records(SPRING, 0)
    reach = problem.radio_range / unit_of(problem)
    near = cKDTree(xyz).query_pairs(1.2 * reach, output_type="ndarray")
    near = near[~np.isin(near, list(problem.anchors)).all(1)]
    known = np.isin(pair_keys(near, len(xyz)), pair_keys(problem.pairs, len(xyz)))
    wanted = ~known | (pair_lengths(xyz, *near.T) > _NEAR_THE_RANGE * reach)
    first, second = near[wanted].T
    known = known[wanted]
    limits = {"lower": np.where(known, 0.0, reach), "upper": np.where(known, reach, np.inf)}
    stiffness = wall / (_NOISE * reach) ** 2
    return records(SPRING, len(first), first=first, second=second, wall=stiffness, **limits)
