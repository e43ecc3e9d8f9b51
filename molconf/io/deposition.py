"""The two files that the wwPDB asks for: coordinates as mmCIF, and all NMR data as NEF."""

from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from molconf._errors import InputError, listing, plural
from molconf.chemistry.molecule import residues_of
from molconf.chemistry.templates import bundled_templates
from molconf.experiment.alignment import with_measured_rdcs
from molconf.experiment.experiment import experiment_of
from molconf.experiment.kinds import KINDS
from molconf.experiment.restraints import Restraints, repeated_distances, rows_of, with_distances
from molconf.experiment.spectra import AssignedPeaks
from molconf.io.outputs.plan import current_plan, make_folder, write_text
from molconf.io.restraints.star.nef_writing import write_nef
from molconf.io.spectra.depositing import (
    with_bonded_labels,
    with_numbered_shift_lists,
    without_impossible_labels,
)
from molconf.io.structures.writing import Columns, mmcif_text, to_gemmi
from molconf.io.text.files import FilePath
from molconf.numerics.arrays import Flags
from molconf.validation.findings import Findings

DEPOSITED = ("models.cif", "data.nef")
_ALWAYS = (
    "authors, title and citation",
    "the molecule's name and source",
    "samples and their conditions",
    "spectrometers and experiments",
    "how the shifts were referenced",
)


def method_of(restraints: Restraints | None) -> str:
    """Return the wwPDB's name for the method by which models come from these restraints."""
    is_measured = restraints is not None and restraints.kind == "nmr" and not restraints.simulated
    return "SOLUTION NMR" if is_measured else "THEORETICAL MODEL"


def require_depositable(folder: FilePath, restraints: Restraints | None) -> Restraints:
    """Return the restraints if they are those of an NMR structure, and refuse any others."""
    if restraints is None or restraints.kind != "nmr":
        raise InputError(
            f"{folder}: only models from NMR restraints or peaks can be deposited. Drop --deposit."
        )
    return restraints


def write_deposition(folder: FilePath, findings: Findings) -> tuple[list[Path], list[str]]:
    """Write the files for the wwPDB. Return them, and what a depositor must still supply."""
    restraints = require_depositable(folder, findings.restraints)
    kept = ~np.isin(np.arange(len(restraints.distances)), findings.outliers)
    repeats = repeated_distances(restraints) & kept
    kept &= ~repeats
    ids = restraints.dihedral_ids
    restraints = replace(
        with_distances(restraints, kept),
        dihedrals=np.delete(restraints.dihedrals, findings.dihedral_outliers),
        dihedral_ids=np.delete(ids, findings.dihedral_outliers) if len(ids) else ids,
    )
    model, data = (current_plan().unnamed(make_folder(folder) / name) for name in DEPOSITED)
    spread = findings.spread if len(findings.coordinates) > 1 else None
    structure = to_gemmi(findings.molecule, findings.coordinates, spread, method_of(restraints))
    write_text(model, mmcif_text(structure, {} if restraints.simulated else _nmr_records(findings)))
    restraints, unscaled = with_measured_rdcs(restraints, findings.coordinates)
    experiment, unlabelled = without_impossible_labels(experiment_of(restraints))
    peaks = findings.peaks and _linked_to(findings.peaks, kept)
    write_nef(data, with_numbered_shift_lists(with_bonded_labels(experiment)), peaks)
    needed = _still_needed(findings, restraints)
    if count := int(repeats.sum()):
        needed.append(f"a remark on the {plural(count, 'repeated restraint')} written only once")
    if unscaled:
        needed.append(f"your own check of the {plural(unscaled, 'RDC')} no longer scaled to N–H")
    if unlabelled:
        needed.append(f"new labels for {plural(unlabelled, 'peak')} that named the wrong nucleus")
    return [model, data], needed


def _linked_to(assigned: AssignedPeaks, kept: Flags) -> AssignedPeaks:
    """With each peak's restraint counted among those that are kept."""
    peaks = assigned.peaks.copy()
    peaks["restraint"] = np.r_[np.where(kept, np.cumsum(kept) - 1, -1), -1][peaks["restraint"]]
    return replace(assigned, peaks=peaks)


def _nmr_records(findings: Findings) -> dict[str, Columns]:
    jobs = ["structure calculation", "refinement", *(["data analysis"] if findings.peaks else [])]
    count = len(findings.coordinates)
    return {
        "_pdbx_nmr_software": {
            "ordinal": list(range(1, len(jobs) + 1)),
            "name": ["molconf"] * len(jobs),
            "version": [findings.versions.get("molconf") or version("molconf")] * len(jobs),
            "classification": jobs,
            "authors": ["The molconf developers"] * len(jobs),
        },
        "_pdbx_nmr_refine": {
            "entry_id": ["XXXX"],
            "method": ["DGSA-distance geometry simulated annealing"],
            "software_ordinal": [2],
        },
        "_pdbx_nmr_ensemble": {
            "entry_id": ["XXXX"],
            "conformers_calculated_total_number": [max(findings.attempts, count)],
            "conformers_submitted_total_number": [count],
            "conformer_selection_criteria": ["structures with the lowest energy"],
        },
        "_pdbx_nmr_representative": {
            "entry_id": ["XXXX"],
            "conformer_id": [1],
            "selection_criteria": ["lowest energy"],
        },
    }


def _still_needed(findings: Findings, restraints: Restraints) -> list[str]:
    needed = list(_ALWAYS)
    if not experiment_of(restraints).shift_lists:
        needed.insert(0, "the chemical shifts, which are mandatory: give them as an input too")
    if restraints.simulated:
        needed.insert(0, "measured data: these were simulated, so the model is marked theoretical")
    if unusual := sorted(
        {r.resname for r in residues_of(findings.molecule)} - {*bundled_templates()}
    ):
        needed.append(f"the chemical definition of {listing(unusual)}, unless the wwPDB has it")
    if count := len(findings.outliers) + len(findings.dihedral_outliers):
        needed.append(f"a remark on the {plural(count, 'restraint')} judged false and left out")
    if findings.peaks and (count := int(np.isfinite(findings.peaks.shifts["confidence"]).sum())):
        needed.append(f"your own check of the {plural(count, 'shift')} that molconf proposed")
    for kind in KINDS:
        if len(rows_of(restraints, kind)) and "NEF" not in kind.formats:
            needed.append(f"the {kind.noun}s, in their own file, since NEF cannot hold them")
    return needed
