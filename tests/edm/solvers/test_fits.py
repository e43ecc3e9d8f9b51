import numpy as np
import pytest
from scipy import optimize

import molconf
from helpers import bounded, cloud, complete, noisy_matrix
from molconf import InputError, Problem

SIX = np.array([[1, 9], [2, 7], [5, 8], [7, 7], [9, 5], [3, 7]], float)


def shell(size, dim=3):
    points = np.random.default_rng(0).normal(size=(size, dim))
    return 7 * points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("dim", [2, 3, 5])
def test_a_cap_gives_its_centre_and_radius(dim):
    points = shell(40, dim)
    result = molconf.fit_sphere(points[points[:, 0] > 0] + 3)
    assert result.radius == pytest.approx(7, rel=1e-4)
    assert result.centre == pytest.approx(3, abs=1e-3)


def test_the_six_points_of_gander_golub_and_strebel():
    printed, default = molconf.fit_sphere(SIX, paper_model=True), molconf.fit_sphere(SIX)
    assert (printed.radius, printed.history[-1]) == pytest.approx((4.6626, 170.36), rel=1e-4)
    assert ((np.linalg.norm(SIX - default.centre, axis=1) - default.radius) ** 2).sum() < 3.4


@pytest.mark.filterwarnings("ignore:.*not symmetric")
@pytest.mark.parametrize(
    ("name", "options", "published", "printed"),
    [
        ("ekman_similarity", {"dim": 2, "similarity": True}, 0.5354, 0.5346),
        ("trading_jaccard", {}, 0.5428, 0.5418),
        ("ha30_dist", {"geodesic": 39.59}, 39.5916, 39.5910),
    ],
)
def test_the_papers_radii(data, name, options, published, printed):
    path = data / "classic" / f"{name}.csv"
    assert molconf.fit_sphere(path, **options).radius == pytest.approx(published, rel=1e-3)
    assert molconf.fit_sphere(path, paper_model=True, **options).radius == pytest.approx(
        printed, rel=1e-4
    )


def test_poles_lie_opposite():
    result = molconf.fit_sphere(complete(shell(12)), poles=[(0, 1), (2, 3)])
    assert result.coordinates[[0, 2]] == pytest.approx(-result.coordinates[[1, 3]], abs=1e-4)


def test_the_nearest_edm_is_what_a_direct_search_finds():
    problem = Problem.from_matrix(noisy_matrix(cloud(10, 2)))

    def misfit(flat):
        return ((problem.lengths(flat.reshape(-1, 2)) ** 2 - problem.target**2) ** 2).sum()

    ours = molconf.embed(problem, 2, "nearest-edm").coordinates
    assert misfit(ours) == pytest.approx(
        optimize.minimize(misfit, cloud(10, 2).ravel()).fun, rel=1e-4
    )


def test_linear_equalities_hold_or_are_refused():
    problem = complete(cloud(8))
    equal = [({(0, 1): 1.0, (0, 2): -1.0}, 0.0), ({(0, 3): 1.0}, 4.0)]
    lengths = problem.lengths(
        molconf.embed(problem, 3, "nearest-edm", equalities=equal).coordinates
    )
    assert (lengths[0], lengths[2]) == pytest.approx((lengths[1], 2), rel=1e-4)
    with pytest.raises(InputError, match="conflict"):
        molconf.embed(problem, 3, "nearest-edm", equalities=[*equal, ({(0, 3): 1.0}, 9.0)])


def test_sparse_bounds_give_a_shell():
    result = molconf.embed(bounded(shell(600), 3.0), method="fits")
    assert result.radius == pytest.approx(7, rel=0.01)
    assert np.linalg.norm(result.coordinates, axis=1) == pytest.approx(result.radius)
    assert result.notes == ()


@pytest.mark.parametrize("source", [bounded(cloud(200)), complete(cloud(40)), cloud(400)])
def test_a_solid_is_not_shell_like(source):
    assert "not shell-like" in molconf.fit_sphere(source).notes[-1]


def test_a_full_matrix_far_from_a_shell_is_warned_of_in_few_steps():
    cloud = np.random.default_rng(0).normal(size=(80, 3))
    matrix = np.linalg.norm(cloud[:, None] - cloud, axis=2)
    result = molconf.embed(molconf.Problem.from_matrix(matrix), method="fits")
    assert "not shell-like" in result.notes[0]
    assert result.iterations < 100
