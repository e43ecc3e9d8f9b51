"""Calculate an ensemble from experimental restraints: find the fold, then refine it."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from molconf._errors import InputError, listing
from molconf.annealing.embedding import SOLVER_STEPS, Embedder
from molconf.annealing.sampling import Rounds, Trial, by_energy, coordinates_of, lowest_basin
from molconf.annealing.schedules import REFINING, REFINING_NUCLEIC
from molconf.chemistry.molecule import Molecule, polymer_kinds, residues_of
from molconf.chemistry.topology import topology_of
from molconf.edm.solvers.preeedm import preeedm
from molconf.edm.solvers.sqredm import sqredm
from molconf.experiment.alignment import alignments
from molconf.experiment.copies import first_twins
from molconf.experiment.matching.plausibility import require_room_for_protons
from molconf.experiment.restraints import Restraints, contacts_of
from molconf.experiment.stereo import assigned_by_consensus, swapped_to_fit
from molconf.numerics.arrays import Flags, pair_keys
from molconf.numerics.lanes import LANES
from molconf.numerics.threads import Progress
from molconf.protocols.fold_search import find_fold
from molconf.protocols.outcome import Outcome
from molconf.protocols.peptides import with_cis_from_restraints
from molconf.protocols.violation_analysis import (
    Sifted,
    acquitted,
    sift,
    with_lonely_weakened,
    without_false_contacts,
)
from molconf.validation.clashes import clashes
from molconf.validation.core import ordered_atoms
from molconf.validation.doubts import Doubt
from molconf.validation.reliability import reliability_of

_SPARE = 1.2  # attempts for each model that is kept
_PARENTS = 8
_DROPPED = 0.25  # the share of the contacts that a resampled model goes without
_MOST_FALSE = 0.1  # benchmarks/trust.py: a twentieth does no harm, and a sixth may
_WORST_Q = 0.88  # RDCs that fit models no better than this would only distort them


@dataclass(frozen=True)
class Protocol:
    """`deadline` is by `time.monotonic`. See `molconf.fold` for the rest."""

    method: str
    models: int
    rdcs: bool
    deadline: float
    progress: Progress


def fold_nmr(restraints: Restraints, protocol: Protocol, seed: np.random.SeedSequence) -> Outcome:
    if protocol.method == "fits":
        raise InputError(
            "The method fits needs dense bounds, not NMR restraints or contacts. Use sqredm."
        )
    require_room_for_protons(restraints)
    given, sifting = restraints.molecule, protocol.method == "preeedm"
    restraints = replace(restraints, molecule=with_cis_from_restraints(restraints))
    rounds = Rounds(with_lonely_weakened(restraints) if sifting else restraints, seed)
    rounds.forgiving = sifting or restraints.kind == "contacts"
    embedder = Embedder(rounds.restraints, preeedm if sifting else sqredm)
    embedder.require_one_piece()
    scouts, settled = find_fold(rounds, embedder, protocol.deadline, protocol.progress)
    false = Sifted(
        np.zeros(len(restraints.distances), bool), np.zeros(len(restraints.dihedrals), bool)
    )
    if sifting:
        protocol.progress("Looking for false restraints", 0.4)
        false, scouts = sift(rounds, restraints, scouts)
        rounds.forgiving = restraints.kind == "contacts"
    believed = false.removed_from(restraints)
    if restraints.kind == "contacts":
        believed, scouts = without_false_contacts(rounds, believed, scouts)
    outcome = refined(rounds, believed, scouts, protocol)
    false = acquitted(false, restraints, outcome.models)
    doubts = _too_many(false) + (() if settled or sifting else (_unsettled(protocol),))
    return replace(
        outcome,
        outliers=np.flatnonzero(false.distances),
        dihedral_outliers=np.flatnonzero(false.dihedrals),
        notes=(*_cis_notes(given, restraints.molecule), *_mirror_notes(restraints), *outcome.notes),
        doubts=outcome.doubts + doubts,
    )


def refined(
    rounds: Rounds, restraints: Restraints, scouts: list[Trial], protocol: Protocol
) -> Outcome:
    """Melt the best scouts and cool them slowly, under all that they tell about the data."""
    molecule, count = restraints.molecule, protocol.models
    parents = lowest_basin(scouts, molecule)[:_PARENTS]
    guides = coordinates_of(scouts[: max(len(parents), _PARENTS // 2)], molecule)
    narrowed, assigned = assigned_by_consensus(restraints, guides)
    media = alignments(restraints, guides, ordered_atoms(molecule, guides)) if protocol.rdcs else []
    notes = [
        f"The RDCs of medium {medium.medium + 1} were left out: they do not fit the fold (Q"
        f" {medium.q.min():.2f}). Check their numbering and signs."
        for medium in media
        if medium.q.min() > _WORST_Q
    ]
    fitting = [medium for medium in media if medium.q.min() <= _WORST_Q]
    nucleic = (polymer_kinds(molecule) == "nucleotide").mean() > 0.5
    stages = REFINING_NUCLEIC if nucleic else REFINING
    rounds.use(narrowed, fitting, None if nucleic else guides)
    tasks = [rounds.reheat(parents, stages)] * math.ceil(_SPARE * count / LANES)
    every = [*tasks, rounds.reheat(parents, stages, _resampled(narrowed, rounds.generator()))]

    def report(done: int) -> None:
        protocol.progress(
            f"Annealed {LANES * done} of {LANES * len(every)}", 0.5 + 0.4 * done / len(every)
        )

    report(0)
    *batches, resampled = rounds.run(every, report)
    done = by_energy(*batches)
    if len(lowest_basin(done, molecule)) < 0.75 * count and time.monotonic() < protocol.deadline:
        protocol.progress("Annealing further", 0.9)
        tasks = [rounds.reheat(done[: _PARENTS // 2], stages)] * max(len(tasks), 2)
        done = by_energy(done, *rounds.run(tasks))
    topology, size = topology_of(molecule), len(molecule)
    done.sort(key=lambda attempt: len(clashes(molecule, topology, attempt.xyz[:size, :3])) > 0)
    kept = by_energy(done[:count])
    models = swapped_to_fit(restraints, coordinates_of(kept, molecule))[0]
    reliability = reliability_of(
        restraints,
        coordinates_of(done[: max(count, LANES - 2)], molecule),
        coordinates_of(resampled, molecule),
    )
    return Outcome(
        molecule=molecule,
        models=models - models.mean(1, keepdims=True),
        energies=np.array([attempt.energy for attempt in kept]),
        history=np.array([attempt.energy for attempt in done]),
        attempts=len(done),
        notes=tuple(notes),
        doubts=reliability.doubts,
        residue_errors=reliability.residue_errors,
        expected_error=reliability.expected_error,
        details={
            "stereo_assignments": assigned,
            "solver": {
                "name": protocol.method,
                "iterations": SOLVER_STEPS,
                "stop": "iteration limit",
            },
        },
    )


def _resampled(restraints: Restraints, rng: np.random.Generator) -> Flags:
    """Restraints between the same two residues are dropped together, as their errors go."""
    keys = pair_keys(
        first_twins(restraints.molecule)[contacts_of(restraints)], len(restraints.molecule)
    )
    contacts, own = np.unique(keys, return_inverse=True)
    return (rng.random((len(contacts), LANES)) > _DROPPED)[own]


def _too_many(false: Sifted) -> tuple[Doubt, ...]:
    share = false.distances.sum() / max(len(false.distances), 1)
    if share <= _MOST_FALSE:
        return ()
    return (
        Doubt(
            f"{share:.0%} of the distance restraints are false. Among so many, a few go unnoticed"
            " and pin loose parts in the wrong place.",
            "Find where the listed restraints come from, correct that, and fold again.",
        ),
    )


def _unsettled(protocol: Protocol) -> Doubt:
    if time.monotonic() > protocol.deadline:
        return Doubt("The search has not converged within the time limit.", "Raise --time-limit.")
    return Doubt(
        "The search has not converged: few attempts came near the lowest energy.",
        "Compare the result of another --seed; the restraints may be too few or in conflict.",
    )


def _cis_notes(given: Molecule, folded: Molecule) -> list[str]:
    inferred = sorted(set(folded.cis) - set(given.cis))
    residues = listing(residues_of(folded)[folded.residue_index[atom]] for atom in inferred)
    return [f"The restraints imply a cis peptide bond before {residues}."] if inferred else []


def _mirror_notes(restraints: Restraints) -> list[str]:
    if restraints.kind != "contacts" or len(restraints.dihedrals):
        return []
    return [
        "Contacts alone hardly tell a fold from its mirror image. Give predicted secondary"
        " structure too: a file of the letters H, E and C."
    ]
