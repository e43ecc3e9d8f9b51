import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import molconf
from molconf import InputError, Problem
from molconf.edm.solvers import estimators
from molconf.edm.solvers.rmds import solve_weighted

TRUE = pdist(np.indices((10, 10)).reshape(2, -1).T)
RNG = np.random.default_rng(0)
EXCESS = RNG.uniform(0, 40, len(TRUE)) * (RNG.random(len(TRUE)) < 0.12)
GRID = Problem.from_matrix(squareform(np.abs(TRUE + RNG.normal(0, 0.1**0.5, len(TRUE))) + EXCESS))

POTENTIALS = {
    "l2": lambda x, a: x**2 / 2,
    "l1": lambda x, a: x,
    "lp": lambda x, a: x**a / a,
    "l1-l2": lambda x, a: 2 * np.sqrt(1 + x**2 / 2),
    "log-cosh": lambda x, a: np.log(np.cosh(a * x)),
    "huber": lambda x, a: np.where(x < a, x**2 / 2, a * x - a**2 / 2),
    "fair": lambda x, a: a**2 * (x / a - np.log1p(x / a)),
    "welsch": lambda x, a: -(a**2) / 2 * np.exp(-((x / a) ** 2)),
    "cauchy": lambda x, a: a**2 / 2 * np.log1p((x / a) ** 2),
    "geman-mcclure": lambda x, a: x**2 / (2 + 2 * x**2),
    "tukey": lambda x, a: -(a**2) / 6 * np.maximum(1 - (x / a) ** 2, 0) ** 3,
}


def raw_stress(method, problem=GRID, **options):
    return ((pdist(molconf.embed(problem, 2, method, **options).coordinates) - TRUE) ** 2).sum()


@pytest.mark.parametrize("name", estimators.WEIGHTS)
def test_each_weight_is_its_potentials_slope_over_x(name):
    x, potential = np.linspace(0.1, 4, 20), POTENTIALS[name]
    slope = (potential(x + 1e-6, 1.4) - potential(x - 1e-6, 1.4)) / 2e-6
    assert estimators.WEIGHTS[name](x, 1.4) == pytest.approx(slope / x, abs=1e-6)


def test_the_linear_time_solve_is_the_dense_one():
    weights, pulls = RNG.random((9, 1)), RNG.normal(size=(9, 2))
    pulls -= pulls.mean(0)
    laplacian = 9 * np.eye(9) - 1
    weighted = laplacian @ np.diag(weights[:, 0])
    dense = np.linalg.solve(weighted @ laplacian + 3 * np.eye(9), weighted @ pulls)
    assert solve_weighted(weights, pulls, 3.0) == pytest.approx(dense)


def test_the_methods_rank_as_published():
    plain = raw_stress("rmds")
    assert raw_stress("smacof") > 30_000
    assert 40 < plain < 65
    assert all(raw_stress(method) < 0.75 * plain for method in ("hqamds", "hqmmds1", "hqmmds2"))
    assert raw_stress("robust") < 0.55 * plain


@pytest.mark.parametrize("name", estimators.WEIGHTS)
def test_every_estimator_withstands_the_outliers(name):
    assert raw_stress("hqmmds2", estimator=name) < 65


def test_an_estimator_without_an_additive_form_is_refused():
    with pytest.raises(InputError, match="no additive form"):
        raw_stress("hqamds", estimator="lp")


def test_rmds_never_raises_its_objective():
    history = molconf.embed(GRID, 2, "rmds").history
    assert np.diff(history).max() <= 1e-9 * history[0]


def test_robust_lists_the_outliers_even_with_pairs_missing():
    kept = np.random.default_rng(1).random(len(TRUE)) < 0.6
    listed = np.isin(np.arange(kept.sum()), molconf.embed(GRID.select(kept), 2, "robust").outliers)
    assert listed[EXCESS[kept] > 3].all()
    assert listed[EXCESS[kept] == 0].mean() < 0.005
