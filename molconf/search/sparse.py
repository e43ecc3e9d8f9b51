"""The sparse pipeline: a start, SQREDM or PREEEDM, refinement; and again if it is stuck."""

from dataclasses import replace
from itertools import islice

import numpy as np

from molconf.geometry.problem import Problem, unit_of
from molconf.geometry.result import Result
from molconf.numerics.arrays import Floats
from molconf.numerics.threads import Progress, silent
from molconf.refinement.refine import Candidate, Refiner
from molconf.search.conflicts import contradictions
from molconf.search.screening import Screen
from molconf.solvers import penalty
from molconf.solvers.preeedm import preeedm
from molconf.solvers.sqredm import sqredm
from molconf.starts.order import longest_path, starts

_ITERATIONS = 2_000
_WORK = 2_000_000  # pairs × iterations that the solver may spend when refinement follows
_FREE_WORK = 18_000  # pairs × starts that take too little time to be worth saving
_WORK_IF_STUCK = 200_000
_UNSETTLED = (
    "The shape is not fully determined: a large part is loosely held, and no two starts placed it"
    " alike. Add pairs between the parts, or compare the results of several seeds."
)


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
        screen = Screen(refiner, rng)
        refiner = screen.on_supported_pairs()
    unit, pairs = unit_of(refiner.problem), len(refiner.springs)
    scale = longest_path(refiner.graph) * unit or 1.0
    limit = max_iterations or (int(np.clip(_WORK / pairs, 10, 200)) if refine else _ITERATIONS)
    # Where one start is enough, further iterations change nothing that refinement leaves.
    brief = refine and not (max_iterations or problem.radio_range or method == "preeedm")
    solver: penalty.Method = preeedm if method == "preeedm" else sqredm
    origins = (xyz * unit for xyz in starts(refiner.graph, refiner.springs, dim, rng, surface))
    least = int(np.clip(_FREE_WORK // pairs, 1, 4))
    most = least + int(np.clip(_WORK_IF_STUCK // pairs, 0, 4))

    progress("Building a start", 0.0)
    best: Candidate | None = None
    confirmed = False
    for attempt, origin in enumerate(islice(origins, most) if start is None else [start], 1):
        progress(f"Running {method.upper()}", 0.3)
        steps = 1 if brief and attempt == 1 else limit
        solved = penalty.run(solver, refiner.problem, origin, scale, steps)
        if not refine:
            return _result(problem, method, solved)
        progress("Refining", 0.5)
        rival = refiner.descend(solved.coordinates, rng)
        if best is None or rival.energy < best.energy:
            best, rival, trace = rival, best, solved
        if rival is not None:
            confirmed = refiner.alike(best, rival)
            best = refiner.descend(best.xyz[:, :dim] * unit, rng, donor=rival)
        if attempt >= least and (confirmed or not best.stuck):
            break

    assert best is not None
    unsettled = best.floppy and attempt > least and not confirmed
    kept = np.ones(len(problem.pairs), bool)
    if method == "preeedm":
        progress("Looking for false pairs", 0.7)
        refiner, best, kept = screen.sift(refiner, best)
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
    return replace(result, notes=contradictions(result) + (_UNSETTLED,) * unsettled)


def _result(problem: Problem, method: str, trace: penalty.Trace) -> Result:
    return Result(problem=problem, method=method, **trace._asdict())
