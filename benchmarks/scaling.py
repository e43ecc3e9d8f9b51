"""SMACOF beside scikit-learn's, and robust scaling on the paper's grid."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.spatial.distance import pdist, squareform
from sklearn import manifold

import molconf
from common import run, table, timed
from molconf.numerics.arrays import Floats


def raw_stress(points: Floats, distances: Floats) -> float:
    return float(((pdist(points) - distances) ** 2).sum())


def _from_matrix(matrix: Floats, start: Floats) -> Floats:
    problem = molconf.Problem.from_matrix(matrix)
    return molconf.embed(problem, start.shape[1], "smacof", start=start).coordinates


def smacof() -> None:
    def rows() -> Iterator[Sequence[object]]:
        _from_matrix(squareform(pdist(np.eye(4))), np.eye(4)[:, :2])  # load the kernels
        for size in (1000, 2000):
            rng = np.random.default_rng(size)
            noise = rng.lognormal(0, 0.1, size * (size - 1) // 2)
            cases = {
                "3-D, 10% noise": (pdist(rng.normal(size=(size, 3))) * noise, 3),
                "10-D into 2-D": (pdist(rng.normal(size=(size, 10)) * 0.8 ** np.arange(10)), 2),
            }
            for name, (distances, dim) in cases.items():
                matrix, start = squareform(distances), rng.normal(size=(size, dim))
                peer = partial(manifold.smacof, matrix, n_components=dim, init=start, n_init=1)
                (theirs, _), slow = timed(peer)
                ours, fast = timed(partial(_from_matrix, matrix, start), 3)
                stresses = (f"{raw_stress(points, distances):.7g}" for points in (ours, theirs))
                yield size, name, *stresses, fast, slow, slow / fast

    header = ["Points", "Data", "Stress", "scikit-learn's", "Seconds", "scikit-learn's", "Ratio"]
    table("SMACOF from one random start", header, rows())


def four_points() -> None:
    """De Leeuw's four equal dissimilarities, from the two shapes that his report compares."""
    problem = molconf.Problem.from_matrix(squareform(np.full(6, 6**-0.5)))
    corners = np.exp(2j * np.pi * np.arange(3) / 3)
    shapes = {"Square": 1j ** np.arange(4), "Triangle with its centre": np.r_[corners, 0]}
    rows = (
        (name, molconf.embed(problem, 2, "smacof", start=np.c_[z.real, z.imag]).objective)
        for name, z in shapes.items()
    )
    table("Four points", ["Start", "Raw stress"], rows)


def grid_with_outliers(seed: int) -> tuple[Floats, Floats]:
    """True and measured distances on a 10 × 10 grid: noise of variance 0.1, and 12% outliers."""
    rng = np.random.default_rng(seed)
    true = pdist(np.indices((10, 10)).reshape(2, -1).T)
    measured = np.abs(true + rng.normal(0, 0.1**0.5, len(true)))
    false = rng.permutation(len(true))[: round(0.12 * len(true))]
    measured[false] += rng.uniform(0, 40, len(false))
    return true, measured


def robust() -> None:
    published = {"smacof": 52728, "rmds": 51.3}

    def rows() -> Iterator[Sequence[object]]:
        for method in ("smacof", "rmds", "hqamds", "hqmmds1", "hqmmds2", "robust"):
            stresses = []
            for true, measured in map(grid_with_outliers, range(10)):
                result = molconf.embed(molconf.Problem.from_matrix(squareform(measured)), 2, method)
                stresses.append(raw_stress(result.coordinates, true))
            figures = (f"{summary(stresses):.1f}" for summary in (np.mean, min, max))
            yield method, *figures, str(published.get(method, "")), result.seconds

    header = ["Method", "Mean raw stress", "Least", "Most", "Published", "Seconds"]
    table("The grid with 12% outliers, against the true distances, seeds 0 to 9", header, rows())


if __name__ == "__main__":
    run(smacof, four_points, robust)
