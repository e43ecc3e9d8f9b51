"""FITS: the radii of the paper's data sets, and shells from sparse bounds."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist, squareform

import molconf
from common import data, run, table, timed
from molconf.edm.solvers.fits import fits
from molconf.edm.superposition import carry
from molconf.numerics.arrays import Floats

SIX_POINTS = np.array([[1, 9], [2, 7], [5, 8], [7, 7], [9, 5], [3, 7]], float)


def radii() -> None:
    ekman = molconf.read_problem(data("classic", "ekman_similarity.csv"), similarity=True)
    opposite = list(zip(ekman.labels[:7], ekman.labels[7:]))
    cases = [
        ("Ekman", ekman, 2, [], 0.5354),
        ("Ekman, with poles", ekman, 2, opposite, 0.5310),
        ("Trading", data("classic", "trading_jaccard.csv"), 3, [], 0.5428),
        (
            "HA30",
            molconf.read_problem(data("classic", "ha30_dist.csv"), geodesic=39.59),
            3,
            [],
            39.5916,
        ),
        ("Six points", SIX_POINTS, 2, [], 6.5673),
    ]

    def rows() -> Iterator[Sequence[object]]:
        for name, source, dim, poles, published in cases:
            default = molconf.fit_sphere(source, dim, poles=poles)
            printed = molconf.fit_sphere(source, dim, poles=poles, paper_model=True)
            figures = (published, default.radius, printed.radius, printed.history[-1])
            yield name, *(f"{value:.6g}" for value in figures), default.seconds

    header = ["Data", "Published radius", "Default", "Paper's model", "Its objective", "Seconds"]
    table("Radii", header, rows())
    circle = molconf.fit_sphere(SIX_POINTS)
    misses = np.linalg.norm(SIX_POINTS - circle.centre, axis=1) - circle.radius
    print(f"\nSum of squared radial misses of the six points: {misses @ misses:.4f}")


def circle() -> None:
    """The paper's circle (E4) is an early stop of the updates that the default finishes."""
    distances = squareform(pdist(SIX_POINTS))

    def rows() -> Iterator[Sequence[object]]:
        radius = None
        for update in range(115):
            found = fits(distances, 2, paper_model=True, guess=radius).coordinates
            radius = float(np.linalg.norm(found[0] - found[-1]))
            centre = carry(found, found[:-1], SIX_POINTS, mirror=True)[-1]
            misses = np.linalg.norm(SIX_POINTS - centre, axis=1) - radius
            if update in (0, 10, 50, 112, 113, 114):
                yield update, f"{radius:.4f}", f"{misses @ misses:.4f}"
        yield "Published", "6.5673", "3.6789"

    table("Six points", ["Updates of the guess", "Radius", "Sum of squared misses"], rows())


def buckminsterfullerene() -> Floats:
    """A truncated icosahedron with bonds of 1.43 Å."""
    golden = (1 + 5**0.5) / 2
    corners = [(0, 1, 3 * golden), (1, 2 + golden, 2 * golden), (golden, 2, 2 * golden + 1)]
    signs = list(product((1, -1), repeat=3))
    points = [np.roll(np.multiply(c, s), turn) for c, s, turn in product(corners, signs, range(3))]
    return np.unique(np.round(points, 9) + 0.0, axis=0) * 1.43 / 2


def noisy_bounds(
    points: Floats, reach: float, keep: float, noise: float, seed: int
) -> molconf.Problem:
    rng = np.random.default_rng(seed)
    pairs = cKDTree(points).query_pairs(reach, output_type="ndarray")
    pairs = pairs[rng.random(len(pairs)) < keep]
    lengths = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    below, above = np.abs(rng.normal(0, noise * np.sqrt(np.pi / 2), (2, len(pairs))))
    return molconf.Problem(
        pairs, lower=lengths * np.maximum(1 - below, 0), upper=lengths * (1 + above)
    )


def shells() -> None:
    scattered = np.random.default_rng(0).normal(size=(5000, 3))
    scattered *= 50 / np.linalg.norm(scattered, axis=1, keepdims=True)
    cases = [
        ("C60, pairs under 3 Å, 2% noise", buckminsterfullerene(), 3.0, 1.0, 0.02),
        ("C60, pairs under 4 Å, 10% noise", buckminsterfullerene(), 4.0, 1.0, 0.1),
        ("5,000 points, radius 50, half the pairs under 9, 10% noise", scattered, 9.0, 0.5, 0.1),
    ]

    def rows() -> Iterator[Sequence[object]]:
        for name, points, *settings in cases:
            radius, errors = np.linalg.norm(points[0]), []
            for seed in range(5):
                problem = noisy_bounds(points, *settings, seed)
                result, seconds = timed(
                    lambda problem=problem: molconf.embed(problem, method="fits")
                )
                errors.append(abs(result.radius / radius - 1))
            yield name, f"{np.mean(errors):.2%}", f"{max(errors):.2%}", seconds

    table(
        "Shells, seeds 0 to 4", ["Case", "Mean error of the radius", "Largest", "Seconds"], rows()
    )


if __name__ == "__main__":
    run(radii, circle, shells)
