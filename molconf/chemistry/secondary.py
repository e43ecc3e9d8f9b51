"""Helices and strands, from hydrogen bonds and backbone angles, after Kabsch and Sander (1983)."""

from itertools import groupby
from math import inf

from scipy.spatial import cKDTree

from molconf.chemistry.molecule import Molecule, residues_of
from molconf.chemistry.torsions import backbone_torsions, dihedral_angles
from molconf.numerics.arrays import Floats

_BONDED = 3.5  # Å from O to N
_SHORTEST = {"H": 4, "E": 2}


def secondary_structure(molecule: Molecule, xyz: Floats) -> list[tuple[str, int, int]]:
    """Each helix ("H") and strand ("E"), with the places of its first and last residue."""
    residues, rows = residues_of(molecule), backbone_torsions(molecule)
    rows = rows[["O" in residues[place].atoms for place in molecule.residue_index[rows[:, 2]]]]
    if not len(rows):
        return []
    places = molecule.residue_index[rows[:, 2]]
    phi, psi = dihedral_angles(xyz, rows[:, :4]), dihedral_angles(xyz, rows[:, 1:])
    oxygens = xyz[[residues[place].atoms["O"] for place in places]]
    near = cKDTree(oxygens).sparse_distance_matrix(
        cKDTree(xyz[rows[:, 1]]), _BONDED, output_type="ndarray"
    )
    bonds = set(zip(places[near["i"]].tolist(), places[near["j"]].tolist()))
    helical = set(places[(phi < -30) & (psi > -80) & (psi < 10)].tolist())
    extended = set(places[(phi < -45) & ((psi > 80) | (psi < -160))].tolist())
    far = {
        end for bond in bonds if abs(bond[0] - bond[1]) > 2 and {*bond} <= extended for end in bond
    }
    states = ["-"] * len(residues)
    for place in extended:
        if place in far or {place - 1, place + 1} <= far:
            states[place] = "E"
    for first, last in bonds:
        if last == first + 4 and {*range(first + 1, last)} <= helical:
            states[first + 1 : last] = "HHH"
    runs = [(state, list(run)) for state, run in groupby(range(len(states)), states.__getitem__)]
    return [
        (state, run[0], run[-1]) for state, run in runs if len(run) >= _SHORTEST.get(state, inf)
    ]
