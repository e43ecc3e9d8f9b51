"""The py3Dmol view."""

import base64
import re
import string
import textwrap
from typing import Any

import numpy as np

from molconf.chemistry.molecule import (
    Molecule,
    backbone_atoms,
    heavy_atoms,
    ids_of,
    links_of,
    polymer_kinds,
    residues_of,
    standard_names,
    trace_atoms,
)
from molconf.chemistry.selection import Selection
from molconf.experiment.restraints import atom_pairs_of, sites_of
from molconf.numerics.arrays import Flags, Floats
from molconf.report.colouring import COLOURS, REFERENCE, colouring_of
from molconf.validation.findings import Findings

_ALL_ATOMS = 4_000  # larger molecules show their backbone only
_MOST_DRAWN = 45_000  # atoms over all models
_PEPTIDE = 250  # heavy atoms; so few show their side chains in every model
_MOST_LINES = 200
_LETTER = 7  # pixels across, in the legend
_LEGEND = {"useScreen": True, "fontSize": 12, "fontColor": "black", "backgroundColor": "white"}
_CHAINS = string.ascii_uppercase + string.ascii_lowercase + string.digits


def ribbon_atoms(molecule: Molecule) -> Flags:
    """Return for each atom whether a viewer needs it to draw a cartoon."""
    return backbone_atoms(molecule, "N CA C O", "P OP1 OP2 O5' C5' C4' C3' O3' N1 N3")


def pdb_records(molecule: Molecule, xyz: Floats, shown: Flags, values: Floats) -> str:
    """Atoms as PDB records for the viewer alone. No character of a name can reach the script."""
    chains = np.unique(molecule.chain, return_inverse=True)[1] % len(_CHAINS)
    records = []
    for atom in np.flatnonzero(shown).tolist():
        residue = residues_of(molecule)[molecule.residue_index[atom]]
        resname = residue.template.name if residue.template else residue.resname
        name, resname, element = (
            re.sub(r"[^A-Za-z0-9']", "", str(text))
            for text in (standard_names(molecule)[atom], resname, molecule.element[atom])
        )
        place = "".join(f"{value:8.2f}" for value in np.clip(xyz[atom], -9999, 9999))
        records.append(
            f"{'HETATM' if residue.kind == 'other' else 'ATOM':6}{atom % 99999 + 1:5d}"
            f" {name[:4]:^4} {resname[:3]:>3}"
            f" {_CHAINS[chains[atom]]}{molecule.residue_index[atom] % 9999 + 1:4d}    {place} "
            f" 1.00{min(values[atom], 999):6.2f}{element.upper():>12}"
        )
    # The viewer finds bonds only within a residue and to the next.
    links = links_of(molecule)
    far = links[shown[links].all(1) & (np.ptp(molecule.residue_index[links], axis=1) > 1)]
    records += (f"CONECT{a:5d}{b:5d}" for a, b in np.r_[far, far[:, ::-1]] % 99999 + 1)
    return "\n".join(records)


def view(
    findings: Findings,
    colour: str,
    violations: bool,
    size: tuple[int | str, int],
    select: str | None,
    script: str | None,
) -> Any:
    """Return a py3Dmol view of the models. `script` is the text of 3Dmol.js, if it is local.

    `molconf.Ensemble.view` describes the other arguments.
    """
    import py3Dmol

    molecule = findings.molecule
    models = findings.coordinates[:1] if findings.docked else findings.coordinates
    colouring = colouring_of(findings, colour)
    local = script and f"data:text/javascript;base64,{base64.b64encode(script.encode()).decode()}"
    viewer = py3Dmol.view(width=size[0], height=size[1], **({"js": local} if local else {}))
    chosen = np.ones(len(molecule), bool)
    if select is not None:
        chosen = Selection.parse(select).atoms_of(molecule, findings.source)
    scheme = {
        "colorscheme": {
            "prop": "b",
            "gradient": "linear",
            "min": 0,
            "max": colouring.top,
            "colors": list(COLOURS),
        }
    }
    polymer = polymer_kinds(molecule) != "other"
    ribbon = ribbon_atoms(molecule)
    heavy = heavy_atoms(molecule) & chosen
    detailed = heavy.sum() <= (_ALL_ATOMS if len(models) == 1 else _PEPTIDE)
    shown = heavy & (ribbon | ~polymer | detailed)
    shown &= np.cumsum(shown) <= _MOST_DRAWN * 2
    trace = (
        {"style": "trace", "thickness": 0.15}
        if len(models) > 1 or ribbon.sum() < 2 * trace_atoms(molecule).sum()
        else {}
    )
    for xyz in models[: max(1, _MOST_DRAWN // max(shown.sum(), 1))]:
        viewer.addModel(pdb_records(molecule, xyz, shown, colouring.values), "pdb")
        viewer.setStyle(
            {"model": -1},
            {"cartoon": scheme | trace} | ({"stick": scheme | {"radius": 0.1}} if detailed else {}),
        )
        viewer.setStyle(
            {"model": -1, "hetflag": True},
            {"sphere": scheme | {"radius": 0.4}, **({} if ids_of(molecule) else {"stick": scheme})},
        )
    if findings.comparison is not None and shown.sum() <= _MOST_DRAWN // 2:
        paired = np.isin(np.arange(len(molecule)), findings.comparison.atoms)
        known = np.zeros_like(models[0])
        known[findings.comparison.atoms] = findings.comparison.reference
        viewer.addModel(
            pdb_records(molecule, known, shown & paired, np.zeros(len(molecule))), "pdb"
        )
        grey = {"color": REFERENCE}
        viewer.setStyle(
            {"model": -1},
            {"cartoon": grey | (trace and trace | {"thickness": 0.35})}
            | ({"line": grey} if detailed else {}),
        )
    for ends in violated_pairs(findings, chosen) if violations else ():
        start, end = (dict(zip("xyz", point)) for point in ends.round(2).tolist())
        viewer.addCylinder(
            {"start": start, "end": end, "radius": 0.07, "color": "magenta", "dashed": True}
        )
    legend = colouring.legend + " The reference is grey." * (findings.comparison is not None)
    for number, line in enumerate(
        textwrap.wrap(legend, (size[0] if isinstance(size[0], int) else 640) // _LETTER)
    ):
        viewer.addLabel(line, _LEGEND | {"position": {"x": 4, "y": 4 + 20 * number, "z": 0}})
    viewer.zoomTo()
    return viewer


def violated_pairs(findings: Findings, chosen: Flags) -> Floats:
    """In the first model, the nearest pair of each restraint that is broken by over 0.5 Å."""
    restraints = findings.restraints
    xyz = findings.coordinates[0]
    if restraints is None:
        return np.zeros((0, 2, 3))
    sizes = restraints.violations(xyz)
    sites = sites_of(restraints, xyz)
    sizes[findings.outliers] = 0.0
    sizes *= chosen[atom_pairs_of(restraints)[restraints.starts[:-1]]].all(1)
    worst = np.argsort(-sizes)[: min(_MOST_LINES, (sizes > 0.5).sum())]
    choices = (
        sites[restraints.pairs[restraints.starts[k] : restraints.starts[k + 1]]] for k in worst
    )
    nearest = [ends[np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).argmin()] for ends in choices]
    return np.array(nearest).reshape(-1, 2, 3)
