"""An ensemble's figures as labelled columns. Lengths are in Å."""

from collections.abc import Callable
from typing import Any

import numpy as np

from molconf.chemistry.molecule import COLUMNS, residues_of
from molconf.edm.superposition import rmsd
from molconf.experiment.restraints import atom_pairs_of, limits_of
from molconf.validation import peak_rows
from molconf.validation.findings import Findings

Columns = dict[str, list[Any]]


def _models(findings: Findings) -> Columns:
    models = findings.coordinates
    columns: Columns = {"model": list(range(1, len(models) + 1))}
    if len(findings.energies):
        columns["energy"] = findings.energies.tolist()
    if compared := findings.comparison:
        columns["rmsd"] = [rmsd(xyz[compared.atoms], compared.reference) for xyz in models]
    if findings.restraints is not None:
        violations = np.array([findings.restraints.violations(xyz) for xyz in models])
        if not findings.docked:
            violations[:, findings.outliers] = 0.0
        columns["violations"] = (violations > 0.5).sum(1).tolist()
        columns["largest_violation"] = violations.max(1, initial=0.0).tolist()
    poses = findings.details.get("poses", ())
    for name in ("cluster_size", "share", "dockq"):
        if poses and name in poses[0]:
            columns[name] = [pose[name] for pose in poses]
    return columns


def _residues(findings: Findings) -> Columns:
    residues = residues_of(findings.molecule)
    columns = {name: [getattr(residue, name) for residue in residues] for name in COLUMNS[:3]}
    columns |= {name: values.tolist() for name, values in findings.by_residue().items()}
    if len(findings.residue_errors):
        columns["expected_error"] = findings.residue_errors.tolist()
    return columns


def _atoms(findings: Findings) -> Columns:
    count, size, _ = findings.coordinates.shape
    return {
        "model": np.repeat(np.arange(1, count + 1), size).tolist(),
        **{name: getattr(findings.molecule, name).tolist() * count for name in COLUMNS},
        **dict(zip("xyz", findings.coordinates.reshape(-1, 3).T.tolist())),
    }


def _restraints(findings: Findings) -> Columns:
    """A row for each distance, named by its first pair of atoms."""
    if (restraints := findings.restraints) is None:
        return {}
    molecule = findings.molecule
    rows = restraints.distances
    ends = atom_pairs_of(restraints)[restraints.starts[:-1]]
    models = findings.coordinates[:1] if findings.docked else findings.coordinates
    lengths = np.array([restraints.lengths(xyz) for xyz in models])
    lower, upper = limits_of(restraints)
    names = dict(zip(COLUMNS, ("chain", "resnum", "resname", "atom")))
    columns = {
        **{
            f"{title}{k + 1}": getattr(molecule, name)[ends[:, k]]
            for k in (0, 1)
            for name, title in names.items()
        },
        "alternatives": np.diff(restraints.starts),
        "lower": lower,
        "upper": upper,
        "length": lengths.mean(0),
        "violation": np.abs(lengths - lengths.clip(lower, upper)).mean(0),
        "false": np.isin(np.arange(len(rows)), findings.outliers),
        "file": np.array(restraints.files)[rows["file"]],
        "line": rows["line"],
    }
    return {name: values.tolist() for name, values in columns.items()}


def _peaks(findings: Findings) -> Columns:
    return dict(zip(peak_rows.COLUMNS, map(list, zip(*peak_rows.peak_rows(findings)))))


TABLES: dict[str, Callable[[Findings], Columns]] = {
    "models": _models,
    "residues": _residues,
    "atoms": _atoms,
    "restraints": _restraints,
    "peaks": _peaks,
}
