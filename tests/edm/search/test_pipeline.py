"""What every method promises."""

import numpy as np
import pytest

import molconf
from helpers import bounded, cloud, complete, entry, noisy_matrix, positions
from molconf import InputError, Problem
from molconf.edm.search.pipeline import METHODS


def points_for(method, size=24):
    points = cloud(size) - cloud(size).mean(0)
    return points / np.linalg.norm(points, axis=1, keepdims=True) if method == "fits" else points


@pytest.mark.parametrize("method", METHODS)
def test_exact_distances_are_recovered(method):
    points = points_for(method)
    result = molconf.embed(complete(points), method=method)
    assert molconf.rmsd(result.coordinates, points, mirror=True) < 1e-4
    assert not len(result.outliers)


@pytest.mark.parametrize("method", METHODS)
def test_scale_and_order_change_nothing_else(method):
    matrix = noisy_matrix(points_for(method), 0.03)
    order = np.random.default_rng(0).permutation(len(matrix))
    plain = molconf.embed(Problem.from_matrix(matrix), method=method).coordinates
    for factor in (1e-5, 1e6):
        scaled = molconf.embed(Problem.from_matrix(factor * matrix), method=method).coordinates
        assert molconf.rmsd(scaled / factor, plain, mirror=True) < 1e-3
    shuffled = molconf.embed(Problem.from_matrix(matrix[order][:, order]), method=method)
    assert molconf.rmsd(shuffled.coordinates, plain[order], mirror=True) < 2e-3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("points", [np.r_[cloud(7), cloud(7)[:2]], np.zeros((4, 3)), cloud(2)])
def test_coincident_and_few_points_give_finite_coordinates(method, points):
    result = molconf.embed(complete(points), method=method)
    assert result.coordinates.shape == points.shape
    assert np.isfinite(result.coordinates).all()


@pytest.mark.parametrize("dim", [1, 2, 5])
@pytest.mark.parametrize("method", ["sqredm", "preeedm", "smacof", "robust", "classical"])
def test_other_dimensions(method, dim):
    points = cloud(30, dim)
    assert (
        molconf.rmsd(molconf.embed(complete(points), dim, method).coordinates, points, mirror=True)
        < 1e-3
    )


@pytest.mark.parametrize("method", ["sqredm", "preeedm"])
def test_sparse_bounds_hold_for_the_coordinates(method):
    points = positions(entry("1A8O"))
    result = molconf.embed(bounded(points, 6.0, keep=0.5), method=method)
    errors = [
        molconf.rmsd(xyz, points, mirror=True) for xyz in (result.coordinates, result.unrefined)
    ]
    assert errors[0] < min(0.4, errors[1])
    assert result.violations.max() < 0.1
    assert result.notes == ()


def test_the_seed_fixes_the_result_and_the_threads_do_not():
    problem = bounded(cloud(700))
    first, second, other = (
        molconf.embed(problem, seed=seed, workers=workers).coordinates
        for seed, workers in ((1, 1), (1, 3), (2, 1))
    )
    assert np.array_equal(first, second)
    assert not np.array_equal(first, other)


def test_false_pairs_are_survived_and_listed():
    points = positions(entry("1A8O"))
    true, rng = bounded(points, 6.0, keep=0.5), np.random.default_rng(0)
    false = rng.integers(len(points), size=(600, 2))
    false = false[np.linalg.norm(points[false[:, 0]] - points[false[:, 1]], axis=1) > 10][:250]
    lower, upper = np.r_[true.lower, [4.0] * 250], np.r_[true.upper, [5.0] * 250]
    problem = Problem(np.r_[true.pairs, false], lower=lower, upper=upper)
    result = molconf.embed(problem, method="preeedm")
    listed = result.outliers >= len(true.pairs)
    assert molconf.rmsd(result.coordinates, points, mirror=True) < 0.5
    assert listed.sum() >= 0.95 * 250
    assert (~listed).sum() <= 0.01 * len(true.pairs)
    assert "--method preeedm" in molconf.embed(problem).notes[0]


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_a_thin_contact_is_not_taken_for_false_pairs(seed):
    points = cloud(400, seed=seed)
    whole = bounded(points, 2.0, noise=0.05, seed=seed)
    first, second = points[whole.pairs.T]
    kept = (first[:, 0] < 3.7) == (second[:, 0] < 3.7)  # two halves
    for spot, count in (([3.7, 1, 1], 40), ([3.7, 7, 7], 5)):  # a hinge, and a contact
        away = np.linalg.norm((first + second) / 2 - spot, axis=1)
        kept[np.argsort(np.where(kept, np.inf, away))[:count]] = True
    result = molconf.embed(whole.select(kept), method="preeedm")
    assert len(result.outliers) == 0
    assert molconf.rmsd(result.coordinates, points, mirror=True) < 0.25


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dim": 0}, "dim must be between 1 and 1000; got 0"),
        ({"method": "tsne"}, "method must be one of sqredm"),
        ({"weighting": "sammon"}, "sqredm has no option weighting"),
        ({"start": np.zeros((2, 3))}, r"shape \(30, 3\)"),
        ({"method": "rmds"}, "needs a distance for every pair.*sqredm"),
    ],
)
def test_options_are_checked(options, message):
    with pytest.raises(InputError, match=message):
        molconf.embed(bounded(cloud(30)), **options)


@pytest.mark.parametrize("method", ["classical", "nearest-edm", "hqamds"])
def test_dense_methods_refuse_large_problems(method):
    chain = Problem(np.c_[np.arange(6000), np.arange(1, 6001)], 1.0)
    with pytest.raises(InputError, match=r"over the limit.*sqredm"):
        molconf.embed(chain, method=method)


def test_an_iteration_limit_is_never_silent():
    result = molconf.embed(
        Problem.from_matrix(noisy_matrix(cloud(30))), 2, "smacof", max_iterations=2
    )
    assert result.stop == molconf.Stop.ITERATION_LIMIT
    assert "before it converged" in result.notes[0]
