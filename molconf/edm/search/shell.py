"""FITS for sparse or bounded data: the centre joins the matrix-free model as one more point."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from molconf._codes import Note
from molconf.edm.problem import unit_of
from molconf.edm.refinement.refine import Refiner
from molconf.edm.refinement.repair import as_good
from molconf.edm.refinement.weights import springs_of
from molconf.edm.result import Result, Trace
from molconf.edm.solvers.envelope import PENALTY, PenalisedModel
from molconf.numerics.arrays import Floats, Indices, Records, widen
from molconf.numerics.lbfgs import minimise
from molconf.numerics.springs import energy_of, mobility_of, spring_energies

_ITERATIONS = 3_000
_TOLERANCE = 1e-4
_THICK = 0.1  # a shell's radial scatter is less than this share of its radius


def best_sphere(points: Floats) -> tuple[Floats, float]:
    """Return the centre and radius that minimise the squared radial misses."""
    from scipy.optimize import least_squares

    middle = points.mean(0)
    size = float(points.std()) or 1.0
    scaled = (points - middle) / size

    def misses(centre: Floats) -> Floats:
        radii = np.linalg.norm(scaled - centre, axis=1)
        return radii - radii.mean()

    algebraic = np.linalg.lstsq(np.c_[2 * scaled, np.ones(len(points))], (scaled**2).sum(1))[0][:-1]
    centre = least_squares(misses, algebraic, xtol=1e-12, ftol=1e-12).x * size + middle
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())


def is_thick(points: Floats, centre: Floats, radius: float) -> bool:
    """Return whether the points scatter too far about this sphere to be called a shell."""
    scatter = float(np.linalg.norm(points - centre, axis=1).std())
    return scatter > _THICK * min(radius, 3 * float(points.std(0).max()))


def _fitted_with_centre(free: Result, centre: Floats, radius: float, limit: int) -> Trace:
    """SQREDM's model with the centre as one more point. The points come back relative to it."""
    unit = unit_of(free.problem)
    springs = Refiner(free.problem, len(centre)).all_springs
    # The penalty on an entry stiffens with its length, and the centre's entries are long.
    penalty = PENALTY / max(radius / unit, 1.0)
    start = np.r_[free.coordinates, [centre]] / unit
    solved = PenalisedModel(springs, start, penalty=penalty, centred=True).solve(limit, _TOLERANCE)
    return solved._replace(coordinates=unit * (solved.coordinates[:-1] - solved.coordinates[-1]))


def _held_on_shell(start: Floats, springs: Records, poles: Indices) -> Floats:
    """Minimise the springs over points that count only by their direction and their mean radius."""
    xyz = widen(start)
    of_springs = energy_of(springs, xyz)
    stiffness = 30 * float(springs["weight"].sum()) / len(xyz)

    def split(xyz: Floats) -> tuple[Floats, Floats]:
        radii = np.linalg.norm(xyz, axis=1, keepdims=True) + 1e-12
        return xyz / radii, radii

    def energy(xyz: Floats, gradient: Floats) -> float:
        ways, radii = split(xyz)
        placed = ways * radii.mean()
        value = of_springs(placed, gradient)
        offsets = placed[poles].sum(1)
        np.add.at(gradient, poles, 2 * stiffness * offsets[:, None])
        outward = (gradient * ways).sum(1, keepdims=True)
        gradient[:] = (gradient - outward * ways) * (radii.mean() / radii) + outward.mean() * ways
        return value + stiffness * float((offsets**2).sum())

    minimise(energy, xyz, mobility_of(springs, len(xyz), *xyz.shape), 600, 1e-7)
    ways, radii = split(xyz)
    return ways[:, : start.shape[1]] * radii.mean()


def on_a_shell(
    free: Result, poles: Sequence[tuple[int, int]] = (), limit: int | None = None
) -> Result:
    """Bring a solution found without the sphere onto one, and say if the data resist."""
    problem = free.problem
    dim = free.coordinates.shape[1]
    unit = unit_of(free.problem)
    centre, radius = best_sphere(free.coordinates)
    solved = _fitted_with_centre(free, centre, radius, limit or _ITERATIONS)
    unrefined = solved.coordinates
    springs = springs_of(problem, 0.015, 10.0, free.coordinates / unit)
    points = unit * _held_on_shell(unrefined / unit, springs, np.array(poles, int).reshape(-1, 2))
    scatter = float(np.linalg.norm(free.coordinates - centre, axis=1).std())
    loose, held = (
        spring_energies(springs, problem.lengths(xyz) / unit).sum()
        for xyz in (free.coordinates, points)
    )
    thick = is_thick(free.coordinates, centre, radius)
    strained = held > 3 * loose + as_good(problem.size) * problem.size / 10
    doubt = Note(
        "not_a_shell",
        f"The data are not shell-like: fitted freely, the points scatter by {scatter:.3g} about a"
        f" radius of {radius:.3g}, and the shell raises χ² from {loose:.3g} to {held:.3g}. Use the"
        " method sqredm.",
    )
    return replace(
        free,
        method="fits",
        coordinates=points,
        unrefined=unrefined,
        history=solved.history,
        stop=solved.stop,
        start=free.coordinates - centre,
        centre=np.zeros(dim),
        radius=float(np.linalg.norm(points[0])),
        alternatives=(),
        notes=free.notes + ((doubt,) if thick or strained else ()),
    )
