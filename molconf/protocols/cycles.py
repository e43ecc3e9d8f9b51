"""Assign peaks and calculate models in turn, each time with less tolerance."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from molconf.annealing.embedding import Embedder
from molconf.annealing.sampling import Rounds, Trial, by_energy, coordinates_of
from molconf.annealing.schedules import ADJUSTING, SEARCHING
from molconf.chemistry.molecule import residues_of
from molconf.edm.solvers.sqredm import sqredm
from molconf.experiment.copies import first_twins
from molconf.experiment.restraints import Restraints, contacts_of
from molconf.noesy.calibration import lengths_in, upper_limits
from molconf.noesy.candidates import Candidates
from molconf.noesy.network import assignment_probabilities, is_local, network_anchoring
from molconf.noesy.resonances import Resonances
from molconf.noesy.restraining import Selected, with_peaks
from molconf.numerics.arrays import Flags, Floats, Indices
from molconf.numerics.lanes import LANES
from molconf.numerics.threads import silent
from molconf.protocols.oligomers import find_interface, has_open_interface
from molconf.protocols.outcome import Outcome
from molconf.protocols.restraints import Protocol, refined


class Cycle(NamedTuple):
    """Limits are loosened by `slack` Å when models judge candidates. A candidate that no model
    allows keeps the share `prior_weight` of its support from the network."""

    slack: float
    prior_weight: float


# Loosening a second time wins back true peaks that a wrong loop had shut out. More cycles cost
# time and gain little; benchmarks/peaks.py guards them.
_SEARCHING = (Cycle(2.5, 0.3),)
_ADJUSTING = tuple(
    Cycle(*pair)
    for pair in ((2, 0.1), (1, 0.05), (0.3, 0), (1.8, 0.1), (0.9, 0.05), (0.3, 0), (0, 0))
)
_LAST = Cycle(0.0, 0.0)
_FIRST_BATCHES, _PARENTS = 4, 8
_RELEASED = 0.17  # the share of the residues that each model leaves free of distant restraints
_RELEASED_SLACK = 1.0  # Å
_DISTANT = 3  # residues
_VISIBLE = 5.0  # Å
_LEAST_SHARE, _LEAST_CONFIDENCE = 0.02, 0.55
_CLEAN = 0.06  # the share of a clean list's peaks that no model explains
_TWISTED = 20.0  # degrees; a range from the shifts that is missed by more was wrong


class Assigned(NamedTuple):
    """The end of the cycles, with the restraints and the models of the first."""

    outcome: Outcome
    restraints: Restraints
    rows: Indices
    probabilities: Floats
    choice: Selected
    first: Restraints
    first_models: Floats


class _Weigher:
    """Judges candidates by the network and by models."""

    def __init__(self, candidates: Candidates, resonances: Resonances, bare: Floats) -> None:
        self._candidates, self._resonances = candidates, resonances
        self._local = is_local(candidates, resonances)
        self._residues = resonances.residue[resonances.group[candidates.ends]]
        lengths = lengths_in(bare, candidates, resonances)
        self._network = network_anchoring(
            candidates, resonances, expit((_VISIBLE - lengths) / 0.4).mean(0)
        )
        self.probabilities = assignment_probabilities(candidates, self._network)
        # Calibrating on distances that no fold changes keeps the models from shrinking themselves.
        known = np.where(
            self._local & (np.ptp(lengths, axis=0) < 1.5), np.median(lengths, axis=0), np.nan
        )
        self._upper = upper_limits(candidates, resonances, self.probabilities, known)

    def weigh(self, models: Floats, released: Flags, cycle: Cycle) -> None:
        """A restraint makes its own contact, so the models that went without it have a veto."""
        candidates = self._candidates
        beyond = lengths_in(models, candidates, self._resonances) - self._upper[candidates.peak]

        def within(slack: float) -> Floats:
            return expit((slack - beyond) / (0.15 + 0.2 * slack))

        allowed = within(cycle.slack).mean(0)
        unbiased = released[:, self._residues].any(2) & ~self._local
        votes = (within(cycle.slack + _RELEASED_SLACK) * unbiased).sum(0)
        allowed = np.minimum(allowed, (votes + allowed / 2) / (unbiased.sum(0) + 0.5))
        # The noisier the lists, the more often a peak fits a contact by chance.
        unexplained = np.mean(
            np.bincount(candidates.peak, allowed)[np.unique(candidates.peak)] < 0.2
        )
        doubt = np.where(self._local, 1.0, np.clip(unexplained / _CLEAN, 1, 3))
        self.probabilities = assignment_probabilities(
            candidates, (allowed**1.5 + cycle.prior_weight * self._network**2) / doubt
        )

    def selected(self, either_subunit: bool) -> Selected:
        peak, count = self._candidates.peak, len(self._upper)
        kept = (
            self.probabilities > _LEAST_SHARE * np.bincount(peak, self.probabilities, count)[peak]
        )
        if either_subunit:
            subunits = len(self._resonances.members)
            kept |= ~self._local & np.repeat(kept.reshape(-1, subunits).any(1), subunits)
        confidence = np.bincount(peak, self.probabilities * kept, count).astype(float)
        return Selected(
            kept & (confidence > _LEAST_CONFIDENCE)[peak], self._upper, confidence.round(2)
        )


def run_cycles(
    given: Restraints,
    candidates: Candidates,
    resonances: Resonances,
    protocol: Protocol,
    seed: np.random.SeedSequence,
) -> Assigned:
    molecule, rounds = given.molecule, Rounds(given, seed)
    cycles = (*_SEARCHING, *_ADJUSTING, _LAST)
    rounds.forgiving = True

    def restrain(number: int, choice: Selected) -> Indices:
        restraints, rows = with_peaks(given, candidates, resonances, choice)
        tally = f"{(rows >= 0).sum():,} peaks give {len(restraints.distances):,} restraints"
        protocol.progress(f"Cycle {number} of {len(cycles) + 1}: {tally}", 0.07 * number)
        rounds.use(restraints)
        return rows

    protocol.progress("Weighing the candidates", 0.02)
    bare = by_energy(*rounds.run([rounds.scout(Embedder(given, sqredm))]))
    weigher = _Weigher(candidates, resonances, coordinates_of(bare, molecule))
    restrain(1, weigher.selected(either_subunit=True))
    first = rounds.restraints
    scouting = rounds.scout(Embedder(first, sqredm), SEARCHING)
    attempts = by_energy(*rounds.run([scouting] * _FIRST_BATCHES))
    if has_open_interface(first):
        attempts, _ = find_interface(rounds, attempts, protocol.deadline, silent)
    attempts = attempts[:_PARENTS]
    first_models = coordinates_of(attempts, molecule)
    released = np.zeros((_PARENTS, len(residues_of(molecule))), bool)
    for number, cycle in enumerate(cycles, 2):
        weigher.weigh(coordinates_of(attempts, molecule), released, cycle)
        if cycle is _LAST:
            given = _without_wrong_ranges(given, coordinates_of(attempts, molecule))
        rows = restrain(
            number, choice := weigher.selected(either_subunit=cycle.prior_weight >= 0.1)
        )
        if cycle in _SEARCHING:
            fresh = rounds.scout(Embedder(rounds.restraints, sqredm), SEARCHING)
            reheated = rounds.reheat(attempts[: _PARENTS // 2], SEARCHING)
            attempts = by_energy(*rounds.run([fresh, reheated]))[:_PARENTS]
        elif cycle is not _LAST:
            attempts, released = _adjusted(rounds, by_energy(attempts)[:_PARENTS])
    restraints, rounds.forgiving = rounds.restraints, False
    last = replace(
        protocol, progress=lambda stage, done: protocol.progress(stage, 0.55 + 0.4 * done)
    )
    return Assigned(
        refined(rounds, restraints, by_energy(attempts), last),
        restraints,
        rows,
        weigher.probabilities,
        choice,
        first,
        first_models,
    )


def _adjusted(rounds: Rounds, parents: list[Trial]) -> tuple[list[Trial], Flags]:
    """Two batches, and for each of their models the residues that it left free."""
    twins, contacts = first_twins(rounds.restraints.molecule), contacts_of(rounds.restraints)
    released = (rounds.generator().random((2, LANES, len(twins))) < _RELEASED)[..., twins]
    distant = np.ptp(contacts, axis=1) >= _DISTANT
    batches = rounds.run(
        [
            rounds.reheat(parents, ADJUSTING, ~(distant & own[:, contacts].any(2)).T)
            for own in released
        ]
    )
    return [attempt for batch in batches for attempt in batch], released.reshape(-1, len(twins))


def _without_wrong_ranges(given: Restraints, models: Floats) -> Restraints:
    """Ranges that were guessed from the shifts have no line."""
    missed = np.median([given.dihedral_violations(model) for model in models], axis=0) > _TWISTED
    return replace(given, dihedrals=given.dihedrals[~(missed & (given.dihedrals["line"] == 0))])
