"""What every solver returns."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from html import escape
from typing import Any, NamedTuple

import numpy as np

from molconf._codes import Note, codes_of
from molconf.edm.problem import Problem, binding_pairs
from molconf.numerics.arrays import Floats, Indices

_NOTABLE_PART = 10  # points; smaller parts, like side chains, nearly always have some freedom


class Stop(StrEnum):
    """Why an iteration ended."""

    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration limit"


class Trace(NamedTuple):
    """Where a solver ended, and its objective on the way."""

    coordinates: Floats
    history: Floats
    stop: Stop


@dataclass(frozen=True, eq=False)
class Alternative:
    """Evidence that the data allow another shape: it fits about as well.

    Attributes:
        motion: "flip" (a mirror image of the part) or "hinge" (a rotation of it).
        points: The part that moves.
        positions: Where those points lie in the other shape.
        shift: Their root-mean-square displacement.
        cost: The rise in χ² that the other shape pays.
    """

    motion: str
    points: Indices
    positions: Floats
    shift: float
    cost: float


def _no_indices() -> Indices:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Coordinates for a problem, and how they were reached.

    Attributes:
        coordinates: Of shape (points, dim).
        history: The solver's own objective at each iteration.
        start: The coordinates that sqredm or preeedm began from.
        unrefined: The solver's coordinates, if refinement followed.
        outliers: The pairs judged false, as indices into `problem.pairs`.
        loose: The points with too few pairs to fix them.
        alternatives: Parts that can flip or hinge, the largest effect first.
        centre, radius: The sphere, for the method fits.
    """

    problem: Problem
    coordinates: Floats
    method: str
    stop: Stop = Stop.CONVERGED
    seconds: float = 0.0
    history: Floats = field(default_factory=lambda: np.zeros(0))
    start: Floats | None = None
    unrefined: Floats | None = None
    outliers: Indices = field(default_factory=_no_indices)
    loose: Indices = field(default_factory=_no_indices)
    alternatives: tuple[Alternative, ...] = ()
    centre: Floats | None = None
    radius: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def iterations(self) -> int:
        return len(self.history)

    @property
    def objective(self) -> float:
        """The weighted raw stress of these coordinates, without the outliers."""
        problem = self.problem
        weight = np.where(binding_pairs(problem), problem.weight, 0.0)
        weight[self.outliers] = 0.0
        return float(weight @ (problem.lengths(self.coordinates) - problem.target) ** 2)

    @property
    def violations(self) -> Floats:
        """How far each pair lies outside its bounds."""
        return self.problem.violations(self.coordinates)

    def summary(self) -> dict[str, Any]:
        """Return the figures as plain data, which `--json` prints."""
        problem = self.problem
        violations = np.delete(self.violations, self.outliers)
        summary: dict[str, Any] = {
            "points": problem.size,
            "pairs": len(problem.pairs),
            "dim": self.coordinates.shape[1],
            **{name: getattr(self, name) for name in ("method", "iterations", "stop", "seconds")},
            "stress": self.objective,
            "largest_violation": float(violations.max(initial=0.0)),
            "outliers": [problem.describe(pair) for pair in self.outliers],
            "loose_points": [problem.labels[point] for point in self.loose],
            "alternatives": [
                {
                    "motion": other.motion,
                    "points": [problem.labels[k] for k in other.points],
                    "shift": other.shift,
                    "cost": other.cost,
                }
                for other in self.alternatives
            ],
            "notes": list(self.notes),
        }
        if self.unrefined is not None:
            summary["unrefined_stress"] = replace(self, coordinates=self.unrefined).objective
        if self.centre is not None:
            summary |= {"radius": self.radius, "centre": self.centre.tolist()}
        if parts := [other for other in self.alternatives if is_notable(other, problem.size)]:
            summary["notes"].append(
                doubt_about(parts[0], f"points (such as {problem.labels[parts[0].points[0]]})")
            )
        return summary | {"note_codes": codes_of(summary["notes"])}

    def _repr_html_(self) -> str:
        return "".join(f"<p>{escape(line)}</p>" for line in (repr(self), *self.summary()["notes"]))

    def __repr__(self) -> str:
        points, dim = self.coordinates.shape
        return (
            f"Result({self.method}, {points} points in {dim}-D, stress {self.objective:.6g}, "
            f"{self.iterations} iterations, {self.stop})"
        )


def solver_figures(result: Result) -> dict[str, Any]:
    """Return what the solver did, and how far each stage leaves the pairs outside their bounds."""
    solved = result.coordinates if result.unrefined is None else result.unrefined
    stages = {"start": result.start, "solver": solved}
    stages["refined"] = None if result.unrefined is None else result.coordinates

    def outside(coordinates: Floats) -> dict[str, float]:
        misses = np.delete(result.problem.violations(coordinates), result.outliers)
        return {"rms": float(np.sqrt(np.mean(misses**2))), "largest": float(misses.max())}

    return {
        "name": result.method,
        "iterations": result.iterations,
        "stop": str(result.stop),
        "objective": result.history[[0, -1]].tolist() if result.iterations else [],
        "box_violations": {name: outside(xyz) for name, xyz in stages.items() if xyz is not None},
    }


def is_notable(alternative: Alternative, size: int) -> bool:
    """Return whether an alternative moves enough of the `size` points to cast
    doubt on the shape.
    """
    return len(alternative.points) >= min(_NOTABLE_PART, size / 5)


def doubt_about(alternative: Alternative, members: str, unit: str = "") -> Note:
    """Return the note that reports an alternative. `members` says in words what moves."""
    return Note(
        "part_moves",
        f"The shape is not fully determined: {len(alternative.points):,} {members} can"
        f" {'turn on a hinge' if alternative.motion == 'hinge' else 'flip'} by"
        f" {alternative.shift:.2g}{unit} and fit as well (χ² changes by {alternative.cost:+.1f}).",
    )
