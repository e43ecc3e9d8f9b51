"""Put hydrogens where the heavy atoms imply them, at the positions of their nuclei."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from molconf._memory import remembered
from molconf.chemistry.molecule import Molecule, heavy_atoms, metal_atoms
from molconf.chemistry.topology import signed_volumes, topology_of
from molconf.numerics.arrays import Floats, Indices, pair_lengths

_LENGTHS = {"C": 1.09, "N": 1.02, "O": 0.98, "S": 1.3}  # Å
_TETRAHEDRAL = 109.5  # degrees
_HALF_HCH = 54.0  # degrees; half of the angle H–C–H
_WRONG_SIDE = 0.4  # Å from the ideal 1-4 distance, which shows exchanged names


class Sites(NamedTuple):
    """Hydrogens, each with its parent and three atoms that fix its direction.

    A `terminal` one lies at `angle` to the first anchor and at `torsion` to the second. Any other
    points away from all its anchors, tilted by `angle` out of the plane of the first two.
    """

    atoms: Indices
    parents: Indices
    anchors: Indices
    terminal: np.ndarray
    angle: Floats
    torsion: Floats


@remembered
def parents_of(molecule: Molecule) -> Indices:
    """Return for each hydrogen the atom that it is bonded to, and for any other atom itself."""
    bonds = topology_of(molecule).bonds
    parents = np.arange(len(molecule))
    ends = np.r_[bonds, bonds[:, ::-1]]
    light, heavy = ends[~heavy_atoms(molecule)[ends[:, 0]]].T
    parents[light] = heavy
    return parents


@remembered
def hydrogen_sites(molecule: Molecule) -> Sites:
    """Return how to place each hydrogen whose surroundings the templates know."""
    topology = topology_of(molecule)
    heavy = heavy_atoms(molecule)
    bonds = topology.bonds[~metal_atoms(molecule)[topology.bonds].any(1)]
    around = defaultdict[int, list[int]](list)
    carried = defaultdict[int, list[int]](list)
    for atom, other in np.r_[bonds, bonds[:, ::-1]].tolist():
        (around if heavy[other] else carried)[atom].append(other)
    flat = set(topology.centres[topology.volumes == 0, 0].tolist())
    rows: list[tuple[float, ...]] = []
    for parent, hydrogens in carried.items():
        near = around[parent]
        if len(near) == 1 and (far := [atom for atom in around[near[0]] if atom != parent]):
            angle, step = (120.0, 180) if parent in flat else (_TETRAHEDRAL, 120)
            angle = 96.0 if molecule.element[parent] == "S" else angle
            anchors = near[0], min(far), parent
            rows += [
                (h, parent, *anchors, 1, angle, 180 + k * step) for k, h in enumerate(hydrogens)
            ]
        elif len(near) in (2, 3) and len(near) + len(hydrogens) <= 4:
            tilts = (_HALF_HCH, -_HALF_HCH) if len(hydrogens) == 2 else (0.0,)
            rows += [
                (h, parent, *[*near, parent][:3], 0, tilt, 0) for h, tilt in zip(hydrogens, tilts)
            ]
    table = np.array(rows, float).reshape(-1, 8)
    whole = table[:, :5].astype(np.int64)
    return Sites(
        whole[:, 0], whole[:, 1], whole[:, 2:], table[:, 5] > 0, *np.radians(table[:, 6:].T)
    )


def _unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-12)


def positions_at(molecule: Molecule, sites: Sites, xyz: Floats, turns: ArrayLike = 0.0) -> Floats:
    """Return the hydrogens' positions in Å, for one model `xyz` of shape (atoms, 3).

    Terminal groups such as methyls are placed once for each of `turns`, in radians.
    """
    arms = _unit(xyz[sites.anchors] - xyz[sites.parents, None])
    normal = _unit(np.cross(arms[:, 0], arms[:, 1]))
    angle = sites.angle[:, None]
    outward = np.cos(angle) * _unit(-arms.sum(1)) + np.sin(angle) * normal
    torsion = np.add.outer(turns, sites.torsion[:, None])
    across = np.cos(torsion) * np.cross(normal, arms[:, 0]) + np.sin(torsion) * normal
    terminal = np.cos(angle) * arms[:, 0] + np.sin(angle) * across
    lengths = [_LENGTHS.get(element, 1.09) for element in molecule.element[sites.parents].tolist()]
    directions = np.where(sites.terminal[:, None], terminal, outward)
    return xyz[sites.parents] + directions * np.reshape(lengths, (-1, 1))


def with_ideal_hydrogens(molecule: Molecule, xyz: Floats) -> Floats:
    """Return a copy of one model (atoms, 3) with its hydrogens at ideal positions.

    Methyls are staggered, and names follow IUPAC.
    """
    sites = hydrogen_sites(molecule)
    topology = topology_of(molecule)
    xyz = xyz.copy()
    xyz[sites.atoms] = positions_at(molecule, sites, xyz)
    with np.errstate(invalid="ignore"):
        inverted = signed_volumes(xyz, topology.centres) * topology.volumes < 0
    spans = pair_lengths(xyz, *topology.impropers[:, [0, 3]].T)
    turned = topology.impropers[np.abs(spans - topology.lengths_1_4) > _WRONG_SIDE]
    misnamed = np.r_[topology.centres[inverted, 0], turned[:, 1:3].ravel()]
    parents = sites.parents
    first = np.flatnonzero((parents[:-1] == parents[1:]) & (np.diff(parents, prepend=-1)[:-1] != 0))
    first = first[np.isin(parents[first], misnamed)]
    these = sites.atoms[first]
    those = sites.atoms[first + 1]
    xyz[these], xyz[those] = xyz[those], xyz[these]
    return xyz
