"""What the shifts alone say of the backbone: helices, strands and cis prolines."""

import numpy as np

from molconf.chemistry.molecule import Molecule, links_of, residues_of
from molconf.chemistry.torsions import named_torsion
from molconf.experiment.restraints import DIHEDRAL
from molconf.noesy.shifts import secondary_shifts
from molconf.numerics.arrays import Floats, Records, records

# The log odds of a helix and of a strand: a constant, and a factor on the secondary shifts of CA,
# CB and HA in the residue before, in the residue itself and in the next. They were fitted to
# deposited structures. Then come the ranges of φ and ψ, which are wide.
_KINDS = (
    (-2.0, [(1.0, 0.0, 0.2), (1.3, -0.2, -1.0), (0.1, -0.2, -0.1)], (-90, -40), (-68, -12)),
    (-0.9, [(-0.6, 0.2, 0.5), (-1.0, 0.4, 1.0), (0.0, -0.1, 1.0)], (-170, -55), (90, 185)),
)
_SURE = 1.5  # log odds
_LARGEST = np.array([5.0, 5.0, 1.0])  # ppm
_CIS = 8.0  # ppm from a proline's CG to its CB: 4.5 if trans, 9.6 if cis (Schubert et al., 2002)


def backbone_ranges(molecule: Molecule, values: Floats, file: int) -> Records:
    secondary, residues = secondary_shifts(molecule, values), residues_of(molecule)
    padded = np.pad(np.clip(np.nan_to_num(secondary), -_LARGEST, _LARGEST), [(1, 1), (0, 0)])
    rows = []
    for constant, factors, *ranges in _KINDS:
        odds = constant + sum(padded[k : k + len(residues)] @ factors[k] for k in range(3))
        rows += [
            (atoms, *limits)
            for place in np.flatnonzero((odds > _SURE) & np.isfinite(secondary[:, 0])).tolist()
            for angle, limits in zip(("PHI", "PSI"), ranges)
            if "CB" in residues[place].atoms and (atoms := named_torsion(molecule, place, angle))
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
