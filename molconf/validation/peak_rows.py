"""A row for each peak: its assignment, or the reason why it has none."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, repeat
from pathlib import Path
from typing import Any

from molconf.chemistry.molecule import residues_of
from molconf.chemistry.prochiral import partners_of
from molconf.experiment.decisions import decision_on
from molconf.experiment.experiment import Experiment, experiment_of
from molconf.experiment.spectra import FATES
from molconf.experiment.wildcards import common_start
from molconf.numerics.arrays import Records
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


def peak_rows(findings: Findings, as_in_models: bool = False) -> list[tuple[Any, ...]]:
    """Return a row of `COLUMNS` for each peak.

    The assignment names an atom on each axis. The distance is a mean over the models, in Å.
    With `as_in_models`, a signal that is called x or y gets the name of its atom in the models.
    """
    assigned = findings.peaks
    restraints = findings.restraints
    molecule = findings.molecule
    if assigned is None or restraints is None:
        return []
    atom_names = [name.decode() for name in assigned.shifts["name"]]
    if as_in_models:
        atom_names = list(_names_in_models(experiment_of(restraints), assigned.shifts))
    places = molecule.residue_index[assigned.shifts["atom"]]
    names = [f"{residues_of(molecule)[place]} {name}" for place, name in zip(places, atom_names)]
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


def _names_in_models(experiment: Experiment, signals: Records) -> Iterator[str]:
    """Yield a name for each row of `AssignedPeaks.shifts`.

    The shift lists know which half of a pair each shift went to.
    """
    molecule = experiment.molecule
    shifts_by_atom = defaultdict(list)
    for shift in (shift for listed in experiment.shift_lists for shift in listed.shifts):
        for atom in shift.atoms:
            shifts_by_atom[atom].append(shift)
    for atom, stored, value in signals[["atom", "name", "value"]].tolist():
        name = stored.decode()
        halves = shifts_by_atom[atom] + shifts_by_atom[partners_of(molecule)[atom]]
        if halves and name.rstrip("%")[-1] in "xy":
            atoms = min(halves, key=lambda shift: abs(shift.value - value)).atoms
            name = common_start(molecule.name[list(atoms)].tolist()) + "%" * (len(atoms) > 1)
        yield name
