"""Helices and strands, from hydrogen bonds and backbone angles, after Kabsch and Sander (1983)."""

from itertools import groupby
from math import inf
from typing import NamedTuple

from scipy.spatial import cKDTree

from molconf.chemistry.molecule import Molecule, residues_of
from molconf.chemistry.torsions import backbone_torsions, dihedral_angles
from molconf.numerics.arrays import Floats

_BONDED = 3.5  # Å from O to N
_SHORTEST = {"H": 4, "E": 2}


def secondary_structure(molecule: Molecule, xyz: Floats) -> list[tuple[str, int, int]]:
    """Return each helix ("H") and strand ("E") of one model (atoms, 3) in Å.

    Each comes with the places of its first and last residue.
    """
    residues = residues_of(molecule)
    rows = backbone_torsions(molecule)
    rows = rows[["O" in residues[place].atoms for place in molecule.residue_index[rows[:, 2]]]]
    if not len(rows):
        return []
    places = molecule.residue_index[rows[:, 2]]
    phi = dihedral_angles(xyz, rows[:, :4])
    psi = dihedral_angles(xyz, rows[:, 1:])
    bonds = _hydrogen_bonds(molecule, xyz, places.tolist())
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


def _hydrogen_bonds(molecule: Molecule, xyz: Floats, places: list[int]) -> set[tuple[int, int]]:
    """Return the places of each acceptor and its donor, among these residues."""
    residues = residues_of(molecule)
    oxygens, nitrogens = (cKDTree(xyz[[residues[k].atoms[name] for k in places]]) for name in "ON")
    near = oxygens.sparse_distance_matrix(nitrogens, _BONDED, output_type="ndarray")
    return {(places[i], places[j]) for i, j, _ in near.tolist()}


class Strand(NamedTuple):
    """Its first and last residue, by place, and how it lies against the strand before it.

    `sense` is 1 if parallel, -1 if antiparallel and 0 for a sheet's first strand. `bond` is the
    residue whose O, in the strand before, accepts from the N of a residue in this one, or the
    reverse if `donates` is false.
    """

    first: int
    last: int
    sense: int = 0
    bond: tuple[int, int] = (0, 0)
    donates: bool = True


def sheets_of(molecule: Molecule, xyz: Floats, spans: list[tuple[int, int]]) -> list[list[Strand]]:
    """Join the strands among `spans` into sheets, by their hydrogen bonds in one model.

    A sheet that forks is listed as several.
    """
    owner = {place: k for k, (first, last) in enumerate(spans) for place in range(first, last + 1)}
    bonds: dict[int, dict[int, tuple[int, int, bool]]] = {k: {} for k in range(len(spans))}
    for acceptor, donor in sorted(_hydrogen_bonds(molecule, xyz, [*owner])) if spans else ():
        if (a := owner[acceptor]) != (b := owner[donor]) and abs(acceptor - donor) > 2:
            bonds[a].setdefault(b, (acceptor, donor, True))
            bonds[b].setdefault(a, (donor, acceptor, False))
    atoms = [residue.atoms for residue in residues_of(molecule)]

    def course(place: int) -> Floats:
        return xyz[atoms[place]["C"]] - xyz[atoms[place]["N"]]

    sheets = [[Strand(*spans[k])] for k in bonds if not bonds[k]]
    while joined := [k for k in bonds if bonds[k]]:
        here = min(joined, key=lambda k: len(bonds[k]))
        sheets.append([Strand(*spans[here])])
        while bonds[here]:
            there, (before, residue_index, donates) = bonds[here].popitem()
            del bonds[there][here]
            sense = 1 if course(before) @ course(residue_index) > 0 else -1
            sheets[-1].append(Strand(*spans[there], sense, (before, residue_index), donates))
            here = there
    return sheets
