"""The sparse pipeline: a start, SQREDM or PREEEDM, refinement; and again if it is stuck."""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from molconf.geometry.arrays import Flags, Floats
from molconf.geometry.problem import Problem
from molconf.geometry.refine import Candidate, Refiner
from molconf.geometry.repair import Repairer, as_good, strain
from molconf.geometry.result import Result
from molconf.geometry.settle import settle
from molconf.geometry.starts import longest_path, starts
from molconf.geometry.threads import Progress, silent
from molconf.solvers import outliers, penalty
from molconf.solvers.preeedm import preeedm
from molconf.solvers.sqredm import sqredm

_ITERATIONS = 2_000
_WORK = 2_000_000  # pairs × iterations that the solver may spend when refinement follows
_FREE_WORK = 18_000  # pairs × starts that take too little time to be worth saving
_WORK_IF_STUCK = 200_000
_MOST_SCREENINGS = 8
_MANY_VIOLATIONS = 0.02
_FIRST_GIVE = 1 / 300
_GIVE = 1 / 30


def search(
    problem: Problem,
    dim: int,
    method: str,
    rng: np.random.Generator,
    *,
    start: Floats | None = None,
    surface: bool = False,
    refine: bool = True,
    max_iterations: int | None = None,
    progress: Progress = silent,
) -> Result:
    refiner = Refiner(problem, dim)
    if method == "preeedm":
        for _ in range(2):  # false pairs may have vouched for each other
            trusted = outliers.corroborated(refiner.problem, refiner.graph)
            refiner = Refiner(refiner.problem.select(trusted), dim)
        refiner.springs["give"] = _FIRST_GIVE
    unit, pairs = refiner.problem._unit, len(refiner.springs)
    scale = longest_path(refiner.graph) * unit or 1.0
    limit = max_iterations or (int(np.clip(_WORK / pairs, 10, 200)) if refine else _ITERATIONS)
    solver: penalty.Method = preeedm if method == "preeedm" else sqredm
    origins = (xyz * unit for xyz in starts(refiner.graph, refiner.springs, dim, rng, surface))
    least = int(np.clip(_FREE_WORK // pairs, 1, 4))
    most = least + int(np.clip(_WORK_IF_STUCK // pairs, 0, 4))

    progress("Building a start", 0.0)
    best: Candidate | None = None
    for attempt, origin in enumerate(islice(origins, most) if start is None else [start], 1):
        progress(f"Running {method.upper()}", 0.3)
        solved = penalty.run(solver, refiner.problem, origin, scale, limit)
        if not refine:
            return _result(problem, method, solved)
        progress("Refining", 0.5)
        rival, confirmed = refiner.descend(solved.coordinates, rng), False
        if best is None or rival.energy < best.energy:
            best, rival, trace = rival, best, solved
        if rival is not None:
            confirmed = _alike(best, rival, refiner)
            best = refiner.descend(best.xyz[:, :dim] * unit, rng, donor=rival)
        if attempt >= least and (confirmed or not best.stuck):
            break

    assert best is not None
    kept = np.ones(len(problem.pairs), bool)
    if method == "preeedm":
        progress("Looking for false pairs", 0.7)
        refiner, best, kept = _screened(problem, refiner, best, rng)
    progress("Holding the bounds", 0.85)
    coordinates, alternatives = refiner.finish(best, rng)
    result = replace(
        _result(problem, method, trace),
        coordinates=coordinates,
        unrefined=trace.coordinates,
        outliers=np.flatnonzero(~kept),
        loose=refiner.loose,
        alternatives=alternatives,
    )
    return replace(result, notes=_contradictions(result))


def _result(problem: Problem, method: str, trace: penalty.Trace) -> Result:
    return Result(problem=problem, method=method, **trace._asdict())


def _alike(first: Candidate, second: Candidate, refiner: Refiner) -> bool:
    """Two starts that end at one energy show that the strain lies in the data."""
    noise = strain(first.xyz, refiner.springs)[0]
    return abs(first.energy - second.energy) < as_good(len(first.xyz) // 10) * noise


class _Screening(NamedTuple):
    refiner: Refiner
    best: Candidate
    kept: Flags


def _screened(
    problem: Problem, refiner: Refiner, best: Candidate, rng: np.random.Generator
) -> _Screening:
    """A misplaced part defends itself by accusing true pairs, so small problems start again."""
    chosen = _without_false_pairs(problem, refiner, best, rng)
    springs = Refiner(problem, refiner.dim).springs

    def shape(screening: _Screening) -> Floats:
        return screening.best.xyz * screening.refiner.problem._unit / problem._unit

    noise = outliers.noise_level(shape(chosen), springs)
    for _ in range(0 if chosen.kept.all() else min(_FREE_WORK // len(springs), _MOST_SCREENINGS)):
        refiner = chosen.refiner
        origins = starts(refiner.graph, refiner.springs, refiner.dim, rng, False)
        origin = next(islice(origins, int(rng.integers(3)), None)) * refiner.problem._unit
        rival = _without_false_pairs(problem, refiner, refiner.descend(origin, rng), rng)
        if np.array_equal(rival.kept, chosen.kept) and _alike(rival.best, chosen.best, refiner):
            break
        chosen = min(chosen, rival, key=lambda s: outliers.capped_energy(shape(s), springs, noise))
    return chosen


def _without_false_pairs(
    problem: Problem, refiner: Refiner, best: Candidate, rng: np.random.Generator
) -> _Screening:
    """Let every pair speak, under a loss that levels off; then solve again without the misfits."""
    dim, xyz = refiner.dim, best.xyz * refiner.problem._unit / problem._unit
    everything = Refiner(problem, dim)
    for _ in range(2):
        springs = everything.springs
        for _ in range(3):  # the scale of the noise shrinks as false pairs let go
            springs["give"] = _GIVE / outliers.noise_level(xyz, springs)
            settle(xyz, springs, 40, 1e-3)
        if dim <= 3:
            weak = np.diff(refiner.graph.starts) <= 2 * dim
            Repairer(xyz, everything.graph, springs, dim, rng).centre(np.flatnonzero(weak))
        kept = outliers.fitting(problem, xyz)
        refiner = Refiner(problem.select(kept), dim)
        best = refiner.descend(xyz[:, :dim] * problem._unit, rng)
        xyz = best.xyz * refiner.problem._unit / problem._unit
    return _Screening(refiner, best, kept)


def _contradictions(result: Result) -> tuple[str, ...]:
    broken = result.violations > 0.05 * np.maximum(result.problem.target, result.problem._unit)
    if result.method == "preeedm" or broken.mean() < _MANY_VIOLATIONS:
        return ()
    return (
        (
            f"{broken.sum():,} of {len(broken):,} pairs lie well outside their bounds, so some"
            " bounds are probably false. The method preeedm (--method preeedm) survives and lists"
            " them."
        ),
    )
