"""Bond lengths, and angles and planes as 1-3 and 1-4 distances."""

from collections.abc import Collection

import numpy as np

from molconf.chemistry.molecule import Molecule, has_template, residues_of
from molconf.chemistry.topology import Topology
from molconf.numerics.arrays import Records, records
from molconf.numerics.compiling import inlined
from molconf.numerics.lanes import Batch, Lanes, lanes, maximum, minimum
from molconf.numerics.simd import add_to, dot, load
from molconf.numerics.springs import SPRING

BOND = np.dtype([("first", "i4"), ("second", "i4"), ("square", "f4"), ("weight", "f4")])
_TETHER = 0.05
_TETHER_LENGTH = 3.5
_GREEK = "ABGDEZH"


def covalent_springs(topology: Topology, bond: float, angle: float, flat: float) -> Records:
    """Return springs on the 1-2, 1-3 and rigid 1-4 distances.

    `bond`, `angle` and `flat` are their weights, for each Å².
    """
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
    """Springs that keep together the atoms of a residue whose bonds are unknown."""
    rows = []
    for residue in residues_of(molecule):
        known = residue.template.index if residue.template else {}
        first = next(iter(residue.atoms.values()))
        for name, atom in residue.atoms.items() if not has_template(residue) else ():
            if name in known or atom == first:
                continue
            if parent := _parent_by_name(name, residue.atoms):
                rows.append((residue.atoms[parent], atom, 1.09 if name[0] == "H" else 1.52, 30.0))
            else:
                rows.append(
                    (
                        residue.atoms.get("CA", first) if name != "CA" else first,
                        atom,
                        _TETHER_LENGTH,
                        _TETHER,
                    )
                )
    here, there, target, weight = np.array(rows).reshape(-1, 4).T
    return records(
        SPRING, len(rows), first=here, second=there, target=target, weight=weight, upper=np.inf
    )


def _parent_by_name(name: str, atoms: Collection[str]) -> str | None:
    """HB2 sits on CB, and CG on CB, if that is the only such atom."""
    if "CA" not in atoms or len(name) < 2 or name[1] not in _GREEK[name[0] != "H" :]:
        return None
    letter = name[1] if name[0] == "H" else _GREEK[_GREEK.index(name[1]) - 1]
    found = [atom for atom in atoms if atom[0] != "H" and atom[1:2] == letter]
    return found[0] if len(found) == 1 else None


def bonds_from(springs: Records) -> Records:
    """Return the annealing kernel's table, from springs."""
    columns = {
        "first": springs["first"],
        "second": springs["second"],
        "square": springs["target"] ** 2,
    }
    return records(BOND, len(springs), weight=springs["weight"] / columns["square"], **columns)


@inlined
def add_bond_forces(xyz: Batch, bonds: Records, strength: float, gradient: Batch) -> Lanes:
    """The miss is taken from the squares, which near the ideal is the same and needs no root."""
    energy = lanes(0.0)
    for k in range(len(bonds)):
        bond = bonds[k]
        gap = load(xyz, bond.first) - load(xyz, bond.second)
        miss = dot(gap, gap) - bond.square
        pull = minimum(miss, bond.square) * (bond.weight * np.float32(strength))
        energy += pull * (miss + maximum(miss - bond.square, 0.0))
        force = gap * pull
        add_to(gradient, bond.first, force)
        add_to(gradient, bond.second, -force)
    return energy * 0.25
