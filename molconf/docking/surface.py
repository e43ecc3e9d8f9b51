"""The surfaces of parts, and the energy between their heavy atoms while they are rigid.

It is the annealer's repulsion and packing, softened for side chains that have yet to give way, with
charges added. Energies are in units of kT. benchmarks/dock.py guards the weights.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from molconf._memory import remembered
from molconf.annealing.energy.physics.packing import packing_well
from molconf.building.contacts import BINS_PER_SQUARE, REACH, Contacts
from molconf.chemistry.molecule import Molecule, heavy_atoms, metal_atoms, residues_of
from molconf.chemistry.topology import topology_of
from molconf.numerics.arrays import Flags, Floats, Indices

APOLAR, POLAR_CARBON, LOOSE_CARBON, POLAR, POSITIVE, NEGATIVE = range(6)
_RADII = np.array([1.95, 1.75, 1.9, 1.45, 1.5, 1.4])  # Å, with room for hydrogens
_FIRMNESS = np.array([1.0, 1.0, 0.4, 1.0, 0.4, 0.6])  # the ends of long side chains yield easily
_APOLARITY = np.array([1.0, 0.3, 0.3, 0.0, 0.0, 0.0])
_CHARGES = np.array([0.0, 0.0, 0.0, 0.0, 1.0, -1.0])
_CHARGED = {
    POSITIVE: {"K": "NZ", "R": "NE NH1 NH2"},
    NEGATIVE: {"D": "OD1 OD2", "E": "OE1 OE2"},
}
_LOOSE = {"K": "CG CD CE", "R": "CG CD CZ", "E": "CG CD", "Q": "CG CD"}
_NORMAL_REACH = 10.0  # Å; the atoms so near to one show where its outside is
_PROBE_OFFSET = 3.2  # Å along an atom's normal
_PROBE_ROOM = 2.5  # Å; an atom is on the surface if no other lies so near to that point
_SHELL = 4.5  # Å; deeper atoms than this below the surface hardly reach another part


class Softness(NamedTuple):
    """The weights of a table.

    Attributes:
        give: Å by which atoms may overlap at no cost.
        repulsion, most: For each Å² of further overlap, and the most for one pair.
        contact, apolar, burial, charges: The depths of a pair in touch: of any two atoms, of two
            apolar ones, of an apolar and a charged one (a cost), and of two opposite charges.
    """

    give: float
    repulsion: float
    most: float
    contact: float = 0.05
    apolar: float = 0.07
    burial: float = 0.06
    charges: float = 0.3


class Surface(NamedTuple):
    """The exposed atoms of a part with their outward normals, and the shell of atoms near them."""

    atoms: Indices
    normals: Floats
    shell: Indices


@remembered
def atom_types(molecule: Molecule) -> Indices:
    """Return for each heavy atom its type, such as `APOLAR`; and -1 for each hydrogen."""
    element = molecule.element
    is_polar = np.isin(element, ["N", "O"])
    types = np.where(is_polar, POLAR, APOLAR)
    bonds = topology_of(molecule).bonds
    ends = np.r_[bonds, bonds[:, ::-1]]
    degrees = np.bincount(ends[:, 0], minlength=len(molecule))
    on_oxygen = ends[(element[ends[:, 1]] == "O") & (degrees[ends[:, 1]] == 1)]
    types[on_oxygen[:, 0]] = POLAR_CARBON
    types[on_oxygen[element[on_oxygen[:, 0]] == "P", 1]] = NEGATIVE
    types[metal_atoms(molecule)] = POSITIVE
    for residue in residues_of(molecule):
        letter = residue.template.letter if residue.template and residue.kind == "peptide" else ""
        for kind, names in (*_CHARGED.items(), (LOOSE_CARBON, _LOOSE)):
            named = names.get(letter, "").split()
            types[[residue.atoms[name] for name in named if name in residue.atoms]] = kind
    return np.where(heavy_atoms(molecule), types, -1)


def contacts_for(molecule: Molecule, softness: Softness) -> Contacts:
    """Return the atoms' types, and the energy of two types by their distance."""
    lengths = np.sqrt((np.arange(int(REACH**2 * BINS_PER_SQUARE)) + 0.5) / BINS_PER_SQUARE)
    overlaps = np.maximum(np.add.outer(_RADII, _RADII)[..., None] - softness.give - lengths, 0.0)
    repulsion = softness.most * np.tanh(softness.repulsion * overlaps**2 / softness.most)
    buried = np.outer(_APOLARITY, np.abs(_CHARGES))
    depths = (
        softness.contact
        + softness.apolar * np.outer(_APOLARITY, _APOLARITY)
        - softness.burial * (buried + buried.T)
        - softness.charges * np.outer(_CHARGES, _CHARGES)
    )
    table = np.minimum.outer(_FIRMNESS, _FIRMNESS)[..., None] * repulsion
    table -= depths[..., None] * packing_well(lengths)
    return Contacts(atom_types(molecule), table.astype(np.float32))


def surface_of(xyz: Floats, is_heavy: Flags) -> Surface:
    """Return the surface of one part, whose coordinates are `xyz` (atoms, 3)."""
    atoms = np.flatnonzero(is_heavy)
    points = xyz[atoms]
    tree = KDTree(points)
    pairs = tree.query_pairs(_NORMAL_REACH, output_type="ndarray")
    near = sparse.coo_array((np.ones(len(pairs)), pairs.T), (len(points),) * 2).tocsr()
    near = near + near.T
    normals = points * near.sum(1)[:, None] - near @ points + [1e-6, 0, 0]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    room = tree.query(points + _PROBE_OFFSET * normals)[0]
    is_exposed = room >= min(_PROBE_ROOM, room.max())
    in_shell = KDTree(points[is_exposed]).query(points)[0] < _SHELL
    return Surface(atoms[is_exposed], normals[is_exposed], atoms[in_shell])
