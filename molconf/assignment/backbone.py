"""What the shifts alone say of the backbone: helices, strands and cis prolines."""

from itertools import groupby

import numpy as np

from molconf.assignment.shifts import secondary_shifts
from molconf.chemistry.molecule import Molecule, links_of, residues_of
from molconf.chemistry.torsions import named_torsion
from molconf.numerics.arrays import Floats, Records, records
from molconf.restraints.restraints import DIHEDRAL

# The difference of CA's and CB's secondary shifts, in ppm, that a run needs; its least length;
# and the ranges of φ and ψ. They are wide, so that a wrong one does little harm.
_KINDS = ((1.7, 4, (-90, -40), (-70, -10)), (-1.6, 2, (-170, -55), (85, 185)))
_CIS = 8.0  # ppm from a proline's CG to its CB: 4.5 if trans, 9.6 if cis (Schubert et al., 2002)


def backbone_ranges(molecule: Molecule, values: Floats, file: int) -> Records:
    secondary = secondary_shifts(molecule, values)
    index = np.where(
        np.isnan(secondary[:, 1]), 1.2 * secondary[:, 0], secondary[:, 0] - secondary[:, 1]
    )
    index = np.nan_to_num(index)
    smooth, rows = np.convolve(np.pad(index, 1), [0.25, 0.5, 0.25], "valid"), []
    for level, shortest, *ranges in _KINDS:
        clear = (smooth / level > 1) & (index / level > 0.6)
        for inside, run in groupby(range(len(index)), clear.__getitem__):
            if inside and len(places := list(run)) >= shortest:
                rows += [
                    (atoms, *limits)
                    for place in places
                    for angle, limits in zip(("PHI", "PSI"), ranges)
                    if "CB" in residues_of(molecule)[place].atoms or level > 0
                    if (atoms := named_torsion(molecule, place, angle))
                ]
    table = records(DIHEDRAL, len(rows), weight=1.0, file=file)
    for row, (atoms, lower, upper) in zip(table, rows):
        row["atoms"], row["lower"], row["upper"] = atoms, lower, upper
    return table


def cis_prolines(molecule: Molecule, values: Floats) -> list[int]:
    """Their nitrogen atoms."""
    return [
        r.atoms["N"]
        for r in residues_of(molecule)
        if r.template and r.template.letter == "P" and r.atoms["N"] in links_of(molecule)
        if {"CB", "CG"} <= r.atoms.keys() and values[r.atoms["CB"]] - values[r.atoms["CG"]] > _CIS
    ]
