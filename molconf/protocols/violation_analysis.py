"""Tell false NMR restraints from true ones: by their support, then by how models meet them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from molconf.annealing.sampling import Rounds, Trial, by_energy, coordinates_of
from molconf.annealing.schedules import SEARCHING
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

_LOCAL = 3  # residues; atoms nearer in the sequence need no support
_SUPPORTED = 3  # other restraints between the same residues count twice, those next door once
_LONELY_WEIGHT = 0.2
_BROKEN, _FAR = 1.0, 2.0  # Å; for a restraint with support, and for one without
_HOPELESS = 5.0  # Å; nearer than this, one model that meets a restraint speaks for it
_FALSE_CONTACT = 3.0  # Å; a predicted contact is rough even when it is true
_TWISTED = 30.0  # degrees
_JUDGES = 8


class Sifted(NamedTuple):
    """Which distances and dihedrals are false."""

    distances: Flags
    dihedrals: Flags

    def removed_from(self, restraints: Restraints) -> Restraints:
        rest = with_distances(restraints, ~self.distances)
        return replace(rest, dihedrals=rest.dihedrals[~self.dihedrals])


def lonely_restraints(restraints: Restraints) -> Flags:
    """Those between distant residues that hardly any other restraint brings together."""
    molecule, owners = restraints.molecule, owners_of(restraints)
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


def with_lonely_weakened(restraints: Restraints) -> Restraints:
    distances = restraints.distances.copy()
    if len(distances):
        distances["weight"][lonely_restraints(restraints)] *= _LONELY_WEIGHT
    return replace(restraints, distances=distances)


def sift(rounds: Rounds, restraints: Restraints, scouts: list[Trial]) -> tuple[Sifted, list[Trial]]:
    """Judge the restraints by models that were made without the doubtful ones.

    A false restraint on a loose tail is easily met, so once some are known to be false, each
    lonely one has to be confirmed by the rest.
    """
    false = _unmet(restraints, _judges(restraints, scouts), _BROKEN)
    if not false.distances.any():
        return false, scouts
    lonely = lonely_restraints(restraints)
    if (lonely & false.distances).sum() < 2:
        lonely &= false.distances
    else:  # false restraints support each other by chance
        lonely[~false.distances] = lonely_restraints(false.removed_from(restraints))
    held_out = false._replace(distances=false.distances | lonely)
    for _ in range(2):
        rounds.use(held_out.removed_from(restraints))
        scouts = by_energy(*rounds.run([rounds.reheat(scouts[: _JUDGES // 2], SEARCHING)] * 2))
        models = _judges(restraints, scouts)
        held_out = _unmet(restraints, models, np.where(lonely, _FAR, _BROKEN))
    # The last restraint on the end of a helix cannot be confirmed: without it, the end frays.
    misses = np.array([restraints.violations(model) for model in models])
    within_reach = lonely & (misses.min(0) < _BROKEN) & (np.median(misses, axis=0) < _HOPELESS)
    return held_out._replace(distances=held_out.distances & ~within_reach), scouts


def without_false_contacts(
    rounds: Rounds, contacts: Restraints, scouts: list[Trial]
) -> tuple[Restraints, list[Trial]]:
    """Those that have let go still pull a little, and together they warp the fold."""

    def plausible(judges: list[Trial]) -> Restraints:
        unmet = _unmet(contacts, _judges(contacts, judges), _FALSE_CONTACT)
        return with_distances(contacts, ~unmet.distances)

    rounds.use(plausible(scouts))
    scouts = by_energy(*rounds.run([rounds.reheat(scouts[:_JUDGES], SEARCHING)] * 2))
    return plausible(scouts), scouts


def _judges(restraints: Restraints, attempts: list[Trial]) -> Floats:
    return swapped_to_fit(restraints, coordinates_of(attempts[:_JUDGES], restraints.molecule))[0]


def _unmet(restraints: Restraints, models: Floats, tolerance: Floats | float) -> Sifted:
    return Sifted(
        np.median([restraints.violations(model) for model in models], axis=0) > tolerance,
        np.median([restraints.dihedral_violations(model) for model in models], axis=0) > _TWISTED,
    )


def acquitted(false: Sifted, restraints: Restraints, models: Floats) -> Sifted:
    """Without those that most of the finished models meet after all."""
    return Sifted(
        false.distances & (np.median([restraints.violations(m) for m in models], axis=0) > 0.5),
        false.dihedrals
        & (np.median([restraints.dihedral_violations(m) for m in models], axis=0) > 10),
    )
