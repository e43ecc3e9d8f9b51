"""The distance restraints between parts, on few enough sites for a search of many poses."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from molconf.chemistry.hydrogens import parents_of
from molconf.chemistry.molecule import backbone_atoms, heavy_atoms
from molconf.experiment.complexes import Complex
from molconf.experiment.restraints import (
    MANY_PAIRS,
    Restraints,
    atom_pairs_of,
    limits_of,
    owners_of,
    relative_weights,
    repeated_distances,
)
from molconf.numerics.arrays import Flags, Floats, Indices

# A restraint on whole residues acts between the centres of backbones and side chains.
_CENTRE_SLACK = 2.3  # Å by which those centres lie farther apart than the atoms do
# A limit this short on this many pairs is also taken to be on whole residues.
_SHORT = 2.5  # Å
_FEWEST_PAIRS = 20
_SIDE_CHAIN_SLACK = 0.7  # Å for each end whose atom may yet move
_FLEXIBLE_SLACK = 3.0  # Å for each end in a flexible stretch
_BROKEN = 1.0  # Å beyond a limit on atoms
_BROKEN_LIST = 2.0  # Å beyond a limit on whole residues, which then do not touch
# What a broken restraint costs at most in kT, and the violation in Å at which it costs half.
_BROKEN_COST = 12.0  # of a long link
_MOST_PULL = 80.0  # of all restraints together; more would need shorter steps
_LONG_LINK = 30.0  # Å
_RARITY_COST = (
    9.5  # more, for each factor of e by which a limit is shorter, and so less met by chance
)
_SCALE_SHARE = 0.1  # of the upper limit, on top of 1 Å
_DIFFUSE_COST = 20.0
_DIFFUSE_SCALE = 3.0


class Links(NamedTuple):
    """Restraint k bounds the r⁻⁶ sum over the `pairs` whose third column is k.

    Attributes:
        means: A sparse matrix that gives the sites' positions from those of the atoms.
        parts: For each site, its part.
        rows: Each restraint's index among the distance restraints.
        is_diffuse: For each restraint, whether it names whole residues, and no atoms.
    """

    means: sparse.csr_array
    parts: Indices
    pairs: Indices
    lower: Floats
    upper: Floats
    weights: Floats
    rows: Indices
    is_diffuse: Flags


def links_between(parts: Complex, restraints: Restraints) -> Links:
    """Return the restraints that can join two parts."""
    molecule = parts.molecule
    size = len(molecule)
    owners = owners_of(restraints)
    atoms = atom_pairs_of(restraints)
    count = len(restraints.distances)
    crosses = np.bincount(owners, np.ptp(parts.parts[atoms], axis=1) > 0, count) > 0
    rows = np.flatnonzero(crosses & ~repeated_distances(restraints))
    lower, upper = limits_of(restraints)
    is_diffuse = np.diff(restraints.starts) > np.where(upper < _SHORT, _FEWEST_PAIRS, MANY_PAIRS)
    in_backbone = backbone_atoms(molecule, "N CA C O OXT", "P OP1 OP2 O5' C5' C4' C3' O3' C2' O4'")
    in_backbone = in_backbone[parents_of(molecule)]
    first_centre = size + len(restraints.centroids)
    centres = first_centre + 2 * molecule.residue_index + ~in_backbone
    ends = np.where(is_diffuse[owners, None], centres[atoms], restraints.pairs)
    used = np.isin(owners, rows)
    table = np.unique(np.c_[np.searchsorted(rows, owners[used]), ends[used]], axis=0)
    sites, numbers = np.unique(table[:, 1:], return_inverse=True)
    weight = heavy_atoms(molecule) + 1e-6
    members = [(site, atom) for site, g in enumerate(restraints.centroids, size) for atom in g]
    entries = np.r_[np.c_[np.arange(size), np.arange(size)], np.c_[centres, np.arange(size)]]
    entries = np.r_[entries, np.array(members, np.int64).reshape(-1, 2)]
    means = sparse.coo_array((weight[entries[:, 1]], entries.T)).tocsr()[sites]
    means = sparse.csr_array(means / means.sum(1)[:, None])
    give = np.where(parts.flexible, _FLEXIBLE_SLACK, _SIDE_CHAIN_SLACK * ~in_backbone)
    give[molecule.name == "CB"] *= parts.flexible[molecule.name == "CB"]
    slack = np.where(is_diffuse, _CENTRE_SLACK, give[atoms[restraints.starts[:-1]]].sum(1))
    return Links(
        means,
        parts.parts[means.indices[means.indptr[:-1]]],
        np.c_[numbers.reshape(-1, 2), table[:, 0]],
        np.maximum(lower - slack, 0.0)[rows] * ~is_diffuse[rows],
        np.minimum(upper + slack, 1e6)[rows],
        relative_weights(restraints.distances)[rows],
        rows,
        is_diffuse[rows],
    )


def links_among(links: Links, placed: Indices) -> Links:
    """Return the restraints of which every alternative lies in the `placed` parts."""
    outside = ~np.isin(links.parts[links.pairs[:, :2]], placed).all(1)
    kept = np.bincount(links.pairs[:, 2], outside, len(links.rows)) == 0
    pairs = links.pairs[kept[links.pairs[:, 2]]]
    pairs[:, 2] = np.cumsum(kept)[pairs[:, 2]] - 1
    return Links(links.means, links.parts, pairs, *(column[kept] for column in links[3:]))


def scales_of(links: Links) -> Floats:
    """Return for each restraint the violation in Å at which it costs half of its most."""
    return np.where(links.is_diffuse, _DIFFUSE_SCALE, 1.0 + _SCALE_SHARE * links.upper.clip(0, 40))


def pulls_of(links: Links) -> Floats:
    """Return how hard each restraint pulls. Short limits pull harder, unless there are many."""
    pulls = np.where(
        links.is_diffuse, 1.0, ((1.0 + _SCALE_SHARE * _LONG_LINK) / scales_of(links)) ** 2
    )
    return links.weights * pulls * min(_MOST_PULL / pulls.sum(), 1.0) if len(pulls) else pulls


def misfits_of(links: Links, lengths: Floats) -> Floats:
    """Return the restraints' cost in kT for each row of `lengths` (poses, restraints).

    A restraint's cost levels off, so that a false one cannot outvote the others.
    """
    squares = (lengths - np.clip(lengths, links.lower, links.upper)) ** 2
    rarities = np.log(_LONG_LINK / links.upper.clip(1, _LONG_LINK))
    costs = np.where(links.is_diffuse, _DIFFUSE_COST, _BROKEN_COST + _RARITY_COST * rarities)
    return (squares / (squares + scales_of(links) ** 2)) @ (costs * links.weights)


def broken_restraints(restraints: Restraints, xyz: Floats, links: Links) -> Indices:
    """Return the indices of the restraints between parts that one model clearly breaks."""
    tolerances = np.where(links.is_diffuse, _BROKEN_LIST, _BROKEN)
    return links.rows[restraints.violations(xyz)[links.rows] > tolerances]
