"""Stages that assign peaks and calculate models in turn, each time with less tolerance."""

from dataclasses import dataclass, field, replace

import numpy as np

from molconf.annealing.embedding import Embedder
from molconf.annealing.sampling import Sampler, by_energy, coordinates_of, run_tasks
from molconf.annealing.schedules import ADJUSTING, SEARCHING
from molconf.chemistry.molecule import residues_of
from molconf.edm.solvers.sqredm import sqredm
from molconf.experiment.copies import first_twins
from molconf.experiment.restraints import Restraints, contacts_of
from molconf.noesy.candidates import Candidates
from molconf.noesy.filtering import Filter, Tolerance
from molconf.noesy.resonances import Resonances
from molconf.noesy.restraining import Selected, with_peaks
from molconf.numerics.arrays import Flags, Indices
from molconf.numerics.lanes import LANES
from molconf.numerics.threads import silent
from molconf.protocols.oligomers import find_interface, has_open_interface
from molconf.protocols.stages import Models, Run

_SECOND = Tolerance(2.5, 0.3)
# Loosening a second time wins back true peaks that a wrong loop had shut out. More cycles cost
# time and gain little; benchmarks/peaks.py guards them.
_ADJUSTING = ((2, 0.1), (1, 0.05), (0.3, 0), (1.8, 0.1), (0.9, 0.05), (0.3, 0), (0, 0))
_FIRST_BATCHES, _PARENTS = 4, 8
_WITHHELD = 0.17  # the share of the residues that each model leaves free of distant restraints
_DISTANT = 3  # residues
_TWISTED = 20.0  # degrees; a range from the shifts that is missed by more was wrong


@dataclass(frozen=True, eq=False, kw_only=True)
class Cycle(Models):
    """Models, with the assignment that gave their restraints.

    Attributes:
        given: The restraints that are used beside the peaks.
        rows: Each peak's row among the active distances, or -1.
        withheld: For each trial, the residues that had no distant restraints.
        first: The first cycle, which no fold had biased.
    """

    given: Restraints
    filter: Filter
    choice: Selected
    rows: Indices
    number: int = 1
    withheld: Flags = field(default_factory=lambda: np.zeros((0, 0), bool))
    first: Models | None = None


def weigh_by_network(
    given: Restraints, candidates: Candidates, resonances: Resonances, run: Run
) -> Cycle:
    """Assign by the other peaks, and by models of the chain without any peaks."""
    run.progress("Weighing the candidates", 0.02)
    bare = run.anneal(Sampler(given, soft=True).from_scratch(Embedder(given, sqredm)))
    weights = Filter(candidates, resonances, coordinates_of(bare, given.molecule))
    choice = weights.select(weights.by_network, either_subunit=True)
    active, rows = with_peaks(given, candidates, resonances, choice)
    return Cycle(
        experiment=active, active=active, given=given, filter=weights, choice=choice, rows=rows
    )


def find_first_fold(cycle: Cycle, run: Run) -> Cycle:
    """Fold from scratch, under restraints that no model has seen."""
    _announce(cycle, run)
    sampler = Sampler(cycle.active, soft=True)
    trials = run.anneal(
        *[sampler.from_scratch(Embedder(cycle.active, sqredm), SEARCHING)] * _FIRST_BATCHES
    )
    if has_open_interface(cycle.active):
        trials, _ = find_interface(sampler, trials, replace(run, progress=silent))
    cycle = replace(cycle, trials=trials[:_PARENTS])
    return replace(cycle, first=cycle)


def search_again(cycle: Cycle, run: Run) -> Cycle:
    """Let the first fold prune the assignments, then fold both afresh and from it."""
    cycle = _reassign(cycle, _SECOND, run)
    sampler = Sampler(cycle.active, soft=True)
    fresh = sampler.from_scratch(Embedder(cycle.active, sqredm), SEARCHING)
    trials = run.anneal(fresh, sampler.reheat(cycle.trials[: _PARENTS // 2], SEARCHING))
    return replace(cycle, trials=trials[:_PARENTS])


def adjust_fold(cycle: Cycle, run: Run) -> Cycle:
    """Cycles in which the fold follows its assignments, and cross-validates them."""
    for tolerance in _ADJUSTING:
        cycle = _cross_validate(_reassign(cycle, Tolerance(*tolerance), run), run)
    return cycle


def assign_finally(cycle: Cycle, run: Run) -> Cycle:
    """Assign with no slack, and drop the guessed dihedrals that the fold refuses."""
    given, models = cycle.given, cycle.best(len(cycle.trials))
    missed = np.median([given.dihedral_violations(model) for model in models], axis=0) > _TWISTED
    given = replace(given, dihedrals=given.dihedrals[~(missed & (given.dihedrals["line"] == 0))])
    cycle = _reassign(replace(cycle, given=given), Tolerance(0.0, 0.0), run)
    return replace(cycle, trials=by_energy(cycle.trials))


def _announce(cycle: Cycle, run: Run) -> None:
    tally = f"{(cycle.rows >= 0).sum():,} peaks give {len(cycle.active.distances):,} restraints"
    run.progress(f"Cycle {cycle.number}: {tally}", min(0.055 * cycle.number, 0.6))


def _reassign(cycle: Cycle, tolerance: Tolerance, run: Run) -> Cycle:
    weights, models, withheld = cycle.filter, cycle.best(len(cycle.trials)), cycle.withheld
    if not len(withheld):
        withheld = np.zeros((len(models), len(residues_of(cycle.given.molecule))), bool)
    probabilities = weights.by_models(models, withheld, tolerance)
    choice = weights.select(probabilities, either_subunit=tolerance.prior_weight >= 0.1)
    active, rows = with_peaks(cycle.given, weights.candidates, weights.resonances, choice)
    cycle = replace(
        cycle, experiment=active, active=active, choice=choice, rows=rows, number=cycle.number + 1
    )
    _announce(cycle, run)
    return cycle


def _cross_validate(cycle: Cycle, run: Run) -> Cycle:
    """Two batches, in which each model leaves some residues free of distant restraints."""
    twins, contacts = first_twins(cycle.active.molecule), contacts_of(cycle.active)
    withheld = (run.generator().random((2, LANES, len(twins))) < _WITHHELD)[..., twins]
    distant, sampler = np.ptp(contacts, axis=1) >= _DISTANT, Sampler(cycle.active, soft=True)
    parents = by_energy(cycle.trials)[:_PARENTS]
    tasks = [
        sampler.reheat(parents, ADJUSTING, ~(distant & own[:, contacts].any(2)).T)
        for own in withheld
    ]
    trials = [trial for batch in run_tasks(tasks, run.seeds) for trial in batch]
    return replace(cycle, trials=trials, withheld=withheld.reshape(-1, len(twins)))
