"""What the shifts alone say of the backbone: helices, strands and cis prolines."""

import json
from importlib.resources import files

import numpy as np
from scipy.special import expit

from molconf.chemistry.molecule import Molecule, links_of, residues_of
from molconf.chemistry.torsions import named_torsion
from molconf.experiment.kinds.geometry import DIHEDRALS
from molconf.noesy.shifts import secondary_shifts
from molconf.noesy.usual_shifts import usual_shifts
from molconf.numerics.arrays import Floats, Records, records

NUCLEI = ("CA", "CB", "C", "N", "H", "HA")
WINDOW = 2  # residues either side
# φ and ψ of a helix and of a strand, in degrees. They are wide, since shifts say no more.
RANGES = {"helix": ((-90, -40), (-68, -12)), "strand": ((-170, -55), (90, 185))}
_SURE = 0.85
_LARGEST = 2.5  # standard deviations
_CIS = 8.0  # ppm from a proline's CG to its CB: 4.5 if trans, 9.6 if cis (Schubert et al., 2002)
_FEWEST_SHIFTS = 10  # for an error of referencing to be estimated


def shift_patterns(molecule: Molecule, values: Floats) -> Floats:
    """Return a row for each residue: the standard scores of its shifts and of its neighbours', or
    0.

    Whether a residue is a proline or a glycine counts as two more scores.
    """
    mean, deviation = usual_shifts(molecule)
    residues = residues_of(molecule)
    atoms = np.array(
        [
            [r.atoms.get(name, -1) if r.kind == "peptide" else -1 for name in NUCLEI]
            for r in residues
        ]
    )
    scores = np.r_[(values - mean) / deviation, np.nan][atoms]
    scores[:, :2] = secondary_shifts(molecule, values)[:, :2] / 2
    # The carbonyl follows CA, so what is left of it is an error of referencing.
    for column, expected in ((2, 0.7 * (scores[:, 0] - 0.5)), (3, 0.0), (4, 0.0)):
        left = (scores[:, column] - expected)[np.isfinite(scores[:, column] - expected)]
        scores[:, column] -= np.median(left) if len(left) > _FEWEST_SHIFTS else 0.0
    letters = np.array([r.template.letter if r.template else "" for r in residues])
    scores = np.c_[
        np.clip(np.nan_to_num(scores), -_LARGEST, _LARGEST), letters == "P", letters == "G"
    ]
    padded = np.pad(scores, [(WINDOW, WINDOW), (0, 0)])
    return np.hstack([padded[k : k + len(residues)] for k in range(2 * WINDOW + 1)])


def backbone_ranges(molecule: Molecule, values: Floats, file: int) -> Records:
    """Return dihedral restraints for the residues whose shifts clearly show a helix or strand.

    `values` holds each atom's shift in ppm, or NaN. `file` is the shift list's index among the
    inputs. P = 1 / (1 + exp(−w · patterns − b)), with w and b from scripts/fit_backbone.py.
    """
    weights = json.loads(files("molconf.noesy").joinpath("backbone.json").read_text("utf-8"))
    patterns = shift_patterns(molecule, values)
    rows = []
    known = np.isfinite(secondary_shifts(molecule, values)[:, 0])
    for kind, ranges in RANGES.items():
        *factors, constant = weights[kind]
        rows += [
            (atoms, *limits)
            for place in np.flatnonzero(
                (expit(patterns @ factors + constant) > _SURE) & known
            ).tolist()
            for angle, limits in zip(("PHI", "PSI"), ranges)
            if (atoms := named_torsion(molecule, place, angle))
        ]
    table = records(DIHEDRALS.columns, len(rows), weight=1.0, file=file)
    for row, (atoms, lower, upper) in zip(table, rows):
        row["atoms"] = atoms
        row["lower"] = lower
        row["upper"] = upper
    return table


def cis_prolines(molecule: Molecule, values: Floats) -> list[int]:
    """Return the nitrogen of each proline that the shifts show to be cis.

    `values` holds each atom's shift in ppm, or NaN.
    """
    return [
        r.atoms["N"]
        for r in residues_of(molecule)
        if r.template and r.template.letter == "P" and r.atoms["N"] in links_of(molecule)
        if {"CB", "CG"} <= r.atoms.keys() and values[r.atoms["CB"]] - values[r.atoms["CG"]] > _CIS
    ]
