"""Assign peaks and calculate models in turn, each time with less tolerance."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from molconf.assignment.calibration import lengths_in, upper_limits
from molconf.assignment.candidates import Candidates
from molconf.assignment.network import anchored, is_local, shares_of
from molconf.assignment.resonances import Resonances
from molconf.assignment.restraining import Selected, with_peaks
from molconf.folding.attempts import Rounds, coordinates_of, ranked
from molconf.folding.embedding import Embedder
from molconf.folding.nmr import Protocol, refined
from molconf.folding.outcome import Outcome
from molconf.folding.schedules import SCOUTING, SEARCHING
from molconf.numerics.arrays import Flags, Floats, Indices
from molconf.restraints.restraints import Restraints
from molconf.solvers.sqredm import sqredm


class Cycle(NamedTuple):
    """Limits are loosened by `slack` Å when models judge candidates. A candidate that no model
    allows keeps the share `hope` of its support from the network. `fresh` batches start anew."""

    slack: float
    hope: float
    fresh: int


# Early cycles may overturn the fold; late ones only polish. benchmarks/peaks.py guards them.
_CYCLES = (
    Cycle(2.5, 0.3, 1),
    Cycle(1.8, 0.1, 1),
    Cycle(1.2, 0.02, 0),
    Cycle(0.9, 0.0, 0),
    Cycle(0.6, 0.0, 0),
)
_LAST = Cycle(0.4, 0.0, 0)
_FIRST_BATCHES = 4
_JUDGES = 8
_P = [1.5, 0.5, 0.5, True]
_VISIBLE = 5.0  # Å
_LEAST_SHARE, _LEAST_CONFIDENCE = 0.1, 0.55


class Assigned(NamedTuple):
    """The end of the cycles. `first` is the choice, and `first_models` the models, of the first."""

    outcome: Outcome
    restraints: Restraints
    rows: Indices
    shares: Floats
    choice: Selected
    first: Restraints
    first_models: Floats


def run_cycles(
    given: Restraints,
    candidates: Candidates,
    resonances: Resonances,
    protocol: Protocol,
    seed: np.random.SeedSequence,
) -> Assigned:
    molecule, rounds, total = given.molecule, Rounds(given, seed), len(_CYCLES) + 2
    rounds.forgiving = True
    protocol.progress("Weighing the candidates", 0.03)
    bare = coordinates_of(
        ranked(*rounds.run([rounds.scout(Embedder(given, sqredm))] * 2)), molecule
    )
    lengths, local = lengths_in(bare, candidates, resonances), is_local(candidates, resonances)
    network = anchored(candidates, resonances, expit((_VISIBLE - lengths) / 0.4).mean(0))
    shares = shares_of(candidates, network)
    fixed = local & (np.ptp(lengths, axis=0) < 1.5)
    upper = upper_limits(
        candidates, resonances, shares, np.where(fixed, np.median(lengths, axis=0), np.nan)
    )
    first = with_peaks(
        given, candidates, resonances, _chosen(candidates, shares, upper, either_subunit=~local)
    )[0]
    protocol.progress(f"Cycle 1 of {total}: {len(first.distances):,} restraints", 0.08)
    rounds.use(first)
    attempts = ranked(
        *rounds.run([rounds.scout(Embedder(first, sqredm), SEARCHING)] * _FIRST_BATCHES)
    )
    first_models = coordinates_of(attempts[:_JUDGES], molecule)
    for number, cycle in enumerate((*_CYCLES, _LAST), 2):
        lengths = lengths_in(coordinates_of(attempts[:_JUDGES], molecule), candidates, resonances)
        allowed = expit(
            (upper[candidates.peak] + cycle.slack - lengths) / (0.15 + 0.2 * cycle.slack)
        ).mean(0)
        shares = shares_of(candidates, _prior(allowed, network, cycle))
        upper = upper_limits(
            candidates, resonances, shares, np.where(fixed, np.median(lengths, axis=0), np.nan)
        )
        choice = _chosen(candidates, shares, upper, either_subunit=~local & (cycle.hope > 0))
        restraints, rows = with_peaks(given, candidates, resonances, choice)
        protocol.progress(
            f"Cycle {number} of {total}: {(rows >= 0).sum():,} peaks give"
            f" {len(restraints.distances):,} restraints",
            0.1 + 0.7 * number / total,
        )
        rounds.use(restraints)
        if cycle is not _LAST:
            fresh = [
                rounds.scout(Embedder(restraints, sqredm), SEARCHING) for _ in range(cycle.fresh)
            ]
            again = rounds.reheat(
                attempts[: _JUDGES // 2],
                SEARCHING if fresh else SCOUTING,
                resampled=not fresh and _P[3],
            )
            attempts = ranked(*rounds.run([*fresh, again, again][:2]))
    quiet = replace(
        protocol, progress=lambda stage, done: protocol.progress(stage, 0.7 + 0.3 * done)
    )
    return Assigned(
        refined(rounds, restraints, attempts, quiet),
        restraints,
        rows,
        shares,
        choice,
        first,
        first_models,
    )


def _prior(allowed: Floats, network: Floats, cycle: Cycle) -> Floats:
    """A contact that few models make, or that nothing else supports, counts for less."""
    return allowed ** _P[0] * (_P[1] + _P[2] * np.sqrt(network)) + cycle.hope * network**2


def _chosen(
    candidates: Candidates, shares: Floats, upper: Floats, either_subunit: Flags
) -> Selected:
    peak = candidates.peak
    explained = np.bincount(peak, shares, len(upper))
    kept = shares > _LEAST_SHARE * explained[peak]
    subunits = candidates.subunit.max(initial=0) + 1
    kept |= either_subunit & np.repeat(kept.reshape(-1, subunits).any(1), subunits)
    confidence = np.bincount(peak, shares * kept, len(upper))
    return Selected(
        kept & (confidence > _LEAST_CONFIDENCE)[peak], upper, np.round(confidence.astype(float), 2)
    )
