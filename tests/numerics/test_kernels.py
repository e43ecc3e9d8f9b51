import numpy as np
import pytest
from scipy import optimize, sparse

from helpers import bounded, cloud
from molconf.edm.refinement.weights import springs_of
from molconf.numerics.arrays import widen
from molconf.numerics.cells import gather, grid_of
from molconf.numerics.graph import farthest_first, graph_of
from molconf.numerics.lbfgs import minimise
from molconf.numerics.springs import energy_of


@pytest.mark.parametrize(("dim", "inverse_scale"), [(3, 0.0), (3, 0.5), (6, 0.0)])
def test_spring_forces_are_the_energy_gradient(dim, inverse_scale):
    springs = springs_of(bounded(cloud(12)), 0.03, 2.0)
    springs["inverse_scale"] = inverse_scale
    xyz = widen(cloud(12, dim, seed=1))
    energy, gradient = energy_of(springs, xyz), np.zeros_like(xyz)
    energy(xyz, gradient)
    numeric = optimize.approx_fprime(
        xyz.ravel(), lambda flat: energy(flat.reshape(xyz.shape), np.zeros_like(xyz)), 1e-7
    )
    assert gradient.ravel() == pytest.approx(numeric, rel=1e-3, abs=1e-2)


def test_lbfgs_finds_the_rosenbrock_minimum():
    def energy(x, gradient):
        gradient[:] = optimize.rosen_der(x)
        return optimize.rosen(x)

    x = np.full(6, 0.3)
    minimise(energy, x, np.full(6, 1e-3), 1000, 1e-12)
    assert x == pytest.approx(1, abs=1e-5)


def test_shortest_paths_agree_with_scipy():
    springs = springs_of(bounded(cloud(200)), 0.03, 2.0)
    landmarks, paths = farthest_first(graph_of(springs, 200), 0, 5)
    links = sparse.coo_array((springs["target"], (springs["first"], springs["second"])), (200, 200))
    assert paths == pytest.approx(sparse.csgraph.dijkstra(links, False, landmarks))


def test_the_grid_finds_every_near_point_once():
    xyz, found = widen(cloud(500) - 4), np.zeros(500, np.int64)
    grid = grid_of(xyz, 500, 1.5)
    for point in range(0, 500, 25):
        listed = found[: gather(grid, xyz, point, found)].tolist()
        near = np.flatnonzero(np.linalg.norm(xyz - xyz[point], axis=1) < 1.5)
        assert len(set(listed)) == len(listed)
        assert set(listed) >= set(near)
