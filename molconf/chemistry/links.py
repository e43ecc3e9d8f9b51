"""Find the bonds between residues: backbone links, disulfides, and which peptides are cis."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from molconf.chemistry.molecule import (
    Molecule,
    links_of,
    polymer_kinds,
    residues_of,
    split_resnum,
    standard_names,
)
from molconf.edm.problem import Problem
from molconf.numerics.arrays import Floats, Indices

LINK_ATOMS = {"peptide": ("C", "N"), "nucleotide": ("O3'", "P")}
# Across a link, the longest that these pairs can be.
_LONGEST_ACROSS = {
    "peptide": {
        ("C", "N"): 1.4,
        ("CA", "N"): 2.5,
        ("O", "N"): 2.3,
        ("C", "CA"): 2.5,
        ("CA", "CA"): 3.9,
        ("O", "CA"): 3.6,
    },
    "nucleotide": {
        ("O3'", "P"): 1.7,
        ("C3'", "P"): 2.7,
        ("O3'", "OP1"): 2.6,
        ("O3'", "OP2"): 2.6,
        ("O3'", "O5'"): 2.6,
    },
}
_BONDED = {("C", "N"): 2.0, ("O3'", "P"): 2.3, ("SG", "SG"): 2.7}
CIS_SPAN = 3.25  # CA to CA: 2.9 Å if cis, 3.8 Å if trans
_LOWER_SLACK = 0.3  # Å by which a lower limit may exceed a link's span
_DISTANCE_SLACK = 1.4  # the factor by which a distance may exceed it


def with_links_from_bounds(molecule: Molecule, bounds: Problem) -> Molecule:
    """Join consecutive residues where a bound speaks for the bond and none against it."""
    near = np.flatnonzero(np.abs(np.diff(molecule.residue_index[bounds.pairs])[:, 0]) == 1)
    known = dict(zip(map(tuple, np.sort(bounds.pairs[near]).tolist()), near.tolist()))
    links = []
    for before, after in zip(residues_of(molecule), residues_of(molecule)[1:]):
        if before.chain != after.chain or not before.kind == after.kind != "other":
            continue
        measured = [
            (known[pair], span)
            for (a, b), span in _LONGEST_ACROSS[after.kind].items()
            if (pair := (before.atoms.get(a), after.atoms.get(b))) in known
        ]
        numbers = split_resnum(before.resnum), split_resnum(after.resnum)
        consecutive = bool(numbers[0] and numbers[1] and numbers[1][0] - numbers[0][0] == 1)
        spoken_for = any(bounds.target[k] < span + 0.5 for k, span in measured)
        ruled_out = any(
            bounds.lower[k] > span + _LOWER_SLACK or bounds.distance[k] > _DISTANCE_SLACK * span
            for k, span in measured
        )
        tail, head = LINK_ATOMS[after.kind]
        present = tail in before.atoms and head in after.atoms
        if present and not ruled_out and (spoken_for or (consecutive and len(measured) > 1)):
            links.append((before.atoms[tail], after.atoms[head]))
    return replace(molecule, links=np.array(links, np.int64).reshape(-1, 2))


def with_links_from_shape(molecule: Molecule, xyz: Floats) -> Molecule:
    """Return the molecule with the bonds that one model (atoms, 3) in Å shows.

    Those are the links between residues, ring closures, disulfides and cis peptides.
    """
    names = standard_names(molecule)
    residue = molecule.residue_index
    links = links_of(molecule).tolist()
    used = {atom for link in links for atom in link}
    used |= {
        r.atoms[a]
        for r in residues_of(molecule)
        for a, cap in (("C", "OXT"), ("SG", "HG"))
        if {a, cap} <= r.atoms.keys()
    }
    polymer = polymer_kinds(molecule) != "other"
    for (tail, head), longest in _BONDED.items():
        tails, heads = (np.flatnonzero((names == name) & polymer) for name in (tail, head))
        near = cKDTree(xyz[tails]).sparse_distance_matrix(
            cKDTree(xyz[heads]), longest, output_type="ndarray"
        )
        near = near[np.argsort(near["v"])]
        for a, b in zip(tails[near["i"]].tolist(), heads[near["j"]].tolist()):
            if residue[a] != residue[b] and not {a, b} & used:
                links.append([a, b])
                used |= {a, b}
    bonds: Indices = np.array(links, np.int64).reshape(-1, 2)
    cis = []
    for carbon, nitrogen in bonds[names[bonds[:, 1]] == "N"].tolist():
        ends = [residues_of(molecule)[residue[atom]].atoms.get("CA") for atom in (carbon, nitrogen)]
        if None not in ends and np.linalg.norm(xyz[ends[0]] - xyz[ends[1]]) < CIS_SPAN:
            cis.append(nitrogen)
    return replace(molecule, links=bonds, cis=tuple(cis))
