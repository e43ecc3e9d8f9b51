"""Recognise dense bounds that were written in a format for NMR restraints."""

from dataclasses import replace

import numpy as np

from molconf.chemistry.molecule import heavy_atoms, part_of, take_atoms
from molconf.experiment.kinds import KINDS
from molconf.experiment.parts import restraints_within
from molconf.experiment.restraints import AnyRestraints, rows_of


def as_dense_bounds(restraints: AnyRestraints) -> AnyRestraints:
    """Return simulated bounds as a problem on just the atoms that they name; others as they are."""
    molecule = restraints.molecule
    pairs = restraints.pairs
    only_distances = sum(len(rows_of(restraints, kind)) for kind in KINDS) == len(pairs) > 0
    if not (restraints.simulated and only_distances and len(pairs) == len(restraints.distances)):
        return restraints
    if restraints.centroids or not heavy_atoms(molecule)[pairs].any():
        return restraints
    named = np.isin(np.arange(len(molecule)), pairs)
    within = restraints_within(restraints, named, part_of(molecule, named))
    # Links and cis peptides are read from dense bounds, as they were before the export.
    return replace(within, kind="bounds", molecule=take_atoms(molecule, named))
