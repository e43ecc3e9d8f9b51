"""What the report's 3-D view shows, as plain data for web/viewer.js."""

from typing import Any

import numpy as np

from molconf.chemistry.molecule import (
    backbone_atoms,
    heavy_atoms,
    ids_of,
    polymer_kinds,
    trace_atoms,
)
from molconf.experiment.restraints import sites_of
from molconf.numerics.arrays import Floats
from molconf.report.colouring import COLOURS, REFERENCE, colouring_of, colourings_for
from molconf.report.picture import broadside
from molconf.report.view import pdb_records, ribbon_atoms
from molconf.validation.core import ordered_atoms
from molconf.validation.findings import Findings
from molconf.validation.violated import nearest_pair, violated_restraints

_MOST_DRAWN = 45_000  # atoms over all models
_MOST_LINKS = 300
_DRAWN_VIOLATION = 0.5  # Å


def scene_of(findings: Findings) -> dict[str, Any]:
    """Return the models, their colourings and the violations."""
    molecule = findings.molecule
    models = findings.coordinates
    docked = findings.docked
    is_ensemble = len(models) > 1 and findings.docked is None
    framed = ordered_atoms(molecule, models) if is_ensemble else np.ones(len(molecule), bool)
    centre, frame = broadside(models[0, framed])
    models = (models - centre) @ frame
    blank = np.zeros(len(molecule))
    ribbon = heavy_atoms(molecule) & (ribbon_atoms(molecule) | (polymer_kinds(molecule) == "other"))
    first = heavy_atoms(molecule) if heavy_atoms(molecule).sum() <= _MOST_DRAWN // 2 else ribbon
    first = first & (np.cumsum(first) <= 2 * _MOST_DRAWN)
    trace = ribbon & backbone_atoms(molecule, "N CA C O", "P O5' O3' C4'")
    most = _MOST_DRAWN * (3 if docked else 1)  # poses are drawn one at a time
    others = models[1 : most // max(trace.sum(), 1)] if trace.any() else models[:0]
    reference = None
    if findings.comparison is not None and 0 < trace.sum() <= _MOST_DRAWN // 2:
        known = np.zeros_like(models[0])
        known[findings.comparison.atoms] = (findings.comparison.reference - centre) @ frame
        reference = pdb_records(
            molecule,
            known,
            trace & np.isin(np.arange(len(molecule)), findings.comparison.atoms),
            blank,
        )
    return {
        "models": [
            pdb_records(molecule, models[0], first, blank),
            *(pdb_records(molecule, xyz, trace, blank) for xyz in others),
        ],
        "reference": reference,
        "ribbons": bool(ribbon_atoms(molecule).sum() >= 2 * trace_atoms(molecule).sum()),
        "bonded": not ids_of(molecule),
        "framed": np.unique(molecule.residue_index[framed]).tolist(),
        "palette": [list(bytes.fromhex(colour[1:])) for colour in COLOURS],
        "grey": REFERENCE,
        "colourings": _colourings(findings),
        "side_chains": bool((first & ~ribbon).any()),
        "atoms": models[0].round(1).tolist()
        if findings.restraints and len(molecule) <= _MOST_DRAWN
        else [],
        "violations": [
            violated.ends.round(2).tolist()
            for violated in violated_restraints(findings, models[0])
            if violated.size > _DRAWN_VIOLATION
        ],
        "links": [_links(findings, xyz, k) for k, xyz in enumerate(models[: len(others) + 1])],
        "space": ((docked.space - centre) @ frame).round(1).tolist() if docked else [],
    }


def _links(findings: Findings, xyz: Floats, pose: int) -> list[dict[str, Any]]:
    """Return the restraints between the parts of one docked pose, each by its nearest atoms."""
    if findings.docked is None or (restraints := findings.restraints) is None:
        return []
    sites = sites_of(restraints, xyz)
    broken = findings.details["poses"][pose]["broken_indices"]
    return [
        {
            "ends": sites[restraints.pairs[nearest_pair(restraints, sites, k)]].round(1).tolist(),
            "broken": k in broken,
        }
        for k in findings.docked.links[:_MOST_LINKS].tolist()
    ]


def _colourings(findings: Findings) -> dict[str, Any]:
    residue = findings.molecule.residue_index
    found = {}
    for name in colourings_for(findings):
        colouring = colouring_of(findings, name)
        values = np.zeros(residue[-1] + 1)
        np.maximum.at(values, residue, colouring.values)
        found[name] = {
            "title": colouring.title,
            "legend": colouring.legend,
            "top": colouring.top,
            "values": values.round(2).tolist(),
        }
    return found
