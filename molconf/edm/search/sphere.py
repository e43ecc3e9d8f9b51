"""The circle or sphere through given points, in their own frame."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from molconf._codes import Note
from molconf.edm.problem import Problem, problem_from_points
from molconf.edm.result import Result
from molconf.edm.search.pipeline import DENSE_FITS, embed
from molconf.edm.search.shell import best_sphere, is_thick
from molconf.edm.superposition import carry
from molconf.numerics.arrays import Floats, pair_lengths


def sphere_through(
    points: Floats,
    labels: Sequence[str],
    dim: int,
    poles: Sequence[tuple[int, int]],
    paper_model: bool,
) -> Result:
    """Fit a sphere to `points` of shape (points, dim), by FITS on all their distances.

    For many points it takes the geometric fit that FITS approximates.
    """
    size, width = points.shape
    if size <= DENSE_FITS or poles or paper_model or dim != width:
        result = embed(
            problem_from_points(points, labels), dim, "fits", poles=poles, paper_model=paper_model
        )
        if dim != width:
            return result
        placed = carry(
            np.r_[result.coordinates, np.zeros((1, dim))], result.coordinates, points, mirror=True
        )
        return replace(
            result, coordinates=placed[:-1], centre=placed[-1], start=None, unrefined=None
        )
    centre, radius = best_sphere(points)
    radii = np.linalg.norm(points - centre, axis=1, keepdims=True) + 1e-300
    first = np.arange(size)
    second = (np.arange(size) + 1 + np.random.default_rng(0).integers(size - 1, size=size)) % size
    sample = Problem(np.c_[first, second], pair_lengths(points, first, second), labels=labels)
    note = Note(
        "not_a_shell",
        f"The points are not shell-like: they scatter by {radii.std():.3g} about a radius of"
        f" {radius:.3g}.",
    )
    return Result(
        problem=sample,
        method="fits",
        coordinates=centre + (points - centre) / radii * radius,
        centre=centre,
        radius=radius,
        notes=(note,) if is_thick(points, centre, radius) else (),
    )
