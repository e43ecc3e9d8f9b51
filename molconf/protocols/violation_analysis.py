"""Tell false NMR restraints from true ones: by their support, then by how models meet them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from molconf._codes import Note
from molconf.annealing.sampling import Sampler
from molconf.annealing.schedules import SEARCHING
from molconf.annealing.trials import Trial, coordinates_of
from molconf.chemistry.molecule import residues_of
from molconf.experiment.restraints import (
    Restraints,
    atom_pairs_of,
    limits_of,
    owners_of,
    with_distances,
)
from molconf.experiment.stereo import swapped_to_fit
from molconf.numerics.arrays import Flags, Floats
from molconf.protocols.stages import Models, Run
from molconf.validation.doubts import Doubt

_LOCAL = 3  # residues; atoms nearer in the sequence need no support
_SUPPORTED = 3  # other restraints between the same residues count twice, those next door once
_UNSUPPORTED_WEIGHT = 0.2
_BROKEN = 1.0  # Å; a restraint with support is false if it is missed by more
_BROKEN_IF_UNSUPPORTED = 2.0  # Å; the same for one without support
_OUT_OF_REACH = 5.0  # Å; nearer than this, one model that meets a restraint speaks for it
_FALSE_CONTACT = 3.0  # Å; a predicted contact is rough even when it is true
_TWISTED = 30.0  # degrees
_TRIALS = 8
_CONTACT_ROUNDS = 3
_MOST_FALSE = 0.1  # benchmarks/trust.py: a twentieth does no harm, and a sixth may
_STILL_TWISTED = 10  # degrees; a rejected dihedral that is missed by less is taken back


class Rejected(NamedTuple):
    """Which distances and dihedrals are false."""

    distances: Flags
    dihedrals: Flags

    def removed_from(self, restraints: Restraints) -> Restraints:
        rest = with_distances(restraints, ~self.distances)
        return replace(rest, dihedrals=rest.dihedrals[~self.dihedrals])


def unsupported_restraints(restraints: Restraints) -> Flags:
    """Return for each distance whether it joins distant residues with hardly any support."""
    molecule = restraints.molecule
    owners = owners_of(restraints)
    count = len(residues_of(molecule))
    contacts = np.unique(
        np.c_[owners, np.sort(molecule.residue_index[atom_pairs_of(restraints)])], axis=0
    )
    owner, first, second = contacts.T
    distant = second - first >= _LOCAL
    shares = distant * np.isfinite(limits_of(restraints)[1])[owner] / np.bincount(owner)[owner]
    counts = sparse.coo_array((shares, (first, second)), (count, count)).tocsr()
    window = sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(count, count))
    support = (window @ counts @ window + counts)[first, second] - 2 * shares
    backed = np.bincount(owner, ~distant | (support >= _SUPPORTED), len(restraints.distances))
    return (backed == 0) & np.isfinite(limits_of(restraints)[1])


def weaken_unsupported(restraints: Restraints) -> Restraints:
    """With a lower weight on the `unsupported_restraints`."""
    distances = restraints.distances.copy()
    if len(distances):
        distances["weight"][unsupported_restraints(restraints)] *= _UNSUPPORTED_WEIGHT
    return replace(restraints, distances=distances)


def reject_false_restraints(models: Models, run: Run) -> Models:
    """With preeedm, judge the restraints by trials that were made without the doubtful ones.

    A false restraint on a loose tail is easily met, so once some are known to be false, each
    unsupported one has to be confirmed by the rest.
    """
    if run.method != "preeedm":
        return models
    run.progress("Looking for false restraints", 0.4)
    restraints = models.active
    trials = models.trials
    false = _unmet(restraints, _coordinates(restraints, trials), _BROKEN)
    if false.distances.any():
        false, trials = _cross_validate(restraints, false, trials, run)
    return replace(
        models,
        active=false.removed_from(restraints),
        trials=trials,
        outliers=np.flatnonzero(false.distances),
        dihedral_outliers=np.flatnonzero(false.dihedrals),
    )


def _cross_validate(
    restraints: Restraints, false: Rejected, trials: Sequence[Trial], run: Run
) -> tuple[Rejected, Sequence[Trial]]:
    unsupported = unsupported_restraints(restraints)
    if (unsupported & false.distances).sum() < 2:
        unsupported &= false.distances
    else:  # false restraints support each other by chance
        unsupported[~false.distances] = unsupported_restraints(false.removed_from(restraints))
    # A false distance can flip a peptide, so the dihedrals are tried again without those first.
    withheld = Rejected(false.distances | unsupported, np.zeros_like(false.dihedrals))
    for _ in range(2):
        sampler = Sampler(withheld.removed_from(restraints), soft=True)
        trials = run.anneal(*[sampler.reheat(trials[: _TRIALS // 2], SEARCHING)] * 2)
        models = _coordinates(restraints, trials)
        withheld = _unmet(
            restraints, models, np.where(unsupported, _BROKEN_IF_UNSUPPORTED, _BROKEN)
        )
    # The last restraint on the end of a helix cannot be confirmed: without it, the end frays.
    misses = np.array([restraints.violations(model) for model in models])
    in_reach = unsupported & (misses.min(0) < _BROKEN) & (np.median(misses, axis=0) < _OUT_OF_REACH)
    return withheld._replace(distances=withheld.distances & ~in_reach), trials


def drop_false_contacts(models: Models, run: Run) -> Models:
    """Soft contacts still pull a little when they are broken, and together they warp the fold."""
    if (contacts := models.active).kind != "contacts":
        return models

    def plausible(trials: Sequence[Trial]) -> Restraints:
        unmet = _unmet(contacts, _coordinates(contacts, trials), _FALSE_CONTACT)
        return with_distances(contacts, ~unmet.distances)

    trials = models.trials
    for _ in range(_CONTACT_ROUNDS):  # a fold that is rid of some false contacts shows others
        sampler = Sampler(plausible(trials), soft=True)
        trials = run.anneal(*[sampler.reheat(trials[:_TRIALS], SEARCHING)] * 2)
    return replace(models, active=plausible(trials), trials=trials)


def reinstate_restraints(models: Models, run: Run) -> Models:
    """Take back the rejected restraints that most of the finished models meet after all."""
    experiment = models.experiment
    final = models.coordinates
    misses = np.median([experiment.violations(model) for model in final], axis=0)
    twists = np.median([experiment.dihedral_violations(model) for model in final], axis=0)
    outliers = models.outliers[misses[models.outliers] > 0.5]
    dihedral_outliers = models.dihedral_outliers[twists[models.dihedral_outliers] > _STILL_TWISTED]
    share = len(outliers) / max(len(experiment.distances), 1)
    doubt = Doubt(
        Note(
            "many_false",
            f"{share:.0%} of the distance restraints are false. Among so many, a few go unnoticed"
            " and pin loose parts in the wrong place.",
        ),
        "Find where the listed restraints come from, correct that, and fold again.",
    )
    models = replace(models, outliers=outliers, dihedral_outliers=dihedral_outliers)
    return models.adding(doubts=([doubt] if share > _MOST_FALSE else []))


def _coordinates(restraints: Restraints, trials: Sequence[Trial]) -> Floats:
    return swapped_to_fit(restraints, coordinates_of(trials[:_TRIALS], restraints.molecule))[0]


def _unmet(restraints: Restraints, models: Floats, tolerance: Floats | float) -> Rejected:
    return Rejected(
        np.median([restraints.violations(model) for model in models], axis=0) > tolerance,
        np.median([restraints.dihedral_violations(model) for model in models], axis=0) > _TWISTED,
    )
