"""The matrix-free SQREDM and PREEEDM against the papers' dense iterations."""

import tracemalloc
from itertools import islice

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import molconf
from helpers import bounded, cloud
from molconf.edm.solvers import penalty
from molconf.edm.solvers.preeedm import preeedm
from molconf.edm.solvers.sqredm import sqredm

SIZE, SCALE, RHO = 40, 6.0, 30.0


def project(squares):
    """The nearest matrix whose centred part is that of points in three dimensions."""
    centring = np.eye(SIZE) - 1 / SIZE
    centred = centring @ squares @ centring
    values, vectors = np.linalg.eigh(-centred)
    return squares - centred - (vectors[:, -3:] * np.maximum(values[-3:], 0)) @ vectors[:, -3:].T


def roots(*coefficients):
    return [
        root.real**2 for root in np.roots(coefficients) if abs(root.imag) < 1e-12 and root.real > 0
    ]


def squared_entry(z, target, lower, upper):
    rho = np.sqrt(SIZE)
    return np.clip(max(roots(1, 0, 1 / rho - z, -target / rho)), lower, upper)


def absolute_entry(z, target, lower, upper):
    candidates = [
        lower,
        upper,
        target**2,
        *roots(1, 0, -z, 0.5 / RHO),
        *roots(1, 0, -z, -0.5 / RHO),
    ]
    return min(
        np.clip(candidates, lower, upper),
        key=lambda x: (x - z) ** 2 / 2 + abs(x**0.5 - target) / RHO,
    )


def dense_iterates(problem, start, entry, floor):
    projection = squareform(pdist(start) ** 2)
    while True:
        squares = np.maximum(projection, floor)
        np.fill_diagonal(squares, 0.0)
        for (i, j), *given in zip(problem.pairs, problem.target, problem.lower, problem.upper):
            target, lower, upper = np.divide(given, SCALE)
            squares[i, j] = squares[j, i] = entry(projection[i, j], target, lower**2, upper**2)
        projection = project(squares)
        yield projection, ((squares - projection) ** 2).sum() / 2


def case(floor=0.0):
    points = cloud(SIZE)
    problem = bounded(points, keep=0.7)
    start = (points + np.random.default_rng(1).normal(0, 0.5, points.shape)) / SCALE
    return problem, start, penalty.Iterate(start, penalty.entries_of(problem, SCALE), floor)


METHODS = [(sqredm, squared_entry), (lambda iterate: preeedm(iterate, RHO), absolute_entry)]


@pytest.mark.parametrize("floor", [0.0, 0.04])
@pytest.mark.parametrize(("method", "entry"), METHODS)
def test_the_iterates_are_the_dense_ones(method, entry, floor, monkeypatch):
    monkeypatch.setattr(penalty, "_EIGEN_TOLERANCE", 1e-13)
    problem, start, iterate = case(floor)
    first, second = np.indices((SIZE, SIZE)).reshape(2, -1)
    for _, (projection, gap) in islice(
        zip(method(iterate), dense_iterates(problem, start, entry, floor)), 25
    ):
        assert iterate.projected(first, second) == pytest.approx(projection.ravel(), abs=1e-9)
        assert iterate.gap == pytest.approx(gap, rel=1e-6)


@pytest.mark.parametrize("method", [method for method, _ in METHODS])
def test_the_penalised_objective_never_rises(method):
    values = np.array([value for value, _ in islice(method(case()[2]), 200)])
    assert np.diff(values).max() <= 1e-9
    assert values[-1] < 0.9 * values[0]


@pytest.mark.parametrize("method", ["sqredm", "preeedm"])
def test_the_papers_stopping_rule_ends_the_unrefined_run(method):
    points = cloud(100)
    result = molconf.embed(bounded(points), method=method, refine=False, paper_iteration=True)
    assert result.stop == molconf.Stop.CONVERGED
    assert molconf.rmsd(result.coordinates, points, mirror=True) < 0.3


def test_memory_stays_far_below_a_square_matrix():
    molconf.embed(bounded(cloud(300)))
    problem = bounded(cloud(8000), 1.9)
    tracemalloc.start()
    molconf.embed(problem, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 8000**2 / 3
