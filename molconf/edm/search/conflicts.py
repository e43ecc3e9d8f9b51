"""Say which bounds cannot hold together."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from molconf._codes import Note
from molconf.edm.problem import Problem, unit_of
from molconf.edm.result import Result
from molconf.numerics.arrays import Floats, Indices, pair_keys
from molconf.numerics.graph import scipy_graph

_MANY_VIOLATIONS = 0.02
_CLEARLY = 0.05  # of a pair's length
_MOST_SUSPECTS = 30
_FEW_FALSE = 3
_LONGEST_CYCLE = 6


def contradictions(result: Result) -> tuple[str, ...]:
    """Notes on short cycles of bounds that cannot hold together."""
    problem = result.problem
    violations = result.violations
    # A few false pairs are worth explaining; where there are many, their list says enough.
    false = result.outliers if len(result.outliers) > _FEW_FALSE else result.outliers[:0]
    violations[false] = 0.0
    broken = violations > _CLEARLY * np.maximum(problem.target, unit_of(problem))
    notes = []
    if broken.any() and (cycle := _impossible_cycle(problem, violations * broken, false)):
        far, *path = cycle
        notes.append(
            Note(
                "bounds_conflict",
                f"These bounds cannot hold together: at least {problem.lower[far]:g} for"
                f" {problem.describe(far)}; but at most {problem.upper[path].sum():g} by way of"
                f" {'; '.join(map(problem.describe, path))}. Correct one of them.",
            )
        )
    if (
        result.method != "preeedm"
        and broken.mean() >= _MANY_VIOLATIONS
        and broken.sum() > len(notes)
    ):
        notes.append(
            Note(
                "bounds_false",
                f"{broken.sum():,} of {len(broken):,} pairs lie well outside their bounds, so some"
                " bounds are probably false. The method preeedm (--method preeedm) survives and"
                " lists them.",
            )
        )
    return tuple(notes)


def _impossible_cycle(problem: Problem, violations: Floats, false: Indices) -> list[int]:
    """Return a pair near the worst violations, and a path whose upper bounds fall short of its
    lower.
    """
    used = np.ones(len(problem.pairs), bool)
    used[false] = False
    capped = np.flatnonzero(used & np.isfinite(problem.upper))
    capped = capped[np.argsort(problem.upper[capped], kind="stable")]
    keys, tightest = np.unique(pair_keys(problem.pairs[capped], problem.size), return_index=True)
    capped = capped[tightest]
    graph = scipy_graph(problem.pairs[capped], problem.upper[capped] + 1e-12, problem.size)
    ends = problem.pairs.ravel()
    partners = problem.pairs[:, ::-1].ravel()
    point_violations = np.bincount(ends, np.repeat(violations, 2), problem.size)
    strain = point_violations + np.bincount(ends, point_violations[partners], problem.size) / 100
    suspicion = (strain[problem.pairs].sum(1) + violations) * (used & (problem.lower > 0))
    for pair in np.argsort(-suspicion)[: min(_MOST_SUSPECTS, np.count_nonzero(suspicion))].tolist():
        start, end = problem.pairs[pair]
        reach = problem.lower[pair] * (1 - _CLEARLY)
        lengths, before = dijkstra(graph, False, start, True, limit=reach)
        points = [end]
        while np.isfinite(lengths[end]) and points[-1] != start:
            points.append(before[points[-1]])
        if 1 < len(points) <= _LONGEST_CYCLE:
            steps = pair_keys(np.c_[points[1:], points[:-1]], problem.size)
            return [pair, *capped[np.searchsorted(keys, steps)][::-1].tolist()]
    return []
