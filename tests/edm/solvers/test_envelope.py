"""SQREDM and PREEEDM run to convergence, against the papers' model written out in full."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import pdist, squareform

import molconf
from helpers import bounded, cloud
from molconf.edm.problem import unit_of
from molconf.edm.refinement.refine import Refiner
from molconf.edm.solvers.cubic import absolute_step, squared_step
from molconf.edm.solvers.envelope import PENALTY, PenalisedModel

METHODS = ["sqredm", "preeedm"]


def model_near(points, absolute):
    problem = bounded(points, keep=0.8)
    rng, dim = np.random.default_rng(1), points.shape[1]
    start = (points + rng.normal(0, 0.1, points.shape)) / unit_of(problem)
    model = PenalisedModel(Refiner(problem, dim).all_springs, start, absolute)
    model.offsets[:] = rng.normal(0, 0.02, len(points))
    return model, np.r_[model.points.ravel(), model.offsets]


@pytest.mark.parametrize("dim", [2, 3, 6])
@pytest.mark.parametrize("absolute", [False, True])
def test_the_objective_is_the_dense_one_with_the_closed_form_steps(absolute, dim):
    model, variables = model_near(cloud(30, dim), absolute)
    cone = squareform(pdist(model.points) ** 2) + model.offsets + model.offsets[:, None]
    squares, misfit = np.maximum(cone, 0) * (1 - np.eye(30)), 0.0
    for i, j, target, weight, lower, upper, *_ in model.entries().tolist():
        pull, box = weight / PENALTY, (lower**2, upper**2)
        if absolute:
            best = absolute_step(cone[i, j], pull, target, *box)
        else:
            best = squared_step(cone[i, j] - pull, pull * target, *box)
        squares[i, j] = squares[j, i] = best
        misfit += 2 * weight * abs(best**0.5 - target) ** (1 if absolute else 2)
    value = model.objective(model.entries())(variables, np.zeros_like(variables))
    assert 2 * value == pytest.approx(misfit + PENALTY / 2 * ((squares - cone) ** 2).sum(), 1e-10)


@pytest.mark.parametrize("absolute", [False, True])
def test_the_gradient_is_that_of_the_objective(absolute):
    model, variables = model_near(cloud(20), absolute)
    objective, gradient = model.objective(model.entries()), np.zeros_like(variables)
    objective(variables, gradient)
    numerical = approx_fprime(variables, lambda x: objective(x, np.zeros_like(x)), 1e-8)
    assert gradient == pytest.approx(numerical, abs=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_converged_means_that_a_thousand_more_steps_gain_under_a_hundredth(method):
    problem = bounded(cloud(400), keep=0.6)
    result = molconf.embed(problem, method=method, refine=False)
    start = result.coordinates / unit_of(problem)
    further = PenalisedModel(Refiner(problem, 3).all_springs, start, method == "preeedm")
    assert result.stop == molconf.Stop.CONVERGED
    assert further.solve(1000, tolerance=0.0).history[-1] > 0.99 * result.history[-1]


@pytest.mark.parametrize("method", METHODS)
def test_the_solver_improves_on_its_start_before_any_refinement(method):
    points = cloud(400)
    result = molconf.embed(bounded(points, keep=0.6), method=method)
    start, solved = (molconf.rmsd(x, points, mirror=True) for x in (result.start, result.unrefined))
    assert solved < 0.95 * start


def test_only_preeedm_withstands_false_pairs():
    points, rng = cloud(300), np.random.default_rng(2)
    clean = bounded(points)
    far = rng.integers(300, size=(len(clean.pairs) // 10, 2))
    far = far[np.linalg.norm(np.subtract(*points[far.T]), axis=1) > 4]
    spoilt = molconf.Problem(
        np.r_[clean.pairs, far],
        lower=np.r_[clean.lower, np.full(len(far), 1.5)],
        upper=np.r_[clean.upper, np.full(len(far), 1.9)],
    )
    start = points + rng.normal(0, 0.15, points.shape)

    def error(problem, method):
        solved = molconf.embed(problem, method=method, refine=False, start=start)
        return molconf.rmsd(solved.coordinates, points, mirror=True)

    assert error(spoilt, "preeedm") < 1.2 * error(clean, "preeedm")
    assert error(spoilt, "sqredm") > 3 * error(clean, "sqredm")


def test_sparse_fits_obeys_its_limit_and_says_why_it_stopped():
    points = np.random.default_rng(0).normal(size=(300, 3))
    problem = bounded(5 * points / np.linalg.norm(points, axis=1, keepdims=True), 2.5)
    cut_short = molconf.embed(problem, method="fits", max_iterations=3)
    assert (cut_short.stop, cut_short.iterations) == (molconf.Stop.ITERATION_LIMIT, 3)
    assert "limit of 3 iterations" in cut_short.notes[-1]
    whole = molconf.embed(problem, method="fits")
    assert whole.stop == molconf.Stop.CONVERGED
    assert whole.history[-1] < cut_short.history[-1]


def test_a_larger_penalty_holds_the_bounds_more_firmly():
    problem = bounded(cloud(100))
    soft, firm = (molconf.embed(problem, refine=False, penalty=rho) for rho in (30, 30_000))
    assert firm.violations.max() < soft.violations.max() / 3
