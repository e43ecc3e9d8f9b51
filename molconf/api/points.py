"""The calls on plain points: read a problem, solve it, and fit a sphere."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial.distance import is_valid_y, squareform

from molconf._errors import InputError, listing, require_count, warn
from molconf.edm.problem import Problem
from molconf.edm.result import Result
from molconf.edm.search import pipeline
from molconf.edm.search.pipeline import Seed
from molconf.edm.search.sphere import sphere_through
from molconf.io.inputs import Input, choice_of
from molconf.io.restraints.contacts import RR
from molconf.io.tables.point_pairs import read_plain_pairs
from molconf.io.tables.points import points_header, read_points
from molconf.io.tables.problem import TABLE, as_chords, problem_from
from molconf.io.text.files import FilePath
from molconf.numerics.arrays import Floats
from molconf.numerics.threads import Progress, silent


def read_problem(
    path: FilePath,
    *,
    similarity: bool = False,
    geodesic: float | None = None,
    anchors: FilePath | None = None,
    radio_range: float | None = None,
) -> Problem:
    """Read pairs of points, pairs of atoms, a matrix, or points (for all their distances).

    Args:
        similarity: The values are similarities up to 1, and a distance is 1 minus one.
        geodesic: The values run along a sphere of this radius, and become chords.
        anchors: A table of points whose positions are known.
        radio_range: Measured pairs are closer than this, and all others farther.

    Examples:
        >>> problem = read_problem("pairs.csv", anchors="anchors.csv")  # doctest: +SKIP
    """
    source = Input(path)
    if source.format not in (TABLE, RR):
        raise InputError(
            f"{source.name} is not a table; it reads as {source.format.name}. Use molconf fold, or"
            " molconf restraints to make a table."
        )
    plain = None if similarity else read_plain_pairs(source.text)
    problem = plain or problem_from(source.table, similarity)
    if geodesic is not None:
        problem = as_chords(problem, geodesic)
    if anchors is not None:
        labels, positions = read_points(Input(anchors).table)
        # An anchor that hears no sensor is in no pair, but still keeps the sensors away.
        known = set(problem.labels)
        if not known & set(labels):
            raise InputError(
                f"{anchors}: none of its ids ({listing(labels, 3)}) is in {source.name}. Use the"
                " same ids in both."
            )
        folded = {label.casefold().strip(): label for label in known}
        for label in (label for label in labels if label not in known):
            if twin := folded.get(label.casefold()):
                warn(
                    f"{anchors}: the anchor {label!r} is in no pair, but {twin!r} is. Use one"
                    " spelling."
                )
        if (tied := len(known & set(labels))) <= positions.shape[1] and tied < len(labels):
            warn(
                f"{anchors}: only {tied} anchors are in a pair, which cannot fix a"
                f" {positions.shape[1]}-D frame."
            )
        everyone = [*problem.labels, *(label for label in labels if label not in known)]
        number = {label: k for k, label in enumerate(everyone)}
        problem = problem.replace(
            labels=everyone,
            size=len(everyone),
            anchors=dict(zip(map(number.__getitem__, labels), positions)),
        )
    if radio_range is not None:
        problem = problem.replace(radio_range=radio_range)
    return problem


def embed(
    problem: Any,
    dim: int = 3,
    method: str = "sqredm",
    seed: Seed = 0,
    *,
    start: ArrayLike | None = None,
    max_iterations: int | None = None,
    workers: int | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Result:
    """Find coordinates for the points of a problem.

    Args:
        problem: A `Problem`; a square or condensed matrix of distances; or a table's path.
        method: One of sqredm, preeedm, fits, nearest-edm, classical, smacof, robust, rmds,
            hqamds, hqmmds1 and hqmmds2.
        start: Coordinates to begin from, in place of the method's own start.
        workers: Threads to use; the result does not depend on it.
        progress: Called with a stage's name and the share of the work that is done.
        options: The method's own, as docs/python.md lists them.

    Examples:
        >>> triangle = embed([[0, 3, 4], [3, 0, 5], [4, 5, 0]], dim=2)
        >>> triangle.problem.lengths(triangle.coordinates).round(4)
        array([3., 4., 5.])
    """
    settings: dict[str, Any] = {
        "start": start,
        "max_iterations": max_iterations,
        "workers": workers,
    }
    return pipeline.embed(
        _as_problem(problem), dim, method, seed, progress=progress, **settings, **options
    )


def _as_problem(source: Any) -> Problem:
    if isinstance(source, Problem):
        return source
    if isinstance(source, np.ndarray | list | tuple) or sparse.issparse(source):
        return Problem.from_matrix(_square(source))
    if (
        isinstance(source, str | os.PathLike)
        or hasattr(source, "to_csv")
        or hasattr(source, "read")
    ):
        return read_problem(source)
    raise InputError(
        f"embed takes a Problem, a matrix or a table's path, not {type(source).__name__}. Give one."
    )


def _square(matrix: Any) -> Any:
    """Return a matrix as it is, and the result of SciPy's pdist as a square one."""
    is_condensed = np.ndim(matrix) == 1 and is_valid_y(np.asarray(matrix))
    return squareform(matrix) if is_condensed else matrix


def _points_in(source: Input) -> tuple[Sequence[str], Floats] | None:
    if source.format.holds == "structure":
        structure = source.structure(choice_of(model=1))
        return structure.molecule.labels, structure.coordinates[0]
    return read_points(source.table) if points_header(source.table) is not None else None


def fit_sphere(
    source: Any,
    dim: int | None = None,
    *,
    similarity: bool = False,
    geodesic: float | None = None,
    poles: Sequence[tuple[Any, Any]] = (),
    paper_model: bool = False,
    seed: Seed = 0,
) -> Result:
    """Place points on a circle or sphere of unknown centre and radius, by FITS.

    Args:
        source: A `Problem`, a table, a structure, or an array of points. Given points keep
            their frame.
        dim: By default 3, or as many as given points have.
        similarity, geodesic: As in `read_problem`.
        poles: Pairs of labels that must lie opposite each other.
        paper_model: Keep the published model's pull of the radius towards d_max/2.

    Examples:
        >>> round(fit_sphere([(2, 0), (0, 2), (-2, 0), (0, -2)]).radius, 2)
        2.0
    """
    labelled_points: tuple[Sequence[str], Floats] | None = None
    if isinstance(source, np.ndarray | list):
        labelled_points = [str(k) for k in range(len(source))], np.array(source, float)
    elif not isinstance(source, Problem):
        labelled_points = _points_in(Input(source))
    if labelled_points is None:
        problem = (
            source
            if isinstance(source, Problem)
            else read_problem(source, similarity=similarity, geodesic=geodesic)
        )
        return embed(
            problem,
            3 if dim is None else dim,
            "fits",
            seed,
            poles=_numbered(poles, problem.labels),
            paper_model=paper_model,
        )
    labels, points = labelled_points
    if (
        points.ndim != 2
        or len(points) < 3
        or not np.isfinite(points).all()
        or not np.ptp(points, axis=0).any()
    ):
        raise InputError("A sphere needs three or more different, finite points, one in each row.")
    if similarity or geodesic:
        raise InputError(
            "--similarity and --geodesic describe distances, but these are points. Drop the option."
        )
    require_count("dim", dim := points.shape[1] if dim is None else dim, 2)
    return sphere_through(points, labels, dim, _numbered(poles, labels), paper_model)


def _numbered(poles: Sequence[tuple[Any, Any]], labels: Sequence[str]) -> list[tuple[int, int]]:
    number = {label: k for k, label in enumerate(labels)}
    if unknown := [end for pair in poles for end in pair if str(end) not in number]:
        raise InputError(
            f"The poles name {listing(unknown)}, but the points are {listing(labels, 20)}. Use"
            " their labels."
        )
    return [(number[str(a)], number[str(b)]) for a, b in poles]
