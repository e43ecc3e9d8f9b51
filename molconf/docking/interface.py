"""Anneal an interface with all its atoms, while the rest of each part moves as a rigid body."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from molconf.annealing.sampling import Sampler
from molconf.annealing.schedules import Stage
from molconf.annealing.trials import Trial, by_energy
from molconf.building.side_chains import has_backbone
from molconf.chemistry.hydrogens import parents_of
from molconf.chemistry.molecule import (
    Molecule,
    backbone_atoms,
    has_template,
    heavy_atoms,
    part_of,
    residues_of,
)
from molconf.chemistry.topology import topology_of
from molconf.edm.superposition import carry
from molconf.experiment.complexes import Complex
from molconf.experiment.copies import first_twins
from molconf.experiment.held import FREE, Held
from molconf.experiment.parts import restraints_within
from molconf.experiment.restraints import (
    Restraints,
    atom_pairs_of,
    owners_of,
    with_pairs,
)
from molconf.numerics.arrays import Flags, Floats, Indices, pair_lengths

_TOUCHING = 5.0  # Å; a residue with a heavy atom so near to another part is at the interface
_SURROUNDINGS = 5.0  # Å; one so near to the interface takes part too
_FLEXIBLE_REACH = 12.0  # Å that a flexible stretch may swing
_RIVAL_PAIRS = 3.0  # Å; a pair so much longer than its restraint's shortest adds next to nothing


def touching_pairs(parts: Complex, xyz: Floats, reach: float) -> Indices:
    """Return the heavy atoms of different parts within `reach` Å in one model, as (pairs, 2)."""
    heavy = heavy_atoms(parts.molecule)
    members = [np.flatnonzero(heavy & (parts.parts == k)) for k in range(len(parts.sources))]
    trees = [KDTree(xyz[atoms], balanced_tree=False, compact_nodes=False) for atoms in members]
    pairs = []
    for second in range(len(trees)):
        for first in range(second):
            near = trees[first].sparse_distance_matrix(trees[second], reach, output_type="ndarray")
            pairs.append(np.c_[members[first][near["i"]], members[second][near["j"]]])
    return np.concatenate(pairs)


def relaxed(
    parts: Complex,
    restraints: Restraints,
    weights: Floats,
    start: Floats,
    stages: Sequence[Stage],
    rng: np.random.Generator,
) -> Floats:
    """Return eight models whose side chains and flexible stretches gave way, the best first.

    Args:
        parts, restraints: The complex, and all that is known of it.
        weights: How much each distance restraint is to count.
        start: One pose, as (atoms, 3) in Å.
        stages, rng: The schedule of annealing, and its random numbers.
    """
    molecule = parts.molecule
    free, chosen = _region_of(parts, restraints, start)
    kept = _near_pairs(parts, restraints, start) & (weights > 0)[owners_of(restraints)]
    pruned = with_pairs(restraints, kept)
    weights = weights[np.unique(owners_of(restraints)[kept])]
    chosen |= np.isin(molecule.residue_index, molecule.residue_index[atom_pairs_of(pruned)])
    within = (
        pruned if chosen.all() else restraints_within(pruned, chosen, part_of(molecule, chosen))
    )
    bodies = np.where(free, FREE, parts.parts + 1)
    within = replace(within, held=Held(start, bodies).within(chosen))
    sampler = Sampler(within, soft=True, firmness=1.0)
    parent = Trial(np.pad(start[chosen], [(0, 0), (0, 1)]), 0.0, 0.0)
    trials = by_energy(sampler.reheat([parent], stages, weights[:, None])(rng))
    models = np.repeat(start[None], len(trials), axis=0)
    for xyz, trial in zip(models, trials):
        xyz[chosen] = trial.xyz[:, :3]
        for body in np.unique(bodies[~free]):
            atoms = bodies == body
            xyz[atoms] = carry(start[atoms], start[atoms & chosen], xyz[atoms & chosen])
    return models


def _region_of(parts: Complex, restraints: Restraints, start: Floats) -> tuple[Flags, Flags]:
    """Return the atoms that are free, and those of the residues that they can touch."""
    molecule = parts.molecule
    index = molecule.residue_index
    twins = first_twins(molecule)[index] if restraints.symmetry > 1 else index
    at_interface = np.isin(twins, twins[touching_pairs(parts, start, _TOUCHING)])
    can_turn = np.array([has_backbone(r) and r.resname != "PRO" for r in residues_of(molecule)])
    in_side_chain = ~backbone_atoms(molecule, "N CA C O OXT")[parents_of(molecule)]
    free = parts.flexible | (at_interface & can_turn[index] & in_side_chain)
    free &= ~_with_foreign_atoms(molecule)
    if restraints.symmetry > 1:  # the term for symmetry needs whole subunits
        return free, np.ones(len(molecule), bool)
    near = at_interface.copy()
    for atoms, reach in ((at_interface, _SURROUNDINGS), (parts.flexible, _FLEXIBLE_REACH)):
        tree = KDTree(start[atoms & heavy_atoms(molecule)])
        near |= np.isfinite(tree.query(start, distance_upper_bound=reach)[0]) & (
            heavy_atoms(molecule)
        )
    near[np.unique(parts.parts, return_index=True)[1]] = True  # also a part that touches none
    return free, np.isin(index, index[near])


def _with_foreign_atoms(molecule: Molecule) -> Flags:
    """Return the atoms of the residues that hold more than their template, such as a phosphate.

    No bond would keep those in place.
    """
    index = molecule.residue_index
    is_foreign = np.array([has_template(residue) for residue in residues_of(molecule)])[index]
    is_foreign[topology_of(molecule).bonds] = False
    return np.isin(index, index[is_foreign & heavy_atoms(molecule)])


def _near_pairs(parts: Complex, restraints: Restraints, start: Floats) -> Flags:
    """Return which of the restraints' pairs can come to matter, and can change."""
    atoms = atom_pairs_of(restraints)
    if not len(atoms):
        return np.zeros(0, bool)
    owners = owners_of(restraints)
    is_flexible = parts.flexible[atoms].any(1)
    lengths = pair_lengths(start, *atoms.T)
    shortest = np.minimum.reduceat(lengths, restraints.starts[:-1])[owners]
    kept = lengths < shortest + _RIVAL_PAIRS + _FLEXIBLE_REACH * is_flexible
    can_change = is_flexible | (np.ptp(parts.parts[atoms], axis=1) > 0)
    return kept & (np.bincount(owners, can_change) > 0)[owners]
