"""What the report's 3-D view shows, as plain data for viewer.js."""

from typing import Any

import numpy as np

from molconf.chemistry.molecule import (
    backbone_atoms,
    heavy_atoms,
    ids_of,
    polymer_kinds,
    trace_atoms,
)
from molconf.experiment.restraints import atom_pairs_of, sites_of
from molconf.numerics.arrays import Floats, pair_lengths
from molconf.report.colouring import COLOURS, REFERENCE, colouring_of, colourings_for
from molconf.report.picture import broadside
from molconf.report.view import pdb_records, ribbon_atoms
from molconf.validation.core import ordered_atoms
from molconf.validation.findings import Findings, validation_of

_MOST_DRAWN = 45_000  # atoms over all models
_MOST_VIOLATIONS = 200
_LISTED = 0.1  # Å, on average


def scene_of(findings: Findings) -> dict[str, Any]:
    molecule, models = findings.molecule, findings.coordinates
    framed = ordered_atoms(molecule, models) if len(models) > 1 else np.ones(len(molecule), bool)
    centre, frame = broadside(models[0, framed])
    models, blank = (models - centre) @ frame, np.zeros(len(molecule))
    ribbon = heavy_atoms(molecule) & (ribbon_atoms(molecule) | (polymer_kinds(molecule) == "other"))
    first = heavy_atoms(molecule) if heavy_atoms(molecule).sum() <= _MOST_DRAWN // 2 else ribbon
    first = first & (np.cumsum(first) <= 2 * _MOST_DRAWN)
    trace = ribbon & backbone_atoms(molecule, "N CA C O", "P O5' O3' C4'")
    others = models[1 : _MOST_DRAWN // max(trace.sum(), 1)] if trace.any() else models[:0]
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
        "framed": np.unique(molecule.residue_index[framed] % 9999 + 1).tolist(),
        "palette": [list(bytes.fromhex(colour[1:])) for colour in COLOURS],
        "grey": REFERENCE,
        "colourings": _colourings(findings),
        "violations": _violations(findings, models[0]),
    }


def _colourings(findings: Findings) -> dict[str, Any]:
    residue, found = findings.molecule.residue_index, {}
    for name in colourings_for(findings):
        colouring = colouring_of(findings, name)
        weight = trace_atoms(findings.molecule) + 1e-6
        values = np.bincount(residue, colouring.values * weight) / np.bincount(residue, weight)
        found[name] = {
            "title": colouring.title,
            "legend": colouring.legend,
            "top": colouring.top,
            "values": values.round(2).tolist(),
        }
    return found


def _violations(findings: Findings, xyz: Floats) -> list[dict[str, Any]]:
    """The worst first, each by its nearest pair of atoms in the first model."""
    restraints, sizes, found = findings.restraints, validation_of(findings).violations, []
    if restraints is None:
        return []
    sites, atoms = sites_of(restraints, xyz), atom_pairs_of(restraints)
    for k in np.argsort(-sizes)[: min(_MOST_VIOLATIONS, (sizes > _LISTED).sum())]:
        own = np.arange(*restraints.starts[k : k + 2])
        pair = own[pair_lengths(sites, *restraints.pairs[own].T).argmin()]
        found.append(
            {
                "size": round(float(sizes[k]), 2),
                "text": restraints.describe(k),
                "label": " – ".join(restraints.molecule.labels[atom] for atom in atoms[pair]),
                "ends": sites[restraints.pairs[pair]].round(2).tolist(),
                "residues": (restraints.molecule.residue_index[atoms[pair]] % 9999 + 1).tolist(),
            }
        )
    return found
