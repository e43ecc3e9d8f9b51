"""Named dihedral angles, and how to measure any."""

import numpy as np

from molconf.chemistry.molecule import Molecule, Residue, links_of, residues_of
from molconf.numerics.arrays import Floats, Indices

# A leading - or + is the residue before or after; | separates names of which one will be present.
_GAMMA = "CG|CG1|OG|OG1|SG"
_DELTA = "CD|CD1|OD1|ND1|SD|SE"
_NAMED = {
    "peptide": {
        "PHI": "-C N CA C",
        "PSI": "N CA C +N",
        "OMEGA": "-CA -C N CA",
        "CHI1": f"N CA CB {_GAMMA}",
        "CHI2": f"CA CB {_GAMMA} {_DELTA}|HG",
        "CHI21": "CA CB CG1|OG1 CD1|HG1",
        "CHI3": f"CB CG {_DELTA} NE|OE1|CE",
        "CHI4": "CG CD NE|CE CZ|NZ",
    },
    "nucleotide": {
        "ALPHA": "-O3' P O5' C5'",
        "BETA": "P O5' C5' C4'",
        "GAMMA": "O5' C5' C4' C3'",
        "DELTA": "C5' C4' C3' O3'",
        "EPSI": "C4' C3' O3' +P",
        "EPSILON": "C4' C3' O3' +P",
        "ZETA": "C3' O3' +P +O5'",
        "NU0": "C4' O4' C1' C2'",
        "NU1": "O4' C1' C2' C3'",
        "NU2": "C1' C2' C3' C4'",
        "NU3": "C2' C3' C4' O4'",
        "NU4": "C3' C4' O4' C1'",
    },
}


def named_torsion(molecule: Molecule, place: int, name: str) -> list[int] | None:
    """Return the four atoms of an angle such as PHI or CHI1 in the residue at `place`, if it has
    it.
    """
    residues = residues_of(molecule)
    residue = residues[place]
    pattern = _NAMED.get(residues[place].kind, {}).get(name.upper())
    if name.upper() == "CHI" and residue.kind == "nucleotide":
        pattern = "O4' C1' N9 C4" if "N9" in residue.atoms else "O4' C1' N1 C2"
    atoms = []
    for word in (pattern or "?").split():
        at = place + {"-": -1, "+": 1}.get(word[0], 0)
        if not 0 <= at < len(residues) or residues[at].chain != residue.chain:
            return None
        present = [
            residues[at].atoms[n] for n in word.lstrip("+-").split("|") if n in residues[at].atoms
        ]
        if not present:
            return None
        atoms.append(present[0])
    return atoms


def torsion_name(molecule: Molecule, atoms: list[int]) -> tuple[Residue, str] | None:
    """Return the residue and the name of the angle that these atoms define, if it has one."""
    for place in dict.fromkeys(molecule.residue_index[atoms].tolist()):
        residue = residues_of(molecule)[place]
        for name in (*_NAMED.get(residue.kind, ()), "CHI"):
            if named_torsion(molecule, place, name) in (atoms, atoms[::-1]):
                return residue, name
    return None


def backbone_torsions(molecule: Molecule) -> Indices:
    """Return the atoms C, N, CA, C, N about each residue that is linked on both sides.

    The shape is (residues, 5). The first four columns give φ, and the last four ψ.
    """
    links = {frozenset(link) for link in links_of(molecule).tolist()}
    rows = []
    for place in range(len(residues_of(molecule))):
        phi, psi = (named_torsion(molecule, place, name) for name in ("PHI", "PSI"))
        if phi and psi and {frozenset(phi[:2]), frozenset(psi[2:])} <= links:
            rows.append([*phi, psi[3]])
    return np.array(rows, np.int64).reshape(-1, 5)


def dihedral_angles(xyz: Floats, atoms: Indices) -> Floats:
    """Return the dihedral of each row of four `atoms`, in degrees from -180 to 180.

    `xyz` is one model (atoms, 3) or several (models, atoms, 3).
    """
    first, axis, last = np.moveaxis(np.diff(xyz[..., atoms, :], axis=-2), -2, 0)
    near = np.cross(first, axis)
    far = np.cross(axis, last)
    sine = np.linalg.norm(axis, axis=-1) * (first * far).sum(-1)
    return np.degrees(np.arctan2(sine, (near * far).sum(-1)))
