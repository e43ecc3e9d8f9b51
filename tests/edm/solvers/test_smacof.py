from itertools import permutations

import numpy as np
import pytest
from scipy import optimize
from scipy.spatial.distance import pdist, squareform
from sklearn import manifold

import molconf
from helpers import bounded, cloud, complete, noisy_matrix
from molconf import InputError, Problem
from molconf.edm.solvers.smacof import ACCELERATIONS

MATRIX = noisy_matrix(cloud(25), 0.2)
START = cloud(25, 2, seed=3)


def smacof(problem, **options):
    return molconf.embed(problem, 2, "smacof", start=START, **options)


def assert_stationary(result, weight):
    problem = result.problem

    def stress(flat):
        return weight @ (problem.lengths(flat.reshape(-1, 2)) - problem.target) ** 2

    slopes = optimize.approx_fprime(result.coordinates.ravel(), stress)
    assert np.abs(slopes).max() < 1e-2
    assert np.diff(result.history).max() <= 1e-9


@pytest.mark.parametrize("basis", [None, np.c_[np.ones(25), cloud(25, 12, seed=5)]])
def test_long_steps_do_not_carry_the_points_away(basis):
    options = {"acceleration": "optimal", "tolerance": 1e-12, "basis": basis}
    for seed in range(12):
        start = cloud(25, 2, seed)
        result = molconf.embed(Problem.from_matrix(MATRIX), 2, "smacof", start=start, **options)
        assert np.abs(result.coordinates).max() < 10 * MATRIX.max()


def test_plain_steps_are_scikit_learns():
    theirs = manifold.smacof(MATRIX, init=START, n_init=1, max_iter=10, eps=0)[0]
    ours = smacof(Problem.from_matrix(MATRIX), acceleration="none", max_iterations=10)
    assert ours.coordinates == pytest.approx(theirs)


@pytest.mark.parametrize("acceleration", ACCELERATIONS)
@pytest.mark.parametrize(("weighting", "power"), [("unit", 0), ("sammon", 1), ("elastic", 2)])
def test_stress_falls_to_a_stationary_point(acceleration, weighting, power):
    problem = Problem.from_matrix(MATRIX)
    result = smacof(problem, acceleration=acceleration, weighting=weighting, tolerance=1e-12)
    assert_stationary(result, problem.target**-power)


@pytest.mark.parametrize("acceleration", ACCELERATIONS[1:])
def test_each_acceleration_saves_iterations(acceleration):
    problem = Problem.from_matrix(noisy_matrix(cloud(25, 2), 0.2))
    counts = [
        molconf.embed(problem, 2, "smacof", acceleration=name, tolerance=1e-12).iterations
        for name in (acceleration, "none")
    ]
    assert counts[0] < counts[1]


def test_weights_and_missing_values():
    rng = np.random.default_rng(0)
    problem = (
        Problem.from_matrix(MATRIX).replace(weight=rng.random(300)).select(rng.random(300) < 0.6)
    )
    assert_stationary(smacof(problem, tolerance=1e-12), problem.weight)


def test_sparse_data_do_not_fold_over():
    points = cloud(400, 2)
    result = molconf.embed(bounded(points, 2.6, 0.01), 2, "smacof")
    assert molconf.rmsd(result.coordinates, points, mirror=True) < 0.05


def test_negative_weights():
    problem = Problem.from_matrix(MATRIX).replace(weight=np.where(np.arange(300) % 20, 1, -0.5))
    assert_stationary(smacof(problem, tolerance=1e-12), problem.weight)
    with pytest.raises(InputError, match="negative weights outweigh"):
        smacof(problem.replace(weight=np.where(np.arange(300) % 2, 0.1, -1)))


def test_a_negative_dissimilarity_draws_its_points_together():
    problem = Problem.from_matrix(MATRIX)
    result = smacof(problem.replace(distance=np.r_[-40, problem.distance[1:]]))
    assert np.diff(result.history).max() <= 1e-9
    assert problem.lengths(result.coordinates)[0] < 1e-2


def test_linear_restrictions_hold():
    basis = np.c_[np.ones(25), cloud(25)]
    result = smacof(Problem.from_matrix(MATRIX), basis=basis)
    assert basis @ np.linalg.lstsq(basis, result.coordinates)[0] == pytest.approx(
        result.coordinates
    )
    assert np.diff(result.history).max() <= 1e-9


def test_full_dimensional_scaling_is_the_lowest_of_all():
    problem = Problem.from_matrix(MATRIX)
    lowest = molconf.full_dimensional_scaling(problem).objective
    assert all(
        lowest <= molconf.embed(problem, d, "smacof").objective * (1 + 1e-6) for d in (2, 4, 9)
    )
    assert molconf.full_dimensional_scaling(complete(cloud(8))).objective < 1e-4


def test_scaling_on_a_line_beats_every_order():
    matrix = MATRIX[:6, :6]
    places = ((matrix * np.sign(np.subtract.outer(o, o))).mean(1) for o in permutations(range(6)))
    best = min(((pdist(x[:, None]) - squareform(matrix)) ** 2).sum() for x in places)
    assert molconf.unidimensional_scaling(Problem.from_matrix(matrix)).objective == pytest.approx(
        best
    )


def test_the_hessian_tells_a_minimum_from_a_saddle():
    problem = Problem.from_matrix(MATRIX)
    flat = smacof(problem, tolerance=1e-12).coordinates
    assert molconf.check_minimum(problem, flat).is_minimum
    saddle = molconf.check_minimum(problem, np.c_[flat, np.zeros(25)])
    assert saddle.step < 1e-4
    assert not saddle.is_minimum


def test_inverse_scaling_keeps_the_points_stationary():
    points = cloud(8, 2)
    distances, basis = molconf.inverse_scaling(points)
    other = distances + basis @ np.random.default_rng(0).normal(0, 0.05, basis.shape[1])
    assert basis.shape == (28, 28 - 13)
    assert molconf.check_minimum(Problem.from_matrix(squareform(other)), points).step < 1e-10
