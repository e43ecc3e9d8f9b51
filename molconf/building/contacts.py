"""The annealer's repulsion, packing, hydrogen bonds and charges, as a table for discrete searches.

Torsions that are tried in steps never fit exactly, so the repulsion is softer here and levels off.
Energies are in units of kT. benchmarks/complete.py guards the weights.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from molconf.annealing.energy.neighbours import Search
from molconf.annealing.energy.physics.electrostatics import coulomb_well, partial_charges
from molconf.annealing.energy.physics.hydrogen_bonds import hydrogen_bond_well, hydrogen_bonds_of
from molconf.annealing.energy.physics.packing import packing_search, packing_well
from molconf.annealing.energy.physics.repulsion import contact_distances, kinds_of
from molconf.chemistry.hydrogens import parents_of
from molconf.chemistry.molecule import Molecule, heavy_atoms, metal_atoms
from molconf.numerics.arrays import Floats, Indices
from molconf.numerics.compiling import kernel

Singles = NDArray[np.float32]

REACH = 6.0  # Å; atoms that lie farther apart do not interact
BINS_PER_SQUARE = 4  # entries of a table for each Å² of squared distance
_BINS = int(REACH**2 * BINS_PER_SQUARE)
_HYDROXYL_BOND = 0.85  # Å that a hydroxyl's H lies nearer to an acceptor than its O does


class Softness(NamedTuple):
    """The weights of a table.

    Attributes:
        swelling: The factor on the contact distances of carbon and sulfur, which lack hydrogens.
        give: Å by which atoms may overlap at no cost.
        repulsion: For each Å² of further overlap.
        most: The largest repulsion of one pair.
        packing, hydrogen_bonds, capping, electrostatics: As in the annealer's `Strengths`.
    """

    swelling: float
    give: float
    repulsion: float
    most: float
    packing: float
    hydrogen_bonds: float
    capping: float = 0.0
    electrostatics: float = 0.0


class Contacts(NamedTuple):
    """Each atom's type, or -1 if it takes no part; and the energy by two types and a bin."""

    types: Indices
    table: Singles


def contacts_of(molecule: Molecule, softness: Softness) -> Contacts:
    """Return the table for the heavy atoms, and for the hydrogens that cannot turn on nitrogen."""
    packing = packing_search(molecule)
    bonding_atoms, polar = hydrogen_bonds_of(molecule)
    parents = parents_of(molecule)
    heavy = heavy_atoms(molecule)
    hydrogen_counts = np.bincount(parents[~heavy], minlength=len(molecule))
    is_firm = (molecule.element[parents] == "N") & (hydrogen_counts[parents] < 3)
    polar_kinds = _kinds_by_atom(polar, len(molecule))
    # A hydroxyl or an ammonium can turn towards any acceptor, so its heavy atom stands for it.
    turning = np.flatnonzero(~heavy & ~is_firm & (polar_kinds >= 0))
    donor_kinds = np.full(len(molecule), -1)
    donor_kinds[parents[turning]] = polar_kinds[turning]
    sizes = kinds_of(molecule, held=np.ones(len(molecule), bool))  # no search moves a ligand
    is_large = heavy & ~np.isin(molecule.element, ["N", "O"]) & ~metal_atoms(molecule)
    charges = partial_charges(molecule) * bool(softness.electrostatics)
    charges += np.bincount(parents[turning], charges[turning], len(molecule))
    charge_values, charge_kinds = np.unique(charges.round(2), return_inverse=True)
    packing_kinds = _kinds_by_atom(packing, len(molecule))
    columns = np.c_[
        sizes, is_large, packing_kinds, polar_kinds, donor_kinds, bonding_atoms.cap, charge_kinds
    ]
    rows, types = np.unique(columns[heavy | is_firm], axis=0, return_inverse=True)
    size, large, packed, bonding, donor, cap, charged = rows.T
    lengths = np.sqrt((np.arange(_BINS) + 0.5) / BINS_PER_SQUARE)

    def depths(search: Search, first: Indices, second: Indices) -> Floats:
        return np.pad(search.values, (0, 1))[np.ix_(first, second)][..., None].astype(float)

    swelling = 1 + (softness.swelling - 1) * np.add.outer(large, large) / 2
    contact = swelling * contact_distances()[np.ix_(size, size)] - softness.give
    overlap = np.maximum(contact[..., None] - lengths, 0.0)
    table = softness.most * np.tanh(softness.repulsion * overlap**2 / softness.most)
    table -= softness.packing * depths(packing, packed, packed) * packing_well(lengths)
    turned = np.maximum(depths(polar, donor, bonding), depths(polar, bonding, donor))
    bonds = depths(polar, bonding, bonding) * hydrogen_bond_well(lengths)
    table -= softness.hydrogen_bonds * (
        bonds + turned * hydrogen_bond_well(lengths - _HYDROXYL_BOND)
    )
    table -= (
        softness.capping * np.outer(cap, cap)[..., None] * (bonds > 0) * hydrogen_bond_well(lengths)
    )
    # The repulsion levels off, so charges must not gain from an overlap.
    apart = np.maximum(lengths, contact[..., None] + softness.give)
    products = np.outer(charge_values[charged], charge_values[charged])
    table += softness.electrostatics * products[..., None] * coulomb_well(apart)
    atom_types = np.full(len(molecule), -1)
    atom_types[heavy | is_firm] = types.ravel()
    return Contacts(atom_types, table.astype(np.float32))


def _kinds_by_atom(search: Search, count: int) -> Indices:
    kinds = np.full(count, -1)
    kinds[search.atoms] = search.kinds
    return kinds


def energies_between(
    contacts: Contacts,
    first: tuple[Any, Indices],
    second: tuple[Any, Indices],
    pairs: tuple[Indices, Indices],
    excluded: Any,
) -> Floats:
    """Return the energy between two groups of atoms, for some pairs of their conformations.

    Args:
        contacts: The types and their table.
        first, second: Each group's conformations (conformations, atoms, 3), and its atoms' numbers.
        pairs: The conformation of the first group and of the second, for each energy.
        excluded: A sparse matrix of the molecule's atoms that are too few bonds apart to count.
    """
    here, there = (np.ascontiguousarray(xyz, np.float32) for xyz, _ in (first, second))
    these, those = contacts.types[first[1]], contacts.types[second[1]]
    counted = np.outer(these >= 0, those >= 0) & (excluded[first[1]][:, second[1]].toarray() == 0)
    a, b = np.nonzero(counted)
    terms = np.column_stack([a, b, (these[a] * len(contacts.table) + those[b]) * _BINS])
    energies = np.zeros(len(pairs[0]))
    rows = (np.ascontiguousarray(column, np.int64) for column in pairs)
    _add_terms(here, there, next(rows), next(rows), terms, contacts.table.ravel(), energies)
    return energies


@kernel
def _add_terms(
    first: Singles,
    second: Singles,
    first_rows: Indices,
    second_rows: Indices,
    terms: Indices,
    table: Singles,
    energies: Floats,
) -> None:
    for k in range(len(energies)):
        here = np.uint64(first_rows[k])
        there = np.uint64(second_rows[k])
        total = 0.0
        for term in range(len(terms)):
            a = np.uint64(terms[term, 0])
            b = np.uint64(terms[term, 1])
            x = first[here, a, 0] - second[there, b, 0]
            y = first[here, a, 1] - second[there, b, 1]
            z = first[here, a, 2] - second[there, b, 2]
            # The last bin holds next to nothing, so clipping to it saves a branch.
            place = min(
                (x * x + y * y + z * z) * np.float32(BINS_PER_SQUARE), np.float32(_BINS - 1)
            )
            total += table[np.uint64(terms[term, 2] + np.int32(place))]
        energies[k] = total
