"""DockQ (Basu and Wallner, 2016): how near a complex is to a reference, from 0 to 1."""

from itertools import combinations, permutations

import numpy as np
from scipy.spatial import KDTree

from molconf._errors import InputError
from molconf.chemistry.molecule import Molecule, backbone_atoms, heavy_atoms, polymer_kinds
from molconf.chemistry.structure import Structure
from molconf.edm.superposition import deviation, rmsd, superpose
from molconf.numerics.arrays import Flags, Floats, Indices
from molconf.validation.comparison import paired_atoms

_CONTACT = 5.0  # Å between heavy atoms
_INTERFACE = 10.0  # Å
_LIGAND_SCALE = 8.5  # Å
_INTERFACE_SCALE = 1.5  # Å
_MOST_PERMUTED = 4  # copies; a larger ring is only tried both ways round


def dockq_of(
    molecule: Molecule, parts: Indices, models: Floats, reference: Structure
) -> list[dict[str, float]]:
    """Return for each model DockQ with its three terms, as means over the reference's interfaces.

    `parts` holds each atom's part.
    """
    atoms, partners = paired_atoms(molecule, reference)
    heavy = heavy_atoms(molecule)[atoms]
    atoms, truth = atoms[heavy], reference.coordinates[0, partners[heavy]]
    in_backbone = (backbone_atoms(molecule) | (polymer_kinds(molecule) == "other"))[atoms]
    residues = molecule.residue_index[atoms]
    count = parts.max() + 1
    sides = ((parts[atoms] == a, parts[atoms] == b) for a, b in combinations(range(count), 2))
    interfaces = [
        _Interface(truth, residues, in_backbone, *pair)
        for pair in sides
        if _contacts(truth, residues, *pair, _CONTACT)
    ]
    if not interfaces:
        raise InputError(
            f"{reference.source} does not have two of the parts in touch, so it gives no DockQ."
            " Give the complex as the reference."
        )
    rows = []
    for xyz in models:
        figures = np.mean([interface.figures(xyz[atoms]) for interface in interfaces], axis=0)
        rows.append(dict(zip(("dockq", "fnat", "ligand_rmsd", "interface_rmsd"), figures.tolist())))
    return rows


def in_order_of(reference: Structure, molecule: Molecule, xyz: Floats, copies: int) -> Indices:
    """Return the order of the atoms in which an oligomer's copies lie most as a reference's do."""
    atoms, partners = paired_atoms(molecule, reference)
    subunits = np.arange(len(xyz)).reshape(copies, -1)
    others = range(1, copies)
    orders = permutations(others) if copies <= _MOST_PERMUTED else (others, others[::-1])
    return min(
        (subunits[[0, *order]].ravel() for order in orders),
        key=lambda order: rmsd(xyz[order][atoms], reference.coordinates[0, partners]),
    )


def _contacts(
    xyz: Floats, residues: Indices, first: Flags, second: Flags, reach: float
) -> set[tuple[int, int]]:
    near = KDTree(xyz[first]).sparse_distance_matrix(
        KDTree(xyz[second]), reach, output_type="ndarray"
    )
    return set(zip(residues[first][near["i"]].tolist(), residues[second][near["j"]].tolist()))


class _Interface:
    """Two parts of the reference. The larger is the receptor."""

    def __init__(
        self, truth: Floats, residues: Indices, in_backbone: Flags, first: Flags, second: Flags
    ) -> None:
        self._truth = truth
        self._residues = residues
        self._sides = first, second
        self._native = _contacts(truth, residues, first, second, _CONTACT)
        near = list(_contacts(truth, residues, first, second, _INTERFACE))
        self._near = np.isin(residues, near) & in_backbone
        by_size = sorted(self._sides, key=lambda side: -len(np.unique(residues[side])))
        self._receptor, self._ligand = (side & in_backbone for side in by_size)

    def figures(self, xyz: Floats) -> tuple[float, ...]:
        """Return DockQ, the share of the native contacts, and the ligand's and interface's RMSD."""
        truth = self._truth
        found = _contacts(xyz, self._residues, *self._sides, _CONTACT)
        share = len(found & self._native) / len(self._native)
        ligand = deviation(
            superpose(xyz, truth, on=self._receptor)[self._ligand], truth[self._ligand]
        )
        interface = rmsd(xyz[self._near], truth[self._near])
        scaled = np.array([ligand / _LIGAND_SCALE, interface / _INTERFACE_SCALE])
        return (share + (1 / (1 + scaled**2)).sum()) / 3, share, ligand, interface
