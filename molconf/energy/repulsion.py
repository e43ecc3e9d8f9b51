"""Keep atoms that are not bonded from overlapping."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from molconf.chemistry.molecule import Molecule, heavy_atoms, residues_of
from molconf.chemistry.topology import Topology
from molconf.numerics.arrays import Floats, Indices, Records
from molconf.numerics.cells import gather, grid_of
from molconf.numerics.compiling import kernel
from molconf.numerics.vectors import add_to, dot, load

# Radii in Å. Atoms without a template are small, as their bonds are unknown.
_RADII = {
    "C": 1.7,
    "flat C": 1.6,
    "N": 1.5,
    "O": 1.4,
    "S": 1.7,
    "H": 1.05,
    "polar H": 0.95,
    "other": 0.0,
}
_CLOSER = {("O", "polar H"): 1.8, ("N", "polar H"): 1.9, ("N", "O"): 2.75, ("O", "O"): 2.65}
# Shallow wells just beyond contact: hydrogen bonds, and the packing of carbon atoms.
_DEPTHS = {("O", "polar H"): 0.25}
_WELL_REACH = 1.0
_KINDS = list(_RADII)
CLOSE_PAIR = np.dtype([("first", "i4"), ("second", "i4"), ("contact", "f8"), ("depth", "f8")])


class Sizes(NamedTuple):
    """`contacts[kinds[a], kinds[b]]` is how near two atoms may come.

    Atom a ignores `ignored[starts[a]:starts[a + 1]]`. `order` lists the heavy atoms first.
    """

    kinds: Indices
    contacts: Floats
    depths: Floats
    starts: Indices
    ignored: Indices
    order: Indices


def sizes_of(molecule: Molecule, topology: Topology, held_close: Indices) -> Sizes:
    """Atoms up to three bonds apart ignore each other; `held_close` pairs count as bonded."""
    size, bonds = len(molecule), np.r_[topology.bonds, topology.bonds[:, ::-1]]
    kinds = np.full(size, _KINDS.index("S"))
    for element in ("C", "N", "O", "H"):
        kinds[molecule.element == element] = _KINDS.index(element)
    flat = topology.centres[topology.volumes == 0, 0]
    kinds[flat[molecule.element[flat] == "C"]] = _KINDS.index("flat C")
    polar = bonds[np.isin(molecule.element[bonds[:, 1]], ["N", "O"]), 0]
    kinds[polar[~heavy_atoms(molecule)[polar]]] = _KINDS.index("polar H")
    unknown = np.array([residue.template is None for residue in residues_of(molecule)])
    kinds[unknown[molecule.residue_index] | (np.bincount(bonds[:, 0], minlength=size) == 0)] = (
        _KINDS.index("other")
    )
    radii = np.array(list(_RADII.values()))
    contacts = radii[:, None] + radii
    contacts[-1] = contacts[:, -1] = np.minimum(radii + 1.0, 1.4)
    depths = np.zeros_like(contacts)
    for table, values in ((contacts, _CLOSER), (depths, _DEPTHS)):
        for (first, second), value in values.items():
            a, b = _KINDS.index(first), _KINDS.index(second)
            table[a, b] = table[b, a] = value
    ends = np.r_[bonds, held_close, held_close[:, ::-1], np.c_[np.arange(size), np.arange(size)]]
    step = sparse.coo_array((np.ones(len(ends), bool), ends.T), (size, size)).tocsr()
    near = step @ step @ step
    order = np.argsort(~heavy_atoms(molecule), kind="stable")
    return Sizes(
        kinds, contacts, depths, near.indptr.astype(np.int64), near.indices.astype(np.int64), order
    )


@kernel
def close_pairs(xyz: Floats, sizes: Sizes, count: int, scale: float, skin: float) -> Records:
    """The pairs among the first `count` of `sizes.order` that are within `skin` of touching."""
    points = np.empty((count, 4))
    for k in range(count):
        for axis in range(4):
            points[k, axis] = xyz[sizes.order[k], axis]
    grid = grid_of(points, count, scale * sizes.contacts[0, 0] + skin)
    found, marks = np.empty(count, np.int64), np.zeros(len(xyz), np.int64)
    pairs, listed = np.empty(60 * count, CLOSE_PAIR), 0
    for k in range(count):
        atom, here, near = sizes.order[k], load(points, k), 0
        for slot in range(sizes.starts[atom], sizes.starts[atom + 1]):
            marks[sizes.ignored[slot]] = atom + 1
        for slot in range(gather(grid, points, k, found)):
            gap = here - load(points, found[slot])
            found[near] = found[slot]
            near += (found[slot] > k) & (dot(gap, gap) < grid.width**2)
        for slot in range(min(near, len(pairs) - listed)):
            other, gap = sizes.order[found[slot]], here - load(points, found[slot])
            contact = scale * sizes.contacts[sizes.kinds[atom], sizes.kinds[other]]
            pairs[listed].first, pairs[listed].second, pairs[listed].contact = atom, other, contact
            pairs[listed].depth = sizes.depths[sizes.kinds[atom], sizes.kinds[other]]
            listed += (marks[other] != atom + 1) & (dot(gap, gap) < (contact + skin) ** 2)
    return pairs[:listed]


@kernel
def add_repulsion_forces(xyz: Floats, pairs: Records, strength: float, gradient: Floats) -> float:
    energy = 0.0
    for k in range(len(pairs)):
        pair = pairs[k]
        gap = load(xyz, pair.first) - load(xyz, pair.second)
        square = dot(gap, gap)
        if square < pair.contact**2 or pair.depth:
            length = np.sqrt(square + 1e-12)
            overlap = max(pair.contact - length, 0.0)
            out = min(max(length - pair.contact, 0.0) / _WELL_REACH, 1.0)
            energy += overlap**2 - pair.depth * (1 - out**2) ** 2
            slope = 4 * pair.depth * (1 - out**2) * out / _WELL_REACH - 2 * overlap
            force = gap * (strength * slope / length)
            add_to(gradient, pair.first, force)
            add_to(gradient, pair.second, force * -1.0)
    return strength * energy
