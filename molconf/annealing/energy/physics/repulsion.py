"""Keep atoms that are not bonded from overlapping."""

import numpy as np

from molconf.annealing.energy.neighbours import Neighbours, Search, search_of
from molconf.chemistry.molecule import Molecule, heavy_atoms, metal_atoms
from molconf.chemistry.topology import topology_of, within_bonds
from molconf.numerics.arrays import Flags, Floats, Indices
from molconf.numerics.compiling import inlined
from molconf.numerics.lanes import Batch, Lanes, any_below, lanes, maximum
from molconf.numerics.simd import add_to, dot, load

# In Å, where repulsion sets in. Atoms without a template are small, as their bonds are unknown.
_RADII = {
    "C": 1.75,
    "flat C": 1.68,
    "N": 1.55,
    "O": 1.42,
    "S": 1.8,
    "H": 1.17,
    "flat H": 1.05,
    "polar H": 1.0,
    "metal": 1.1,
    "other": 0.6,
}
_CLOSER = {
    ("O", "polar H"): 1.85,
    ("O", "H"): 2.45,
    ("N", "polar H"): 1.95,
    ("N", "O"): 2.8,
    ("O", "O"): 2.7,
    ("N", "N"): 2.9,
    ("flat C", "polar H"): 2.5,
    ("metal", "O"): 2.1,
    ("metal", "N"): 2.1,
    ("metal", "S"): 2.3,
}
_KINDS = list(_RADII)
_FOUR_BONDS_APART = 0.92  # such pairs are pressed together by the bonds between them
_ALMOST = np.float32(0.12)  # Å from contact
_SWOLLEN = 1.08  # without their hydrogens, heavy atoms swell to fill the same space


def contact_distances() -> Floats:
    """Return how near two kinds of atom may come, in Å, as a square matrix."""
    radii = np.array(list(_RADII.values()))
    contacts = radii[:, None] + radii
    contacts[-1] = contacts[:, -1] = 1.4
    for (first, second), value in _CLOSER.items():
        a = _KINDS.index(first)
        b = _KINDS.index(second)
        contacts[a, b] = contacts[b, a] = value
    return contacts


def kinds_of(molecule: Molecule, held: Flags | None = None) -> Indices:
    """Return for each atom, its row of `contact_distances`.

    An ion or a ligand that is `held` has its true size, even if its bonds are not known.
    """
    topology = topology_of(molecule)
    element = molecule.element
    kinds = np.full(len(molecule), _KINDS.index("S"))
    for name in ("C", "N", "O", "H"):
        kinds[element == name] = _KINDS.index(name)
    flat = topology.centres[topology.volumes == 0, 0]
    kinds[flat[element[flat] == "C"]] = _KINDS.index("flat C")
    ends = np.r_[topology.bonds, topology.bonds[:, ::-1]]
    light, parents = ends[element[ends[:, 0]] == "H"].T
    kinds[light[np.isin(parents, flat)]] = _KINDS.index("flat H")
    kinds[light[np.isin(element[parents], ["N", "O"])]] = _KINDS.index("polar H")
    unbonded = np.bincount(ends[:, 0], minlength=len(kinds)) == 0
    is_alone = (np.bincount(molecule.residue_index) == 1)[molecule.residue_index]
    is_water = is_alone & (element == "O")
    if held is not None:
        is_linked = np.isin(molecule.residue_index, molecule.residue_index[topology.bonds])
        unbonded &= is_linked | ~held
    kinds[(unbonded & ~is_water) | metal_atoms(molecule)] = _KINDS.index("other")
    if held is not None:
        kinds[held & metal_atoms(molecule)] = _KINDS.index("metal")
    return kinds


def repulsion_searches(
    molecule: Molecule, held_close: Indices, held: Flags
) -> tuple[Search, Search]:
    """Among the heavy atoms, and among all. `held_close` pairs count as bonded."""
    kinds = kinds_of(molecule, held)
    contacts = contact_distances()
    three, four = (within_bonds(molecule, count, held_close) for count in (3, 4))
    factors = three + (four - three) * (1 - _FOUR_BONDS_APART)
    swollen = _SWOLLEN * contacts
    coarse = search_of(
        molecule, np.where(heavy_atoms(molecule), kinds, -1), swollen, swollen, factors
    )
    return coarse, search_of(molecule, kinds, contacts, contacts, factors)


@inlined
def find_closest(xyz: Batch, near: Neighbours) -> None:
    """Most neighbours do not touch, so those that may do so in the next few steps are set apart."""
    count = np.uint64(0)
    for k in range(near.filled[0]):
        pair = near.pairs[k]
        gap = load(xyz, pair.first) - load(xyz, pair.second)
        reach = pair.value + _ALMOST
        near.closest[count] = k  # a branch would be mispredicted
        count += np.uint64(any_below(dot(gap, gap), reach * reach))
    near.filled[1] = count


@inlined
def add_repulsion_forces(xyz: Batch, near: Neighbours, strength: float, gradient: Batch) -> Lanes:
    """(c² - d²)² / 4c², which near contact is the overlap squared and needs no square root."""
    energy = lanes(0.0)
    for k in range(near.filled[1]):
        pair = near.pairs[near.closest[k]]
        gap = load(xyz, pair.first) - load(xyz, pair.second)
        contact = pair.value * pair.value
        overlap = maximum(contact - dot(gap, gap), 0.0)
        push = overlap * (np.float32(strength) / contact)
        energy += overlap * push
        force = gap * push
        add_to(gradient, pair.first, -force)
        add_to(gradient, pair.second, force)
    return energy * 0.25
