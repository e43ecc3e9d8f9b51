"""A row for each peak: its assignment, or the reason why it has none."""

from itertools import chain, repeat
from pathlib import Path
from typing import Any

from molconf.chemistry.molecule import residues_of
from molconf.experiment.decisions import decision_on
from molconf.experiment.experiment import experiment_of
from molconf.experiment.spectra import FATES
from molconf.validation.findings import Findings, validation_of

COLUMNS = (
    "list",
    "peak",
    "position",
    "intensity",
    "assignment",
    "probability",
    "limit",
    "distance",
    "fate",
    "decision",
)


def peak_rows(findings: Findings) -> list[tuple[Any, ...]]:
    """Return a row of `COLUMNS` for each peak.

    The assignment names an atom on each axis. The distance is a mean over the models, in Å.
    """
    assigned = findings.peaks
    restraints = findings.restraints
    molecule = findings.molecule
    if assigned is None or restraints is None:
        return []
    names = [
        f"{residues_of(molecule)[molecule.residue_index[atom]]} {name.decode()}"
        for atom, name in assigned.shifts[["atom", "name"]].tolist()
    ]
    lengths = validation_of(findings).lengths
    upper = restraints.distances["upper"]
    spectra = experiment_of(restraints).spectra
    decisions = [decision_on(peak) for place in assigned.spectra for peak in spectra[place].peaks]
    rows = []
    for peak, decision in zip(assigned.peaks, chain(decisions, repeat(""))):
        title, elements, _ = assigned.lists[peak["list"]]
        row = peak["restraint"]
        axes = len(elements)
        rows.append(
            (
                Path(title).name,
                int(peak["id"]),
                " ".join(f"{shift:.3f}" for shift in peak["position"][:axes]),
                float(f"{peak['size']:.4g}") or "",
                " – ".join(names[shift] for shift in peak["shifts"][:axes] if shift >= 0),
                round(float(peak["probability"]), 2) if peak["probability"] > 0 else "",
                *(round(float(column[row]), 2) if row >= 0 else "" for column in (upper, lengths)),
                FATES[peak["fate"]],
                decision,
            )
        )
    return rows
