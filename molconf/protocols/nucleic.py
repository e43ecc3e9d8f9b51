"""Stages that only nucleic acids need."""

from dataclasses import replace
from itertools import compress
from typing import TypeVar

import numpy as np

from molconf._codes import Note
from molconf._errors import listing, plural
from molconf.annealing.energy.physics.base_pairs import paired_bases, stem_springs
from molconf.chemistry.hydrogens import parents_of
from molconf.chemistry.molecule import Molecule, polymer_kinds
from molconf.chemistry.prochiral import name_of_pair, partners_of, prochiral_pairs
from molconf.experiment.restraints import Restraints, owners_of, sides_of
from molconf.numerics.arrays import Flags
from molconf.protocols.stages import Models, Run

_Models = TypeVar("_Models", bound=Models)


def _amino_protons(molecule: Molecule) -> Flags:
    on_nitrogen = molecule.element[parents_of(molecule)] == "N"
    has_partner = partners_of(molecule) != np.arange(len(molecule))
    return on_nitrogen & has_partner & (polymer_kinds(molecule) == "nucleotide")


def float_amino_protons(models: Models, run: Run) -> Models:
    """Read H41 and H42, and their like, as x and y, since programs name them either way."""
    experiment = models.experiment
    for end in (0, 1):
        experiment = _with_floating_end(experiment, end)
    return replace(models, experiment=experiment, active=experiment)


def _with_floating_end(restraints: Restraints, end: int) -> Restraints:
    molecule = restraints.molecule
    is_amino = np.r_[_amino_protons(molecule), np.zeros(len(restraints.centroids), bool)]
    pairs = restraints.pairs
    sides = sides_of(restraints).copy()
    owners = owners_of(restraints)
    # A restraint that names several atoms at this end is ambiguous already.
    is_one_atom = np.bincount(owners, pairs[:, end] != pairs[restraints.starts[owners], end]) == 0
    floats = is_amino[pairs[:, end]] & (sides[:, end] == 0) & is_one_atom[owners]
    if not floats.any():
        return restraints
    sides[floats, end] = 1
    other_pairs = pairs[floats]
    other_pairs[:, end] = partners_of(molecule)[other_pairs[:, end]]
    other_sides = sides[floats]
    other_sides[:, end] = 2
    owners = np.r_[owners, owners[floats]]
    order = np.argsort(owners, kind="stable")
    return replace(
        restraints,
        pairs=np.r_[pairs, other_pairs][order],
        stereo=np.r_[sides, other_sides][order],
        starts=np.r_[0, np.cumsum(np.bincount(owners))],
    )


def note_amino_protons(models: Models, run: Run) -> Models:
    """Name the amino groups whose protons the models meet only the other way round."""
    molecule = models.active.molecule
    is_amino = _amino_protons(molecule)
    pairs = compress(prochiral_pairs(molecule), models.exchanged)
    if not (names := [name_of_pair(molecule, pair) for pair in pairs if is_amino[pair[0][0]]]):
        return models
    text = f"The restraints fit best with these amino protons exchanged: {listing(names)}."
    return models.adding([Note("amino_swapped", text)])


def note_helix_bias(models: _Models, run: Run) -> _Models:
    """Say so if the stems were drawn towards a regular helix."""
    if not len(stem_springs(models.active)):
        return models
    text = (
        f"The stems of {plural(len(paired_bases(models.active)), 'base pair')} were drawn towards"
        " an A-form helix if RNA, or a B-form helix if DNA, so their precision is not all the"
        " data's. --no-helix-bias turns that off."
    )
    return models.adding([Note("helix_bias", text)])
