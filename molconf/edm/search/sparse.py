"""The sparse pipeline: a start, SQREDM or PREEEDM, refinement; and again if it is stuck."""

from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from molconf._codes import Note
from molconf._errors import require_range
from molconf.edm.problem import Problem, unit_of
from molconf.edm.refinement.refine import Candidate, Refiner
from molconf.edm.refinement.weights import range_walls
from molconf.edm.result import Result, Trace
from molconf.edm.search.conflicts import contradictions
from molconf.edm.search.screening import Screen
from molconf.edm.solvers import penalty as published
from molconf.edm.solvers.envelope import PENALTY, TOLERANCE, PenalisedModel
from molconf.edm.solvers.preeedm import preeedm
from molconf.edm.solvers.sqredm import sqredm
from molconf.edm.starts.landmarks import published_start
from molconf.edm.starts.order import longest_path, starts
from molconf.numerics.arrays import Floats
from molconf.numerics.threads import Progress, silent

_ITERATIONS = 5_000
# Before refinement the solver stops sooner, and large problems have no slow tail to wait for.
_LARGE = 10_000
_SMALL_TOLERANCE = 3e-5
_LARGE_TOLERANCE = 2e-4
_WORK = 20_000_000  # pairs × iterations that the solver is allowed by default
_LEAST_ITERATIONS = 500  # however many pairs there are
_FREE_WORK = 18_000  # pairs × starts that take too little time to be worth saving
_WORK_IF_STUCK = 200_000
_UNSETTLED = Note(
    "shape_open",
    "The shape is not fully determined: a large part is loosely held, and no two starts placed it"
    " alike. Add pairs between the parts, or compare the results of several seeds.",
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
    paper_iteration: bool = False,
    penalty: float | None = None,
    max_iterations: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Solve from one start or more, and refine. See `molconf.embed` for the arguments."""
    if penalty is not None:
        require_range("penalty", penalty, 1e-9, 1e12)
    whole = refiner = Refiner(problem, dim)
    if method == "preeedm":
        screen = Screen(refiner, rng)
        refiner = screen.on_supported_pairs()
    unit = unit_of(refiner.problem)
    pairs = len(refiner.springs)
    limit = max_iterations or _ITERATIONS

    def solve(origin: Floats) -> Trace:
        if paper_iteration:
            scale = longest_path(whole.graph) * unit_of(problem) or 1.0
            iteration = partial(preeedm if method == "preeedm" else sqredm, fixed_penalty=penalty)
            used = refiner.problem if refine else problem
            return published.run(iteration, used, origin, scale, limit)
        if refine:
            steps = max_iterations or min(max(_WORK // pairs, _LEAST_ITERATIONS), limit)
            tolerance = _LARGE_TOLERANCE if pairs > _LARGE else _SMALL_TOLERANCE
            return minimise_model(refiner, origin, method, steps, tolerance, penalty)
        return minimise_model(whole, origin, method, limit, penalty=penalty)

    origins = (xyz * unit for xyz in starts(refiner.graph, refiner.springs, dim, rng, surface))
    least = int(np.clip(_FREE_WORK // pairs, 1, 4))
    most = least + int(np.clip(_WORK_IF_STUCK // pairs, 0, 4))

    progress("Building a start", 0.0)
    if not refine:
        tried = (
            [start]
            if start is not None
            else []
            if paper_iteration
            else list(islice(origins, least))
        )
        # Screening may cut the thin ties of an irregular network, which its shortest paths keep.
        if start is None and (paper_iteration or problem.anchors):
            tried.append(published_start(whole.graph, dim) * unit_of(problem))
        results = (_result(problem, method, origin, solve(origin)) for origin in tried)
        return min(results, key=_final_objective)
    best: Candidate | None = None
    confirmed = False
    for attempt, origin in enumerate(islice(origins, most) if start is None else [start], 1):
        progress(f"Running {method.upper()}", 0.3)
        solved = solve(origin)
        progress("Refining", 0.5)
        rival = refiner.descend(solved.coordinates, rng, settled=not paper_iteration)
        if best is None or rival.energy < best.energy:
            best, rival, unrefined = rival, best, _result(problem, method, origin, solved)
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
        refiner, best, kept = screen.reject_outliers(refiner, best)
    progress("Holding the bounds", 0.85)
    coordinates, alternatives = refiner.finish(best, rng)
    result = replace(
        unrefined,
        coordinates=coordinates,
        unrefined=unrefined.coordinates,
        outliers=np.flatnonzero(~kept),
        loose=refiner.loose,
        alternatives=alternatives,
    )
    return replace(result, notes=contradictions(result) + ((_UNSETTLED,) if unsettled else ()))


def minimise_model(
    refiner: Refiner,
    start: Floats,
    method: str,
    limit: int,
    tolerance: float = TOLERANCE,
    penalty: float | None = None,
) -> Trace:
    """Run SQREDM or PREEEDM on the refiner's problem, with its weights, to convergence."""
    problem = refiner.problem
    unit = unit_of(refiner.problem)
    # Coincident points feel no force, so they are parted.
    parted = start / unit + np.random.default_rng(0).normal(0, 1e-6, start.shape)
    walls = partial(range_walls, problem, wall=0.0)
    model = PenalisedModel(
        refiner.all_springs, parted, method == "preeedm", walls, penalty or PENALTY
    )
    if tolerance <= TOLERANCE:
        model.settle_offsets()
    solved = model.solve(limit, tolerance)
    return solved._replace(coordinates=solved.coordinates * unit)


def _final_objective(result: Result) -> float:
    """PREEEDM lets false pairs sit out, but a pair within a radio range cannot be one."""
    if result.method == "preeedm" and result.problem.radio_range:
        return result.objective
    return float(result.history[-1])


def _result(problem: Problem, method: str, start: Floats, trace: Trace) -> Result:
    return Result(problem=problem, method=method, start=start, **trace._asdict())
