"""The sum of the terms, in units near kcal/mol."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from molconf._memory import remembered
from molconf.annealing.energy.data.couplings import add_coupling_forces, couplings_of
from molconf.annealing.energy.data.dihedrals import (
    Choices,
    add_arc_forces,
    add_choice_forces,
    arcs_of,
    choices_of,
    peptide_arcs,
)
from molconf.annealing.energy.data.distances import Distances, add_distance_forces, distances_of
from molconf.annealing.energy.data.rdcs import Rdcs, add_rdc_forces, rdcs_of
from molconf.annealing.energy.data.symmetry import add_symmetry_forces, symmetry_of
from molconf.annealing.energy.neighbours import Neighbours, Search
from molconf.annealing.energy.physics.base_pairs import base_pair_volumes, stem_springs
from molconf.annealing.energy.physics.bonds import (
    add_bond_forces,
    bonds_from,
    covalent_springs,
    tethers,
)
from molconf.annealing.energy.physics.electrostatics import (
    add_electrostatic_forces,
    electrostatics_search,
)
from molconf.annealing.energy.physics.hydrogen_bonds import (
    HydrogenBonds,
    add_hydrogen_bond_forces,
    hydrogen_bonds_of,
)
from molconf.annealing.energy.physics.packing import add_packing_forces, packing_search
from molconf.annealing.energy.physics.phosphates import add_phosphate_forces, phosphates_of
from molconf.annealing.energy.physics.preferences import (
    Preferences,
    add_preference_forces,
    preferences_of,
)
from molconf.annealing.energy.physics.repulsion import (
    add_repulsion_forces,
    find_closest,
    repulsion_searches,
)
from molconf.annealing.energy.physics.volumes import add_volume_forces, volumes_of
from molconf.chemistry.molecule import Molecule, heavy_atoms, polymer_kinds, standard_names
from molconf.chemistry.topology import topology_of
from molconf.experiment.alignment import Alignment
from molconf.experiment.restraints import Restraints, atom_pairs_of, limits_of
from molconf.numerics.arrays import Floats, Indices, Records
from molconf.numerics.compiling import embedded
from molconf.numerics.lanes import Batch, axes, batch_of, empty_batch, lanes, points
from molconf.numerics.simd import load, store

# For each Å² or Å⁶. They are soft, which allows long steps; the last stage stiffens them.
_BOND = 100.0
_ANGLE = 45.0
_FLAT = 8.0
_CHIRAL = 8.0
_PLANAR = 8.0
_BETA_ANGLE_WEIGHT = 100.0  # for each Å² across N–Cα–Cβ and C–Cα–Cβ
_ALPHA_VOLUME_WEIGHT = 24.0  # for each Å⁶ of the volume at Cα
_LEVERS = (10.0, 4.0, 4.0, 4.0)  # Å⁴; how stiff a volume makes its centre and its arms
_TWISTS = (10.0, 40.0, 40.0, 10.0)  # the same for the atoms of a dihedral that is held
_DIHEDRAL_SOFTNESS = 4.0  # rad⁻² for each Å⁻¹ of the distances' inverse_scale
_BONDED_LIMIT = 2.45  # Å; heavy atoms held closer than this are bonded, as to a metal
_BONDED_PAIRS = 4  # at most; so short a limit on more alternatives only says that groups touch


class ForceField(NamedTuple):
    """The tables of all terms, as the kernels read them."""

    bonds: Records
    volumes: Records
    peptides: Records
    preferences: Preferences
    hydrogen_bonds: HydrogenBonds
    phosphates: Indices
    distances: Distances
    dihedrals: Records
    dihedral_softness: float
    choices: Choices
    couplings: Records
    rdcs: Rdcs
    symmetry: Indices


class Searches(NamedTuple):
    """For the neighbour lists. `coarse` is repulsion among heavy atoms alone."""

    coarse: Search
    repulsion: Search
    packing: Search
    hydrogen_bonds: Search
    electrostatics: Search


class Lists(NamedTuple):
    """The neighbour lists that one evaluation uses."""

    repulsion: Neighbours
    packing: Neighbours
    hydrogen_bonds: Neighbours
    electrostatics: Neighbours


class Strengths(NamedTuple):
    """The weight of each term, in kcal/mol for each unit that is named."""

    covalent: float = 0.0  # times the springs above
    peptides: float = 0.0  # rad²
    repulsion: float = 0.0  # Å²
    preferences: float = 0.0  # factor of e in likelihood
    packing: float = 0.0  # times its depths; also the phosphates' repulsion
    hydrogen_bonds: float = 0.0  # times their depths
    capping: float = 0.0  # more, for each bond from a backbone amide to a side chain
    electrostatics: float = 0.0  # times the charges' energy
    distances: float = 0.0  # Å²
    dihedrals: float = 0.0  # rad²
    couplings: float = 0.0  # Hz²
    rdcs: float = 0.0  # square of a medium's rms coupling
    symmetry: float = 0.0  # Å²
    flattening: float = 0.0  # Å² of the fourth coordinate
    inverse_scale: float = 0.0  # Å⁻¹, of the robust loss of soft restraints; 0 keeps them hard
    # Towards the target distance, as a share of `distances`. More shrinks or swells the molecule.
    target_bias: float = 0.14


def force_field(
    restraints: Restraints, media: Sequence[Alignment] = (), guides: Floats | None = None
) -> tuple[ForceField, Searches]:
    """Return every energy term for these restraints, and the searches for their neighbours.

    RDCs count only for the `media` whose scaling is known.
    """
    molecule = restraints.molecule
    pairs = atom_pairs_of(restraints)
    counts = np.diff(restraints.starts)
    tight = np.repeat(
        (limits_of(restraints)[1] < _BONDED_LIMIT) & (counts <= _BONDED_PAIRS), counts
    )
    held_close = pairs[tight & heavy_atoms(molecule)[pairs].all(1)]
    physics = _physics_of(molecule)
    field = ForceField(
        bonds=bonds_from(np.r_[physics.springs, stem_springs(restraints)]),
        volumes=np.r_[physics.volumes, base_pair_volumes(restraints)],
        peptides=physics.peptides,
        preferences=physics.preferences,
        hydrogen_bonds=physics.hydrogen_bonds,
        phosphates=phosphates_of(molecule),
        symmetry=symmetry_of(restraints),
        distances=distances_of(restraints, guides),
        dihedrals=arcs_of(restraints.dihedrals),
        # False contacts are common, and would break any helix that was soft too.
        dihedral_softness=0.0 if restraints.kind == "contacts" else _DIHEDRAL_SOFTNESS,
        choices=choices_of(restraints.dihedral_choices),
        couplings=couplings_of(restraints.j_couplings),
        rdcs=rdcs_of(restraints, media),
    )
    held = restraints.held.atoms if restraints.held else np.zeros(len(molecule), bool)
    if (key := held_close.tobytes() + held.tobytes()) not in physics.repulsion:
        physics.repulsion[key] = repulsion_searches(molecule, held_close, held)
    return field, Searches(*physics.repulsion[key], physics.packing, physics.polar, physics.charged)


class _Physics(NamedTuple):
    """The tables that follow from the molecule alone. `repulsion` is by what is held."""

    springs: Records
    volumes: Records
    peptides: Records
    preferences: Preferences
    hydrogen_bonds: HydrogenBonds
    polar: Search
    packing: Search
    charged: Search
    repulsion: dict[bytes, tuple[Search, Search]]


@remembered
def _physics_of(molecule: Molecule) -> _Physics:
    topology = topology_of(molecule)
    # A volume is zero both cis and trans, so peptide bonds are held by their angle instead.
    firm = ~topology.soft
    rigid = replace(
        topology,
        impropers=topology.impropers[firm],
        lengths_1_4=topology.lengths_1_4[firm],
        soft=topology.soft[firm],
    )
    springs = covalent_springs(rigid, _BOND, _ANGLE, _FLAT)
    volumes = volumes_of(rigid, np.ones(len(topology.centres), bool), _CHIRAL, _PLANAR, 0.0)
    _hold_beta_carbons(molecule, springs, volumes)
    return _Physics(
        np.r_[springs, tethers(molecule)],
        volumes,
        peptide_arcs(topology),
        preferences_of(molecule),
        *hydrogen_bonds_of(molecule),
        packing_search(molecule),
        electrostatics_search(molecule),
        {},
    )


def _hold_beta_carbons(molecule: Molecule, springs: Records, volumes: Records) -> None:
    """A strained side chain would otherwise lever its Cβ out of place."""
    names = np.where(polymer_kinds(molecule) == "peptide", standard_names(molecule), "")
    ends = np.sort(np.c_[names[springs["first"]], names[springs["second"]]])
    springs["weight"][(ends == ["C", "CB"]).all(1) | (ends == ["CB", "N"]).all(1)] = (
        _BETA_ANGLE_WEIGHT
    )
    volumes["weight"][(names[volumes["atoms"][:, 0]] == "CA") & (volumes["target"] != 0)] = (
        _ALPHA_VOLUME_WEIGHT
    )


@embedded
def evaluate(
    xyz: Batch,
    field: ForceField,
    lists: Lists,
    weights: Strengths,
    slow: float,
    gradient: Batch,
    energies: Batch,
) -> None:
    """Fill in the gradient, and two rows of energies: the whole, and the restraints' part.

    `slow` multiplies the smooth, far-reaching terms, which dynamics needs only now and then. If
    it is 0, the atoms that touch are also taken to be among those that last came close.
    """
    zero = lanes(0.0)
    energy = zero
    atom_count = len(field.hydrogen_bonds.stems)
    for atom in range(len(xyz)):
        fourth = axes(load(xyz, atom))[3]
        pull = fourth * (weights.flattening if atom < atom_count else 0.0)
        energy += fourth * pull
        store(gradient, atom, points(zero, zero, zero, 2.0 * pull))
    data = add_distance_forces(
        xyz,
        field.distances,
        weights.distances,
        weights.target_bias,
        weights.inverse_scale,
        gradient,
    )
    inverse_scale = field.dihedral_softness * weights.inverse_scale
    data += add_arc_forces(xyz, field.dihedrals, weights.dihedrals, inverse_scale, gradient)
    data += add_choice_forces(xyz, field.choices, weights.dihedrals, gradient)
    data += add_coupling_forces(xyz, field.couplings, weights.couplings, gradient)
    energy += add_rdc_forces(xyz, field.rdcs, weights.rdcs, gradient)
    energy += add_symmetry_forces(xyz, field.symmetry, weights.symmetry, gradient)
    energy += add_bond_forces(xyz, field.bonds, weights.covalent, gradient)
    energy += add_volume_forces(xyz, field.volumes, weights.covalent, gradient)
    energy += add_arc_forces(xyz, field.peptides, weights.peptides, 0.0, gradient)
    if slow:
        find_closest(xyz, lists.repulsion)
    energy += add_repulsion_forces(xyz, lists.repulsion, weights.repulsion, gradient)
    energy += add_preference_forces(xyz, field.preferences, weights.preferences, gradient)
    packing = weights.packing * slow
    if packing:
        energy += add_packing_forces(xyz, lists.packing, packing, gradient)
        energy += add_phosphate_forces(xyz, field.phosphates, packing, gradient)
    electrostatics = weights.electrostatics * slow
    if electrostatics:
        energy += add_electrostatic_forces(xyz, lists.electrostatics, electrostatics, gradient)
    if weights.hydrogen_bonds or weights.capping:
        energy += add_hydrogen_bond_forces(
            xyz,
            field.hydrogen_bonds,
            lists.hydrogen_bonds,
            weights.hydrogen_bonds,
            weights.capping,
            gradient,
        )
    store(energies, 0, energy + data)
    store(energies, 1, data)


def batch_for(field: ForceField, models: Sequence[Floats] | Floats) -> Batch:
    """Return the models' coordinates as one batch, with room for the restraints' own sites."""
    atoms = len(field.hydrogen_bonds.stems)
    distances = field.distances
    last = max(distances.members[:, 0].max(initial=0), distances.floating[:, 0].max(initial=0))
    room = [(0, max(last + 1 - atoms, 0)), (0, 0)]
    return batch_of([np.pad(model[:atoms], room) for model in models])


def with_own_scratch(field: ForceField) -> ForceField:
    """Return a copy that one thread may evaluate while others use theirs."""
    return field._replace(
        rdcs=field.rdcs._replace(tensors=empty_batch(len(field.rdcs.tensors))),
        distances=field.distances._replace(
            scratch=empty_batch(len(field.distances.scratch)),
            swapped=empty_batch(len(field.distances.swapped)),
        ),
    )


def stiffness_of(field: ForceField) -> Floats:
    """Return for each atom, about the sum of the spring constants that hold it."""
    bonds = field.bonds
    volumes = field.volumes
    atoms = len(field.hydrogen_bonds.stems)
    stiffness = np.zeros(atoms)
    for end in ("first", "second"):
        stiffness += np.bincount(bonds[end], bonds["weight"] * bonds["square"], atoms)
    for arcs in (field.peptides, field.dihedrals):
        stiffness += np.bincount(arcs["atoms"].ravel(), np.tile(_TWISTS, len(arcs)), atoms)
    return stiffness + np.bincount(
        volumes["atoms"].ravel(), np.outer(volumes["weight"], _LEVERS).ravel(), atoms
    )
