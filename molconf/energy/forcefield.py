"""The energy of a molecule under experimental restraints, in units near kcal/mol."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from molconf.chemistry.molecule import Molecule, heavy_atoms, residues_of
from molconf.chemistry.topology import Topology
from molconf.energy import torsions
from molconf.energy.noes import Noes, add_noe_forces, noes_of
from molconf.energy.repulsion import Sizes, add_repulsion_forces, sizes_of
from molconf.energy.volumes import add_volume_forces, volumes_of
from molconf.numerics.arrays import Floats, Records, records
from molconf.numerics.compiling import fill, kernel
from molconf.numerics.springs import SPRING, add_spring_forces
from molconf.restraints.restraints import Restraints, atom_pairs_of, limits_of

_BOND, _ANGLE, _FLAT = 100.0, 45.0, 8.0
_CHIRAL, _PLANAR, _PEPTIDE = 8.0, 8.0, 25.0
_TETHER, _TETHER_LENGTH = 0.05, 3.5
_WALL, _PLAY = 500.0, 0.06
_DIHEDRAL = 6.0  # for each radian², beside 1 for each Å² of a distance
_BONDED_LIMIT = 2.45  # Å; heavy atoms held closer than this are bonded, as to a metal
_INSET = 0.25  # upper limits are generous, so the force starts this share of the range early


class ForceField(NamedTuple):
    springs: Records
    volumes: Records
    noes: Noes
    dihedrals: Records
    peptides: Records
    rotors: Records
    backbones: Records
    basins: Floats
    sizes: Sizes


class Strengths(NamedTuple):
    """Weights beside the bonds' and angles'.

    `rigidity` scales dihedral restraints and peptide planes, which would trap a hot chain.
    `flattening` is the pull against the fourth dimension. `reach` is the violation, in Å, at
    which a predicted contact begins to let go.
    """

    restraints: float
    repulsion: float
    preferences: float
    flattening: float
    rigidity: float
    reach: float


def covalent_springs(topology: Topology, bond: float, angle: float, flat: float) -> Records:
    tables = [
        (topology.bonds, topology.lengths, bond),
        (topology.angles[:, [0, 2]], topology.lengths_1_3, angle),
        (topology.impropers[:, [0, 3]], topology.lengths_1_4, flat),
    ]
    return np.concatenate(
        [
            records(
                SPRING,
                len(ends),
                first=ends[:, 0],
                second=ends[:, 1],
                target=lengths,
                weight=weight,
                upper=np.inf,
            )
            for ends, lengths, weight in tables
            if weight
        ]
    )


def tethers(molecule: Molecule) -> Records:
    """Weak springs that keep the atoms of a residue together where its bonds are unknown."""
    unknown = (list(r.atoms.values()) for r in residues_of(molecule) if r.template is None)
    pairs = [(atoms[0], atom) for atoms in unknown for atom in atoms[1:]]
    first, second = np.array(pairs, np.int64).reshape(-1, 2).T
    return records(
        SPRING,
        len(pairs),
        first=first,
        second=second,
        target=_TETHER_LENGTH,
        weight=_TETHER,
        upper=np.inf,
    )


def force_field(restraints: Restraints, topology: Topology) -> ForceField:
    molecule, pairs = restraints.molecule, atom_pairs_of(restraints)
    tight = np.repeat(limits_of(restraints)[1] < _BONDED_LIMIT, np.diff(restraints.starts))
    held_close = pairs[tight & heavy_atoms(molecule)[pairs].all(1)]
    # A volume is zero both cis and trans, so peptide bonds are held by their angle instead.
    firm = ~topology.soft
    rigid = replace(
        topology,
        impropers=topology.impropers[firm],
        lengths_1_4=topology.lengths_1_4[firm],
        soft=topology.soft[firm],
    )
    return ForceField(
        springs=np.r_[covalent_springs(rigid, _BOND, _ANGLE, _FLAT), tethers(molecule)],
        volumes=volumes_of(rigid, np.ones(len(topology.centres), bool), _CHIRAL, _PLANAR, 0.0),
        noes=noes_of(restraints, _INSET),
        dihedrals=torsions.restrained_torsions(restraints, _DIHEDRAL),
        peptides=torsions.peptide_torsions(topology, _PEPTIDE),
        rotors=torsions.staggering(topology, 1.0),
        backbones=torsions.backbones_of(molecule),
        basins=torsions.BASINS,
        sizes=sizes_of(molecule, topology, held_close),
    )


def with_walls(field: ForceField) -> ForceField:
    """For finished models. A spring alone lets a strained angle open until it is straight, but
    walls are too stiff for the time step of annealing."""
    springs = field.springs.copy()
    springs["lower"], springs["upper"] = springs["target"] - _PLAY, springs["target"] + _PLAY
    springs["wall"] = np.where(springs["weight"] >= _ANGLE, _WALL, 0.0)
    return field._replace(springs=springs)


@kernel
def evaluate(
    xyz: Floats, field: ForceField, strengths: Strengths, close: Records, gradient: Floats
) -> float:
    """The energy; fills in its gradient. `close` lists the pairs that may repel."""
    fill(gradient, 0.0)
    energy = add_noe_forces(xyz, field.noes, strengths.restraints, strengths.reach, gradient)
    energy += add_spring_forces(xyz, field.springs, gradient)
    energy += add_volume_forces(xyz, field.volumes, gradient)
    twisting = strengths.restraints * strengths.rigidity
    energy += torsions.add_torsion_forces(xyz, field.dihedrals, twisting, gradient)
    energy += torsions.add_torsion_forces(xyz, field.peptides, strengths.rigidity, gradient)
    energy += add_repulsion_forces(xyz, close, strengths.repulsion, gradient)
    if strengths.preferences:
        energy += torsions.add_torsion_forces(xyz, field.rotors, strengths.preferences, gradient)
        energy += torsions.add_backbone_forces(
            xyz, field.backbones, field.basins, strengths.preferences, gradient
        )
    for atom in range(len(field.sizes.kinds)):
        energy += strengths.flattening * xyz[atom, 3] ** 2
        gradient[atom, 3] += 2 * strengths.flattening * xyz[atom, 3]
    return energy
