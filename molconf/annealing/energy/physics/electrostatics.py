"""The partial charges of amino acids attract and repel, over a short range.

The dielectric constant is 10 times the distance in Å, which stands in for the solvent.
"""

import numpy as np

from molconf.annealing.energy.neighbours import Neighbours, Search, search_of
from molconf.chemistry.hydrogens import parents_of
from molconf.chemistry.molecule import Molecule, polymer_kinds
from molconf.chemistry.topology import topology_of, within_bonds
from molconf.numerics.arrays import Floats
from molconf.numerics.compiling import inlined
from molconf.numerics.lanes import Batch, Lanes, if_negative, lanes, maximum
from molconf.numerics.simd import add_to, dot, load

_COULOMB = 33.2  # kcal/mol · Å² for two unit charges
_NONE_BEYOND = 6.0  # Å
_FLAT_WITHIN = 1.85  # Å; soft atoms would otherwise collapse onto each other
# The charge that a bond moves onto its H or its C, as CHARMM22 has it for a peptide and a hydroxyl.
_ON_HYDROGEN = {"N": 0.31, "O": 0.43}
_ON_CARBONYL = 0.51


def partial_charges(molecule: Molecule) -> Floats:
    """Return each atom's charge, from its bonds alone. Only amino acids have any."""
    element = molecule.element
    size = len(molecule)
    bonds = topology_of(molecule).bonds
    atom, neighbour = np.r_[bonds, bonds[:, ::-1]].T
    degree = np.bincount(atom, minlength=size)
    charges = np.zeros(size)
    parents = parents_of(molecule)
    for name, charge in _ON_HYDROGEN.items():
        hydrogens = np.flatnonzero((element == "H") & (element[parents] == name))
        charges[hydrogens] = charge
        charges -= charge * np.bincount(parents[hydrogens], minlength=size)

    is_carbonyl = (element[atom] == "O") & (degree[atom] == 1) & (element[neighbour] == "C")
    oxygens = atom[is_carbonyl]
    carbons = neighbour[is_carbonyl]
    sharing = np.bincount(carbons)[carbons]
    charges[carbons] += _ON_CARBONYL
    charges[oxygens] -= (_ON_CARBONYL + (sharing > 1)) / sharing  # two are a carboxylate

    charges[(element == "N") & (degree == 4)] += 1.0
    on_nitrogen = element[neighbour] == "N"
    is_guanidinium = (element == "C") & (np.bincount(atom, on_nitrogen, size) == 3)
    charges[neighbour[on_nitrogen & is_guanidinium[atom]]] += 1 / 3
    return np.where(polymer_kinds(molecule) == "peptide", charges.round(3), 0.0)


def electrostatics_search(molecule: Molecule) -> Search:
    """Return the search for the charged atoms. A pair's value is the product of its charges."""
    charges = partial_charges(molecule)
    values, kinds = np.unique(charges, return_inverse=True)
    products = np.outer(values, values)
    # A skin would add only pairs whose force is still next to nothing.
    reach = np.full_like(products, _NONE_BEYOND - 0.8)
    kinds = np.where(charges != 0, kinds, -1)
    return search_of(molecule, kinds, reach, products, within_bonds(molecule, 4))


def coulomb_well(lengths: Floats) -> Floats:
    """Return the energy of two unit charges at each length in Å."""
    squares = np.clip(lengths, _FLAT_WITHIN, _NONE_BEYOND) ** 2
    return _COULOMB * (1 - squares / _NONE_BEYOND**2) ** 2 / squares


@inlined
def add_electrostatic_forces(
    xyz: Batch, near: Neighbours, strength: float, gradient: Batch
) -> Lanes:
    """Each pair gives the product of its charges, times `coulomb_well`."""
    energy = lanes(0.0)
    for k in range(near.filled[0]):
        pair = near.pairs[k]
        gap = load(xyz, pair.first) - load(xyz, pair.second)
        square = dot(gap, gap)
        limited = maximum(square, _FLAT_WITHIN**2)
        inverse = 1.0 / limited
        inside = maximum(1.0 - limited * (1 / _NONE_BEYOND**2), 0.0)
        shared = inside * inverse * (pair.value * np.float32(strength * _COULOMB))
        energy += shared * inside
        push = shared * (inverse + 1 / _NONE_BEYOND**2) * 2.0
        force = gap * if_negative(square - _FLAT_WITHIN**2, lanes(0.0), push)
        add_to(gradient, pair.first, -force)
        add_to(gradient, pair.second, force)
    return energy
