"""Some of the models of an ensemble, with the figures that belong to them."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from molconf.chemistry.molecule import backbone_atoms
from molconf.edm.superposition import rmsd, superpose
from molconf.numerics.arrays import Indices
from molconf.validation.findings import Findings

_Findings = TypeVar("_Findings", bound=Findings)


def models_of(findings: _Findings, indices: Indices) -> _Findings:
    """Return the findings with only these models. What the whole run showed is kept."""
    models = findings.coordinates[indices]
    details = dict(findings.details)
    outliers = findings.outliers
    if findings.docked:
        details["poses"] = [details["poses"][k] for k in indices]
        details |= {"dockq": details["poses"][0]["dockq"]} if "dockq" in details else {}
        outliers = np.array(details["poses"][0]["broken_indices"], np.int64)
    if compared := findings.comparison:
        paired = models[: 1 if findings.docked else None, compared.atoms]
        backbone = backbone_atoms(findings.molecule)[compared.atoms]
        known = superpose(compared.reference, paired[0]) if indices[0] else compared.reference
        backbone_rmsds = [
            rmsd(xyz[backbone], known[backbone]) for xyz in paired if backbone.sum() > 2
        ]
        compared = replace(
            compared,
            rmsd=float(np.mean([rmsd(xyz, known) for xyz in paired])),
            backbone_rmsd=float(np.mean(backbone_rmsds)) if backbone_rmsds else None,
            core_rmsd=None,
            reference=known,
            errors=np.linalg.norm(paired[0] - known, axis=1),
        )
    return replace(
        findings,
        coordinates=models,
        energies=findings.energies[indices] if len(findings.energies) else findings.energies,
        comparison=compared,
        outliers=outliers,
        details=details,
    )
