"""Scripts that show an ensemble and its violations in PyMOL and in ChimeraX."""

import re
from pathlib import Path

from molconf.chemistry.molecule import Molecule
from molconf.validation.findings import Findings
from molconf.validation.violated import violated_restraints

_SEVERE = 0.5  # Å
_LEGEND = (
    "# Written by molconf. The colour is the spread among the models, from blue to red.",
    "# Dashes are violated restraints: magenta over 0.5 Å on average, orange over 0.1 Å.",
)


def _names(molecule: Molecule, atom: int) -> list[str]:
    """Chain, residue and atom, with nothing in them that could end a command."""
    columns = molecule.chain, molecule.resnum, molecule.name
    return [re.sub(r"[^\w'+-]", "_", str(column[atom])) for column in columns]


def pymol_script(findings: Findings, model: Path) -> str:
    """Return a script that seeks `model` beside itself, and then where it was written."""
    lines = [
        *_LEGEND,
        "python",
        "import os, pymol",
        f"beside = os.path.join(os.path.dirname(pymol.__script__), {model.name!a})",
        f"cmd.load(beside if os.path.exists(beside) else {str(model.resolve())!a}, 'models')",
        "python end",
        "hide everything",
        "show cartoon",
        "show sticks, organic",
        "show spheres, inorganic",
        "set all_states, on",
        "spectrum b, blue_white_red, models, 0, 3",
    ]
    for number, violated in enumerate(violated_restraints(findings, findings.coordinates[0]), 1):
        ends = [
            'models and chain "{}" and resi {} and name "{}"'.format(c, r.replace("-", "\\-"), a)
            for c, r, a in (_names(findings.molecule, atom) for atom in violated.atoms)
        ]
        lines += [
            f"distance violation_{number}, {ends[0]}, {ends[1]}, state=1",
            f"color {'magenta' if violated.size > _SEVERE else 'orange'}, violation_{number}",
            f"show lines, byres (({ends[0]}) or ({ends[1]}))",
        ]
    return "\n".join([*lines, "group violations, violation_*", "orient models", ""])


def chimerax_script(findings: Findings, model: Path) -> str:
    """Return a ChimeraX script that opens the file `model` beside it, and shows the findings."""
    name = re.sub(r'["\n]', "_", model.name)
    first = "#1.1" if len(findings.coordinates) > 1 else "#1"
    lines = [
        *_LEGEND,
        f'open "{name}"',
        "hide atoms",
        "cartoon",
        "show ligand | ions",
        "color bfactor palette blue:white:red range 0,3",
    ]
    drawn = set()
    for violated in violated_restraints(findings, findings.coordinates[0]):
        if (pair := frozenset(violated.atoms.tolist())) not in drawn:  # a repeat is an error there
            drawn.add(pair)
            names = [_names(findings.molecule, atom) for atom in violated.atoms]
            residues = [
                f"{first}{'/' if chain else ''}{chain}:{resnum}" for chain, resnum, _ in names
            ]
            ends = " ".join(
                f"{residue}@{residue_names[2]}" for residue, residue_names in zip(residues, names)
            )
            colour = "magenta" if violated.size > _SEVERE else "orange"
            lines += [f"show {' '.join(residues)} atoms", f"distance {ends} color {colour}"]
    return "\n".join([*lines, "view", ""])
