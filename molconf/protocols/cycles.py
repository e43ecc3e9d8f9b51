"""Stages that assign peaks and calculate models in turn, each time with less tolerance."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import numpy as np

from molconf.annealing.embedding import Embedder
from molconf.annealing.sampling import Sampler, sparseness
from molconf.annealing.schedules import ADJUSTING, GENTLY_ADJUSTING, SEARCHING
from molconf.annealing.trials import Trial, by_energy, coordinates_of, run_tasks
from molconf.chemistry.molecule import residues_of
from molconf.edm.solvers.sqredm import sqredm
from molconf.experiment.copies import first_twins
from molconf.experiment.experiment import derived_dihedrals, with_dihedrals
from molconf.experiment.restraints import Restraints, contacts_of
from molconf.noesy.evidence import Evidence, with_proposed_shifts
from molconf.noesy.filtering import Filter, Tolerance
from molconf.noesy.restraining import Selected, with_peaks
from molconf.numerics.arrays import Flags, Floats, Indices
from molconf.numerics.lanes import LANES
from molconf.numerics.threads import silent
from molconf.protocols.oligomers import distinct_folds, find_interface, has_open_interface
from molconf.protocols.stages import Models, Run
from molconf.validation.core import distance_between

_SECOND = Tolerance(slack=2.5, prior_weight=0.3, either_subunit=True)
FIRST_ADJUSTING = (
    Tolerance(slack=2, prior_weight=0.1, either_subunit=True),
    Tolerance(slack=1, prior_weight=0.05),
    Tolerance(slack=0.3, prior_weight=0),
)
# Loosening again wins back true peaks that a wrong loop had shut out. It is repeated for as long
# as it moves the core by over `_SETTLED` Å.
_LOOSENING = (
    Tolerance(slack=1.8, prior_weight=0.1, either_subunit=True),
    Tolerance(slack=0.9, prior_weight=0.05),
    Tolerance(slack=0.3, prior_weight=0),
)
_MOST_LOOSENINGS = 3
_SETTLED = 0.45
_AFTER_A_START = (
    Tolerance(slack=1.2, prior_weight=0.1, either_subunit=True),
    Tolerance(slack=0.2, prior_weight=0),
)
PARENTS = 8
_INTERFACES = 4  # that are tried in one run
_ENERGY_SHARE = 0.1  # of log likelihood for each kcal/mol
_ROUNDS_IF_SPARSE = 4  # for each unit of sparseness
_WITHHELD = 0.17  # the share of the residues that each model leaves free of distant restraints
_DISTANT = 3  # residues
_TWISTED = 20.0  # degrees; a range from the shifts that is missed by more was wrong
_MOST_STRETCH = 1.25  # the largest factor by which a limit is loosened
_LIMIT_MARGIN = 0.2  # Å that a loosened limit leaves beyond the distance


@dataclass(frozen=True, eq=False, kw_only=True)
class Cycle(Models):
    """Models, with the assignment that gave their restraints.

    Attributes:
        other_restraints: The restraints that are used beside the peaks.
        rows: Each peak's row among the active distances, or -1.
        withheld: For each trial, the residues that had no distant restraints.
        first: The first cycle, which no fold had biased.
        rivals: The models of the other independent runs that explain the peaks about as well.
        follows_start: The fold came from a start model that the peaks confirmed.
    """

    other_restraints: Restraints
    filter: Filter
    choice: Selected
    rows: Indices
    withheld: Flags = field(default_factory=lambda: np.zeros((0, 0), bool))
    first: Models | None = None
    rivals: Sequence[Floats] = ()
    follows_start: bool = False

    @property
    def all_models(self) -> Floats:
        """The coordinates of every trial."""
        return self.best(len(self.trials))


def bare_chains(experiment: Restraints, run: Run) -> Floats:
    """Models of the molecule without any peaks. They know the distances within a few residues."""
    trials = run.anneal(Sampler(experiment, soft=True).from_scratch(Embedder(experiment, sqredm)))
    return coordinates_of(trials, experiment.molecule)


def weigh_by_network(experiment: Restraints, evidence: Evidence, run: Run) -> Cycle:
    """Assign by the other peaks, and by models of the chain without any peaks."""
    run.progress("Weighing the candidates", 0.02)
    bare = bare_chains(evidence.experiment, run)
    weights = Filter(with_proposed_shifts(evidence, bare), bare)
    choice = weights.select(weights.by_network, either_subunit=True)
    active, rows = with_peaks(experiment, weights.candidates, weights.resonances, choice)
    return Cycle(
        experiment=active,
        active=active,
        other_restraints=experiment,
        filter=weights,
        choice=choice,
        rows=rows,
        measured_pairs=weights.resonances.stereospecific,
    )


def find_first_fold(cycle: Cycle, run: Run) -> Cycle:
    """Fold from scratch."""
    active = cycle.active
    sampler = Sampler(active, soft=True)
    trials = run.anneal(*[sampler.from_scratch(Embedder(active, sqredm), SEARCHING)] * 2)
    if not has_open_interface(active):
        return _with_first_fold(cycle, trials)
    # False restraints blur the energies of rival interfaces, so each gets to shed them first.
    trials, _ = find_interface(sampler, trials, replace(run, progress=silent))
    folds = (_with_first_fold(cycle, fold_trials) for fold_trials in distinct_folds(active, trials))
    tried = [adjust_fold(fold, run, FIRST_ADJUSTING[1:]) for fold in islice(folds, _INTERFACES)]
    best = max(tried, key=partial(merit_of, by=cycle.filter))
    return replace(best, trials=by_energy(best.trials), withheld=cycle.withheld[:0])


def _with_first_fold(cycle: Cycle, trials: Sequence[Trial]) -> Cycle:
    cycle = replace(cycle, trials=trials[: PARENTS // 2], withheld=cycle.withheld[:0])
    return replace(cycle, first=cycle.first or cycle)


def merit_of(cycle: Cycle, by: Filter) -> float:
    """Return how well its trials explain a filter's peaks, less a share of the energy that this
    takes.
    """
    energy = float(np.median([trial.energy for trial in cycle.trials]))
    return by.likelihood(cycle.all_models) - _ENERGY_SHARE * energy


def search_again(cycle: Cycle, run: Run) -> Cycle:
    """Let the first fold prune the assignments, then fold both afresh and from it."""
    cycle = reassign(cycle, _SECOND)
    sampler = Sampler(cycle.active, soft=True)
    fresh = sampler.from_scratch(Embedder(cycle.active, sqredm), SEARCHING)
    trials = run.anneal(fresh, sampler.reheat(cycle.trials[: PARENTS // 2], SEARCHING))
    return replace(cycle, trials=trials[: PARENTS - 2])


def adjust_fold(cycle: Cycle, run: Run, tolerances: Sequence[Tolerance] = FIRST_ADJUSTING) -> Cycle:
    """Cycles in which the fold follows its assignments, and cross-validates them."""
    for tolerance in tolerances:
        cycle = _cross_validate(reassign(cycle, tolerance), run)
    return cycle


def search_further(cycle: Cycle, run: Run) -> Cycle:
    """Reheat the trials for more rounds if the NOEs are few.

    The energy must then choose among the folds that meet them, which is slow.
    """
    rounds = 0 if cycle.gentle else int(_ROUNDS_IF_SPARSE * (sparseness(cycle.active) - 1))
    if not rounds:
        return cycle
    cycle = reassign(cycle, _SECOND)
    sampler = Sampler(cycle.active, soft=True)
    trials = by_energy(cycle.trials)[:PARENTS]
    for number in range(rounds):
        if run.must_stop("the search for the fold"):
            break
        run.progress("Searching further", 0.5)
        reheated = run.anneal(*[sampler.reheat(trials, SEARCHING[1:])] * 2)
        # The first parents drop out, since their energies are under other restraints.
        trials = by_energy(trials if number > 0 else [], reheated)[:PARENTS]
    return replace(cycle, trials=trials, withheld=cycle.withheld[:0])


def settle_fold(cycle: Cycle, run: Run) -> Cycle:
    """Run the last cycles, with the shifts that only a fold could find."""
    run.progress(f"Settling the assignment of {(cycle.rows >= 0).sum():,} peaks", 0.5)
    if cycle.follows_start:
        return adjust_fold(with_shifts_from_fold(cycle), run, _AFTER_A_START)
    for _ in range(_MOST_LOOSENINGS):
        before = cycle
        cycle = adjust_fold(with_shifts_from_fold(cycle), run, _LOOSENING)
        moved = distance_between(
            cycle.other_restraints.molecule, cycle.all_models, before.all_models
        )
        if moved < _SETTLED or run.must_stop("the cycles of assignment"):
            break
    return adjust_fold(cycle, run, [Tolerance(slack=0, prior_weight=0)])


def with_shifts_from_fold(cycle: Cycle) -> Cycle:
    """Propose missing shifts by the trials. The cycle must then be assigned anew."""
    evidence = with_proposed_shifts(cycle.filter.evidence, cycle.all_models)
    if evidence is cycle.filter.evidence:
        return cycle
    return replace(cycle, filter=Filter(evidence, cycle.filter.bare))


def assign_finally(cycle: Cycle, run: Run) -> Cycle:
    """Assign with no slack, and drop the guessed dihedrals that the fold refuses."""
    other_restraints = cycle.other_restraints
    if (derived := derived_dihedrals(other_restraints)).any():
        violations = [other_restraints.dihedral_violations(model) for model in cycle.all_models]
        kept = ~derived | (np.median(violations, axis=0) <= _TWISTED)
        other_restraints = with_dihedrals(other_restraints, other_restraints.dihedrals[kept])
    cycle = reassign(
        replace(cycle, other_restraints=other_restraints), Tolerance(slack=0.0, prior_weight=0.0)
    )
    return replace(_with_stretched_limits(cycle), trials=by_energy(cycle.trials))


def _with_stretched_limits(cycle: Cycle) -> Cycle:
    """A peak is often stronger than its distance implies, by overlap or by spin diffusion.

    So a limit that the trials press against is loosened, or dropped if that is too far.
    """
    choice = cycle.choice
    active = cycle.active
    lengths = np.quantile([active.lengths(model) for model in cycle.all_models], 0.7, axis=0)
    needed = np.r_[lengths, 0.0][cycle.rows]
    upper = np.r_[active.distances["upper"], np.inf][cycle.rows]
    peak = cycle.filter.candidates.peak
    tight = needed + _LIMIT_MARGIN > upper
    kept = choice.kept & (
        (needed < _MOST_STRETCH * upper)[peak] | cycle.filter.candidates.from_file
    )
    stretched = np.where(
        tight, np.minimum(needed + _LIMIT_MARGIN, _MOST_STRETCH * upper), choice.upper
    )
    return with_choice(cycle, choice._replace(kept=kept, upper=stretched))


def with_choice(cycle: Cycle, choice: Selected) -> Cycle:
    """With the restraints that these assignments give."""
    weights = cycle.filter
    active, rows = with_peaks(
        cycle.other_restraints, weights.candidates, weights.resonances, choice
    )
    return replace(cycle, experiment=active, active=active, choice=choice, rows=rows)


def probabilities_by(cycle: Cycle, weights: Filter, tolerance: Tolerance) -> Floats:
    """Of each of the filter's candidates, by the cycle's trials."""
    models = cycle.all_models
    withheld = cycle.withheld
    if not len(withheld):
        withheld = np.zeros((len(models), len(residues_of(cycle.other_restraints.molecule))), bool)
    return weights.by_models(models, withheld, tolerance, sparseness(cycle.active))


def reassign(cycle: Cycle, tolerance: Tolerance) -> Cycle:
    """Assign the peaks by the trials."""
    probabilities = probabilities_by(cycle, cycle.filter, tolerance)
    return with_choice(cycle, cycle.filter.select(probabilities, tolerance.either_subunit))


def _cross_validate(cycle: Cycle, run: Run) -> Cycle:
    """Anneal two batches, in which each model leaves some residues free of distant restraints."""
    twins = first_twins(cycle.active.molecule)
    contacts = contacts_of(cycle.active)
    share = _WITHHELD / sparseness(cycle.active)
    withheld = (run.generator().random((2, LANES, len(twins))) < share)[..., twins]
    distant = np.ptp(contacts, axis=1) >= _DISTANT
    sampler = Sampler(cycle.active, soft=True)
    parents = by_energy(cycle.trials)[:PARENTS]
    schedule = GENTLY_ADJUSTING if cycle.gentle else ADJUSTING
    tasks = [
        sampler.reheat(parents, schedule, ~(distant & batch_withheld[:, contacts].any(2)).T)
        for batch_withheld in withheld
    ]
    trials = [trial for batch in run_tasks(tasks, run.seeds) for trial in batch]
    return replace(cycle, trials=trials, withheld=withheld.reshape(-1, len(twins)))
