"""Hydrogen bonds, which are best when short, straight, and in front of the acceptor."""

from typing import NamedTuple

import numpy as np

from molconf.annealing.energy.neighbours import Neighbours, Search, search_of
from molconf.chemistry.molecule import Molecule, polymer_kinds, standard_names
from molconf.chemistry.topology import topology_of, within_bonds
from molconf.numerics.arrays import Flags, Floats, Indices
from molconf.numerics.compiling import inlined
from molconf.numerics.lanes import Batch, Lanes, Points, any_below, clip, lanes, maximum, sqrt
from molconf.numerics.simd import add_to, dot, load

_BEST_LENGTH = 1.95  # Å from the hydrogen to the acceptor
_WELL_WIDTH = 1.1  # Å by which the well reaches farther
_KINDS = ("amide H", "other H", "carbonyl", "other acceptor", "base H", "base acceptor")
# In kcal/mol. Side chains have water to choose instead, so theirs count for less.
_DEPTHS = {
    (0, 2): 1.0,
    (0, 3): 0.6,
    (1, 2): 0.3,
    (1, 3): 0.3,
    (4, 5): 1.5,
    (4, 3): 0.3,
    (1, 5): 0.3,
}


class HydrogenBonds(NamedTuple):
    """`stems` holds two atoms for each: a hydrogen's donor twice, or an acceptor's neighbours.

    A bond between two atoms that `cap` joins a backbone amide to a side chain.
    """

    stems: Indices
    is_hydrogen: Flags
    cap: Flags


def hydrogen_bonds_of(molecule: Molecule) -> tuple[HydrogenBonds, Search]:
    """Return the donors and acceptors, and the search for their pairs."""
    element = molecule.element
    names = standard_names(molecule)
    bonds = topology_of(molecule).bonds
    ends = np.r_[bonds, bonds[:, ::-1]]
    degree = np.bincount(ends[:, 0], minlength=len(molecule))
    stems = np.zeros((len(molecule), 2), np.int64)
    stems[ends[:, 0], 0] = ends[:, 1]
    stems[ends[::-1, 0], 1] = ends[::-1, 1]
    donors = (element == "H") & (degree == 1) & np.isin(element[stems[:, 0]], ["N", "O"])
    acceptors = ((element == "O") & (degree > 0)) | ((element == "N") & (degree == 2))
    in_base = (
        (polymer_kinds(molecule) == "nucleotide")
        & (np.char.find(names, "'") < 0)
        & (np.char.find(names, "P") < 0)
    )
    kinds = np.select(
        [
            donors & in_base,
            acceptors & in_base,
            donors & (names == "H"),
            donors,
            acceptors & (names == "O"),
            acceptors,
        ],
        [4, 5, 0, 1, 2, 3],
        -1,
    )
    depths = np.zeros((len(_KINDS),) * 2)
    for (a, b), depth in _DEPTHS.items():
        depths[a, b] = depths[b, a] = depth
    search = search_of(
        molecule,
        kinds,
        np.full_like(depths, _BEST_LENGTH + _WELL_WIDTH - 0.3),
        depths,
        within_bonds(molecule, 5),
    )
    cap = np.isin(kinds, [_KINDS.index("amide H"), _KINDS.index("other acceptor")])
    return HydrogenBonds(stems, element == "H", cap), search


def hydrogen_bond_well(lengths: Floats) -> Floats:
    """Return the share of its depth that a straight bond has at each length in Å from its H."""
    return (1 - np.clip((lengths - _BEST_LENGTH) / _WELL_WIDTH, 0, 1) ** 2) ** 2


@inlined
def _unit(vector: Points) -> tuple[Points, Lanes]:
    inverse = 1.0 / sqrt(dot(vector, vector) + 1e-6)
    return vector * inverse, inverse


@inlined
def _add_bond(
    xyz: Batch, hydrogen: int, acceptor: int, stems: Indices, depth: float, gradient: Batch
) -> Lanes:
    donor = stems[hydrogen, 0]
    left = stems[acceptor, 0]
    right = stems[acceptor, 1]
    along, nearness = _unit(load(xyz, acceptor) - load(xyz, hydrogen))
    bond, bond_scale = _unit(load(xyz, hydrogen) - load(xyz, donor))
    back, back_scale = _unit((load(xyz, left) + load(xyz, right)) * 0.5 - load(xyz, acceptor))
    beyond = clip((1.0 / nearness - _BEST_LENGTH) * (1 / _WELL_WIDTH), 0.0, 1.0)
    well = 1.0 - beyond * beyond
    straight = maximum(dot(bond, along), 0.0)
    facing = dot(back, along)
    ahead = clip(facing * 1.25 + 0.25, 0.0, 1.0)  # full from 127° at the acceptor, none under 78°
    by_length = well * well
    by_donor = straight * straight * straight
    by_acceptor = ahead * ahead * (3.0 - 2.0 * ahead)
    on_length = by_donor * by_acceptor * well * beyond * (4 * depth / _WELL_WIDTH)
    on_straight = by_length * by_acceptor * straight * straight * (-3 * depth)
    on_facing = by_length * by_donor * ahead * (1.0 - ahead) * (-7.5 * depth)
    turning = (bond - along * straight) * on_straight + (back - along * facing) * on_facing
    on_along = along * on_length + turning * nearness
    on_bond = (along - bond * straight) * (on_straight * bond_scale)
    on_back = (along - back * facing) * (on_facing * back_scale)
    add_to(gradient, acceptor, on_along - on_back)
    add_to(gradient, hydrogen, on_bond - on_along)
    add_to(gradient, donor, -on_bond)
    add_to(gradient, left, on_back * 0.5)
    add_to(gradient, right, on_back * 0.5)
    return by_length * by_donor * by_acceptor * -depth


@inlined
def add_hydrogen_bond_forces(
    xyz: Batch,
    bonds: HydrogenBonds,
    near: Neighbours,
    strength: float,
    capping: float,
    gradient: Batch,
) -> Lanes:
    """Each bond gives −depth, times factors from 0 to 1 for its length and both angles."""
    energy = lanes(0.0)
    for k in range(near.filled[0]):
        pair = near.pairs[k]
        gap = load(xyz, pair.first) - load(xyz, pair.second)
        if any_below(dot(gap, gap), (_BEST_LENGTH + _WELL_WIDTH) ** 2):
            ends = (
                (pair.first, pair.second)
                if bonds.is_hydrogen[pair.first]
                else (pair.second, pair.first)
            )
            depth = strength * pair.value + capping * (bonds.cap[ends[0]] & bonds.cap[ends[1]])
            energy += _add_bond(xyz, ends[0], ends[1], bonds.stems, depth, gradient)
    return energy
