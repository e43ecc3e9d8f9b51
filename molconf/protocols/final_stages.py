"""The stages that end every annealing protocol: refine, select, and estimate the error."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from molconf._codes import Note
from molconf.annealing.sampling import Sampler
from molconf.annealing.schedules import GENTLY_REFINING, MELTING, REFINING, REFINING_NUCLEIC
from molconf.annealing.trials import Task, Trial, by_energy, coordinates_of, lowest_basin, run_tasks
from molconf.chemistry.molecule import polymer_kinds
from molconf.chemistry.topology import topology_of
from molconf.experiment.alignment import Alignment, alignments
from molconf.experiment.copies import first_twins
from molconf.experiment.restraints import Restraints, contacts_of, sides_of
from molconf.experiment.stereo import (
    consensus_naming,
    describe_naming,
    swapped_to_fit,
    with_naming,
    with_x_first,
)
from molconf.numerics.arrays import Flags, Floats, pair_keys
from molconf.numerics.lanes import LANES
from molconf.protocols.stages import Models, Run
from molconf.validation.clashes import clashes
from molconf.validation.core import ordered_atoms
from molconf.validation.domains import domains_of
from molconf.validation.reliability import reliability_of
from molconf.validation.stereochemistry import DISPLACED_BETA, beta_deviations

_Models = TypeVar("_Models", bound=Models)
_SPARE = 1.2  # trials for each model that is kept
_PARENTS = 8
_WITHHELD = 0.25  # the share of the contacts that a cross-validated model goes without
_WORST_Q = 0.88  # RDCs that fit models no better than this would only distort them
_ENOUGH_IN_BASIN = 0.75  # of the models that are wanted; with fewer, annealing goes on


def refine_models(models: _Models, run: Run) -> _Models:
    """Reheat the best trials and cool them slowly, under all that they tell about the data.

    Where restraints say x or y, a first batch chooses freely, and the rest share its consensus.
    """
    active = models.active
    molecule = models.active.molecule
    parents = lowest_basin(models.trials, molecule)[:_PARENTS]
    guides = models.best(max(len(parents), _PARENTS // 2))
    media, notes = _fitting_media(active, guides) if run.rdcs else ([], [])
    nucleic = (polymer_kinds(molecule) == "nucleotide").mean() > 0.5
    schedule = REFINING_NUCLEIC if nucleic else GENTLY_REFINING if models.gentle else REFINING

    def sampler_for(restraints: Restraints) -> Sampler:
        return Sampler(restraints, active.kind == "contacts", media, None if nucleic else guides)

    sampler = sampler_for(active)
    count = math.ceil(_SPARE * run.models / LANES)
    assigned: list[str] = []
    # The cross-validated trials melt in any case, so that a start cannot shrink the error.
    kept = _withhold_some(active, run.generator())
    thinned = sampler.reheat(parents, schedule if nucleic else MELTING, kept)
    run.progress("Refining", 0.6)
    if sides_of(active).any():
        free, cross_validated = run_tasks([sampler.reheat(parents, schedule), thinned], run.seeds)
        parents = by_energy(free)[: _PARENTS - 2]
        voters = np.r_[coordinates_of(parents, molecule), guides]
        swapped, clear = consensus_naming(active, voters)
        assigned = describe_naming(molecule, swapped, clear)
        sampler = sampler_for(with_naming(active, swapped))
        experiment = with_x_first(models.experiment, swapped)
        models = replace(
            models,
            experiment=experiment,
            active=sampler.restraints,
            exchanged=swapped,
            clear_pairs=clear.tolist(),
        )
        batches = _anneal([sampler.reheat(parents, schedule)] * count, run)
    else:
        *batches, cross_validated = _anneal(
            [*[sampler.reheat(parents, schedule)] * count, thinned], run
        )
    trials = by_energy(*batches)
    are_few = len(lowest_basin(trials, molecule)) < _ENOUGH_IN_BASIN * run.models
    if are_few and not run.must_stop("the refinement"):
        run.progress("Annealing further", 0.9)
        again = sampler.reheat(trials[: _PARENTS // 2], schedule)
        trials = by_energy(trials, run.anneal(*[again] * max(count, 2)))
    refined = replace(models, trials=trials, cross_validated=cross_validated)
    return refined.adding(notes, stereo_assignments=assigned)


def _anneal(tasks: list[Task], run: Run) -> list[list[Trial]]:
    def report(done: int) -> None:
        stage = f"Annealed {LANES * done} of {LANES * len(tasks)}"
        run.progress(stage, 0.7 + 0.2 * done / len(tasks))

    return run_tasks(tasks, run.seeds, report)


def select_models(models: _Models, run: Run) -> _Models:
    """Keep the lowest energies, but pass over trials with a local fault while others last."""
    molecule = models.active.molecule
    topology = topology_of(molecule)
    xyz = models.best(len(models.trials))
    faults = np.array([len(clashes(molecule, topology, model)) > 0 for model in xyz])
    faults |= (beta_deviations(molecule, xyz)[1] >= DISPLACED_BETA).any(1)
    trials = [models.trials[k] for k in np.argsort(faults, kind="stable")]
    kept = by_energy(trials[: run.models])
    coordinates = swapped_to_fit(
        models.active, coordinates_of(kept, molecule), models.measured_pairs
    )[0]
    if held := models.active.held:  # their names are not to be exchanged
        exact = np.array([held.imposed_on(xyz) for xyz in coordinates_of(kept, molecule)])
        coordinates[:, held.atoms] = exact[:, held.atoms]
    energies = np.array([trial.energy for trial in kept])
    return replace(models, trials=trials, coordinates=coordinates, energies=energies)


def estimate_error(models: _Models, run: Run) -> _Models:
    """From how far the cross-validated trials lie from the others."""
    restraints = models.active
    best = models.best(max(run.models, LANES - 2))
    resampled = coordinates_of(models.cross_validated, restraints.molecule)
    found = reliability_of(restraints, best, resampled, run.core)
    domains = domains_of(restraints.molecule, models.coordinates)
    errors = [reliability_of(restraints, best, resampled, one).expected_error for one in domains]
    return replace(
        models,
        expected_error=found.expected_error,
        residue_errors=found.residue_errors,
        doubts=(*found.doubts, *models.doubts),
    ).adding(domain_errors=errors)


def _fitting_media(restraints: Restraints, guides: Floats) -> tuple[list[Alignment], list[Note]]:
    media = alignments(restraints, guides, ordered_atoms(restraints.molecule, guides))
    notes = [
        Note(
            "rdcs_left_out",
            f"The RDCs of medium {medium.medium + 1} were left out: they do not fit the fold (Q"
            f" {medium.q.min():.2f}). Check their numbering and signs.",
        )
        for medium in media
        if medium.q.min() > _WORST_Q
    ]
    return [medium for medium in media if medium.q.min() <= _WORST_Q], notes


def _withhold_some(restraints: Restraints, rng: np.random.Generator) -> Flags:
    """Restraints between the same two residues are withheld together, as their errors go."""
    keys = pair_keys(
        first_twins(restraints.molecule)[contacts_of(restraints)], len(restraints.molecule)
    )
    contacts, contact_numbers = np.unique(keys, return_inverse=True)
    return (rng.random((len(contacts), LANES)) > _WITHHELD)[contact_numbers]
