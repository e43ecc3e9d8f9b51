"""One call for every method."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from molconf import _limits
from molconf._codes import Note
from molconf._errors import InputError, listing, require_choice, require_count, require_range
from molconf.edm.problem import Problem, require_connected, require_positive, unit_of
from molconf.edm.result import Result, Stop, Trace
from molconf.edm.search.shell import best_sphere, is_thick, on_a_shell
from molconf.edm.search.sparse import search
from molconf.edm.solvers import rmds
from molconf.edm.solvers.classical import (
    classical_scaling,
    classical_start,
    full_matrix,
    is_complete,
)
from molconf.edm.solvers.fits import Equality, fits
from molconf.edm.solvers.robust import robust
from molconf.edm.solvers.smacof import ACCELERATIONS, WEIGHTINGS, smacof
from molconf.edm.solvers.stress import Stress
from molconf.edm.superposition import carry
from molconf.numerics.arrays import Floats
from molconf.numerics.threads import Progress, silent, using_threads

Seed = int | np.random.Generator | None

_HALF_QUADRATIC = ("estimator", "sparsity", "shrinkage", "kernel_size")
_OPTIONS = {
    "sqredm": ("refine", "paper_iteration", "penalty"),
    "preeedm": ("refine", "paper_iteration", "penalty"),
    "fits": ("poles", "equalities", "paper_model"),
    "nearest-edm": ("equalities",),
    "classical": (),
    "smacof": ("acceleration", "weighting", "basis", "tolerance"),
    "robust": (),
    "rmds": ("sparsity",),
    "hqamds": _HALF_QUADRATIC,
    "hqmmds1": _HALF_QUADRATIC,
    "hqmmds2": _HALF_QUADRATIC,
}
METHODS = tuple(_OPTIONS)
_WEIGHING = ("sqredm", "preeedm", "smacof", "robust")  # they never see a pair of weight 0
_MOST_DIMENSIONS = 1_000
DENSE_FITS = 200
_SMALL_FITS = 32
_MOST_POLE_EQUALITIES = 2_000
_SPARSE_RATIO = 10  # a problem is sparse if its squared size exceeds its pairs so many times


def embed(
    problem: Problem,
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
    """Find coordinates for the points of a problem. See `molconf.embed` for the arguments."""
    began = time.perf_counter()
    origin = _checked(problem, dim, method, start, max_iterations, options)
    if isinstance(seed, int):
        require_count("seed", seed, 0)
    rng = np.random.default_rng(seed)
    whole = problem
    used = problem.weight != 0
    if method in _WEIGHING and not used.all():
        problem = whole.select(used)
    with using_threads(workers):
        if method in ("sqredm", "preeedm"):
            result = search(
                problem,
                dim,
                method,
                rng,
                start=origin,
                max_iterations=max_iterations,
                progress=progress,
                **options,
            )
        else:
            progress(f"Running {method}", 0.1)
            result = _without_bounds(problem, dim, method, rng, origin, max_iterations, options)
    if problem is not whole:
        result = replace(result, problem=whole, outliers=np.flatnonzero(used)[result.outliers])
    notes = result.notes
    if result.stop == Stop.ITERATION_LIMIT and (result.unrefined is None or method == "fits"):
        notes += (
            Note(
                "iteration_limit",
                f"{method} reached its limit of {result.iterations} iterations before it"
                " converged.",
            ),
        )
    if problem.anchors and result.unrefined is None:
        may_rescale = bool(options.get("paper_iteration")) and len(problem.anchors) > dim
        result = replace(result, coordinates=_on_anchors(problem, result.coordinates, may_rescale))
    if 0 < len(problem.anchors) <= dim:
        notes += (
            (
                Note(
                    "few_anchors",
                    f"{len(problem.anchors)} anchors cannot fix a frame in {dim} dimensions;"
                    f" {dim + 1} are needed.",
                )
            ),
        )
    return replace(result, seconds=time.perf_counter() - began, notes=notes)


def _on_anchors(problem: Problem, points: Floats, may_rescale: bool) -> Floats:
    """Shortest paths through noisy distances are too short, so the papers' fit also rescales."""
    anchors = list(problem.anchors)
    known = np.array(list(problem.anchors.values()))
    centre = known.mean(0)
    placed = carry(points, points[anchors], known, mirror=True) - centre
    if may_rescale and (size := (placed[anchors] ** 2).sum()):
        placed *= (placed[anchors] * (known - centre)).sum() / size
    return placed + centre


def _checked(
    problem: Problem,
    dim: int,
    method: str,
    start: ArrayLike | None,
    limit: int | None,
    options: dict[str, Any],
) -> Floats | None:
    require_count("dim", dim, 1, _MOST_DIMENSIONS)
    require_choice("method", method, METHODS)
    require_count("max_iterations", 1 if limit is None else limit)
    if unknown := [name for name in options if name not in _OPTIONS[method]]:
        raise InputError(
            f"The method {method} has no option {listing(unknown)}. It takes:"
            f" {listing(_OPTIONS[method]) or 'none'}."
        )
    if (problem.anchors or problem.radio_range) and method not in ("sqredm", "preeedm"):
        raise InputError(
            f"The method {method} cannot hold anchors or a radio range. Use sqredm or preeedm."
        )
    if any(position.shape != (dim,) for position in problem.anchors.values()):
        width = next(iter(problem.anchors.values())).size
        raise InputError(
            f"The anchors have {width} coordinates but dim is {dim}. Set dim to {width}."
        )
    if method != "smacof":
        require_positive(problem, method)
    require_connected(problem)
    origin = None if start is None else np.array(start, float)
    if origin is not None and (
        origin.shape != (problem.size, dim) or not np.isfinite(origin).all()
    ):
        raise InputError(
            f"start must be finite and of shape {(problem.size, dim)}; got shape {origin.shape}."
        )
    return origin


def _without_bounds(
    problem: Problem,
    dim: int,
    method: str,
    rng: np.random.Generator,
    start: Floats | None,
    limit: int | None,
    options: dict[str, Any],
) -> Result:
    if method == "fits":
        return _fits(problem, dim, rng, start, limit, **options)
    outliers = np.zeros(0, bool)
    if method == "classical":
        return Result(
            problem=problem,
            method=method,
            coordinates=classical_scaling(full_matrix(problem, method) ** 2, dim),
            notes=_unused(problem, method),
        )
    if method == "nearest-edm":
        distances = full_matrix(problem, method, _limits.EIGEN_POINTS)
        trace = fits(distances, dim, sphere=False, limit=limit or 3_000, **options)
    elif method == "smacof":
        trace = _smacof(
            problem,
            _start(problem, dim, "sqredm", rng) if start is None else start,
            limit,
            **options,
        )
    elif method == "robust":
        trace, outliers = robust(
            problem, _start(problem, dim, "preeedm", rng) if start is None else start, limit
        )
    else:
        full_matrix(problem, method)
        origin = classical_start(problem, dim) if start is None else start
        trace, outliers = rmds.rmds(problem, method, origin, rmds.Tuning(**options), limit or 5_000)
    return Result(
        problem=problem,
        method=method,
        outliers=np.flatnonzero(outliers),
        notes=_unused(problem, method),
        **trace._asdict(),
    )


def _unused(problem: Problem, method: str) -> tuple[str, ...]:
    notes = []
    if problem.lower.any() or np.isfinite(problem.upper).any():
        notes.append(
            Note(
                "bounds_unused",
                f"{method} fits one distance a pair and does not enforce bounds; sqredm does.",
            )
        )
    if method not in ("smacof", "robust") and np.ptp(problem.weight):
        notes.append(Note("weights_unused", f"{method} does not use the weights; smacof does."))
    return tuple(notes)


def _start(problem: Problem, dim: int, method: str, rng: np.random.Generator) -> Floats:
    """Return a start. Where most pairs are missing, the sparse pipeline makes it.

    Classical scaling folds over there.
    """
    if (
        _SPARSE_RATIO * len(problem.pairs) < problem.size**2
        and min(problem.target.min(), problem.weight.min()) >= 0
    ):
        return search(problem, dim, method, rng).coordinates
    points = classical_start(problem, dim)
    return points + rng.normal(0, 1e-9 * unit_of(problem), points.shape)  # parts coincident points


def _smacof(
    problem: Problem,
    start: Floats,
    limit: int | None,
    acceleration: str = "extrapolated",
    weighting: str = "unit",
    basis: ArrayLike | None = None,
    tolerance: float = 1e-6,
) -> Trace:
    require_choice("acceleration", acceleration, ACCELERATIONS)
    require_choice("weighting", weighting, WEIGHTINGS)
    require_range("tolerance", tolerance, 0, 1)
    restriction = None if basis is None else np.asarray(basis, float)
    if restriction is not None and (restriction.ndim != 2 or len(restriction) != problem.size):
        raise InputError(
            f"basis needs a row for each of {problem.size} points; got shape {restriction.shape}."
        )
    stress = Stress(problem, weighting, restriction)
    return smacof(stress, start, acceleration, limit or 3_000, tolerance)


def _fits(
    problem: Problem,
    dim: int,
    rng: np.random.Generator,
    start: Floats | None,
    limit: int | None,
    poles: Sequence[tuple[int, int]] = (),
    equalities: Sequence[Equality] = (),
    paper_model: bool = False,
) -> Result:
    require_count("dim", dim, 2)
    if any(a == b or not (0 <= a < problem.size and 0 <= b < problem.size) for a, b in poles):
        raise InputError(
            f"Poles must be two different point numbers from 0 to {problem.size - 1}; got"
            f" {list(poles)}."
        )
    plain = not _unused(problem, "fits") and problem.size <= DENSE_FITS and is_complete(problem)
    plain = plain and len(poles) * problem.size <= _MOST_POLE_EQUALITIES
    if plain and problem.size > _SMALL_FITS:  # far from a shell, the dense iteration crawls
        rough = classical_start(problem, dim)
        plain = not is_thick(rough, *best_sphere(rough))
    if not (plain or equalities or paper_model):
        return on_a_shell(
            search(problem, dim, "sqredm", rng, start=start, surface=True), poles, limit
        )
    distances = full_matrix(
        problem, "fits with equalities or the paper's model", _limits.EIGEN_POINTS
    )
    trace = fits(
        distances,
        dim,
        poles=poles,
        equalities=equalities,
        paper_model=paper_model,
        limit=limit or 3_000,
    )
    points = trace.coordinates[:-1] - trace.coordinates[-1]
    radius = float(np.linalg.norm(points, axis=1).mean())
    result = Result(
        problem=problem,
        method="fits",
        centre=np.zeros(dim),
        radius=radius,
        **trace._replace(coordinates=points)._asdict(),
    )
    free = np.mean((problem.lengths(classical_scaling(distances**2, dim)) - problem.target) ** 2)
    held = result.objective / problem.weight.sum()
    if held > 2 * free + (0.03 * unit_of(problem)) ** 2:
        note = Note(
            "not_a_shell",
            f"The data are not shell-like: the sphere raises the typical error from {free**0.5:.3g}"
            f" to {held**0.5:.3g}.",
        )
        return replace(result, notes=(note,))
    return result
