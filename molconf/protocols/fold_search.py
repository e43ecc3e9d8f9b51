"""Search for the fold, until several trial structures find the same lowest energy."""

from dataclasses import replace

from molconf._codes import Note
from molconf.annealing.embedding import SOLVER_STEPS, Embedder
from molconf.annealing.sampling import Sampler
from molconf.annealing.schedules import QUICK_SEARCH, SEARCHING
from molconf.annealing.trials import Trial, by_energy, coordinates_of, lowest_basin
from molconf.chemistry.molecule import polymer_kinds, trace_atoms
from molconf.edm.solvers.preeedm import preeedm
from molconf.edm.solvers.sqredm import sqredm
from molconf.experiment.restraints import Restraints
from molconf.protocols.oligomers import find_interface, has_open_interface
from molconf.protocols.predicted import is_dense_prediction
from molconf.protocols.stages import Models, Run
from molconf.protocols.starting import from_start
from molconf.protocols.violation_analysis import weaken_unsupported
from molconf.validation.core import precision
from molconf.validation.doubts import Doubt

_AGREEING = 5  # trials; each start is tried twice, so these come from three starts or more
_MOST_ROUNDS = 5
_PARENTS = 4
_ONE_FOLD = 1.0  # Å
_SHORTEST_FOLD = 40  # residues; a shorter chain may lie within that and yet be trapped


def search_fold(models: Models, run: Run) -> Models:
    """Make trial structures from scratch. Restraints that may be false are soft."""
    robust = run.method == "preeedm"
    active = weaken_unsupported(models.active) if robust else models.active
    sampler = Sampler(active, soft=robust or active.kind == "contacts")
    embedder = Embedder(active, preeedm if robust else sqredm)
    embedder.require_one_piece()
    trials, settled = _search(sampler, embedder, run)
    doubts = [] if settled or robust else [_unsettled(run)]
    return replace(models, trials=trials).adding(doubts=doubts, solver=solver_record(run.method))


def solver_record(method: str) -> dict[str, object]:
    """Return the summary's account of the solver, where it only shaped the starts for annealing."""
    return {"name": method, "iterations": SOLVER_STEPS, "stop": "iteration limit"}


def _search(sampler: Sampler, embedder: Embedder, run: Run) -> tuple[list[Trial], bool]:
    run.progress("Searching for the fold", 0.05)
    tasks = [sampler.from_scratch(embedder, QUICK_SEARCH)] * 2
    if run.start:  # it competes with the fresh starts on its energy alone
        tasks.append(from_start(sampler, run.start, run.generator()))
    trials = run.anneal(*tasks)
    if has_open_interface(sampler.restraints):
        return find_interface(sampler, trials, run)
    for number in range(_MOST_ROUNDS):
        if _is_settled(sampler.restraints, trials):
            break
        if run.must_stop("the search for the fold"):
            break
        run.progress("Searching further", 0.2 + 0.3 * number / _MOST_ROUNDS)
        # Fresh starts sample most fairly; the best so far get out of their traps when reheated.
        fresh = sampler.from_scratch(embedder, SEARCHING)
        trials = by_energy(trials, run.anneal(fresh, sampler.reheat(trials[:_PARENTS], SEARCHING)))
    return trials, _is_settled(sampler.restraints, trials)


def _is_settled(restraints: Restraints, trials: list[Trial]) -> bool:
    """Return whether the best trials agree in their energy or, for a protein, in their fold.

    The energies of one fold differ by details, which refinement melts in any case.
    """
    molecule = restraints.molecule
    trace = trace_atoms(molecule)
    is_dense = is_dense_prediction(restraints)
    has_fold = (polymer_kinds(molecule)[trace] == "peptide").sum() >= _SHORTEST_FOLD
    best = coordinates_of(trials[:_AGREEING], molecule)
    if (is_dense or has_fold) and precision(best, trace) < _ONE_FOLD:
        return True
    return not is_dense and len(lowest_basin(trials, molecule)) >= _AGREEING


def _unsettled(run: Run) -> Doubt:
    if run.cut_short:
        return Doubt(
            Note("time_limit", "The search has not converged within the time limit."),
            "Raise --time-limit.",
        )
    return Doubt(
        Note(
            "search_unsettled",
            "The search has not converged: few attempts came near the lowest energy.",
        ),
        "Compare the result of another --seed; the restraints may be too few or in conflict.",
    )
