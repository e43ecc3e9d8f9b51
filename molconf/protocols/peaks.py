"""The whole way from what the files state to models."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from molconf._errors import InputError, listing, require_choice, require_range
from molconf.chemistry.molecule import residues_of
from molconf.experiment.copies import subunit_turn, subunits_of, with_images
from molconf.experiment.restraints import Restraints
from molconf.experiment.spectra import PeakList
from molconf.experiment.statements import Statements
from molconf.noesy.axes import Stated
from molconf.noesy.backbone import backbone_ranges, cis_prolines
from molconf.noesy.candidates import (
    Candidates,
    Spectrum,
    candidates_of,
    require_noesy,
    spectrum_of,
)
from molconf.noesy.resonances import Resonances, resonances_of
from molconf.noesy.shifts import matched_shifts
from molconf.numerics.arrays import Floats
from molconf.protocols.cycles import (
    adjust_fold,
    assign_finally,
    find_first_fold,
    search_again,
    weigh_by_network,
)
from molconf.protocols.final_stages import estimate_error, refine_models, select_models
from molconf.protocols.fold_search import solver_record
from molconf.protocols.outcome import Outcome, outcome_of
from molconf.protocols.peptides import with_cis_from_restraints
from molconf.protocols.stages import Run, run_stages
from molconf.validation.assignment import Assigned, judge_assignment, peak_table


@dataclass(frozen=True)
class Overrides:
    """See `molconf.assign`."""

    axes: Mapping[str, str]
    referencing: Mapping[str, Sequence[float]]
    widths: Mapping[str, Sequence[float]]
    tolerances: Mapping[str, float]

    def stated_for(self, peaks: PeakList) -> Stated:
        def own(given: Mapping[str, Any], default: Any) -> Any:
            return next((given[name] for name in _names_of(peaks) if name in given), default)

        return Stated(own(self.axes, ""), own(self.referencing, ()), own(self.widths, ()))

    def check(self, lists: Sequence[PeakList]) -> None:
        known = {name for peaks in lists for name in _names_of(peaks)}
        if unknown := sorted({*self.axes, *self.referencing, *self.widths} - known):
            raise InputError(
                f"There is no peak list {listing(unknown)}. Choose from"
                f" {listing(p.name or p.source for p in lists)}."
            )
        for nucleus, tolerance in self.tolerances.items():
            require_choice("A tolerance's nucleus", nucleus, "HCN")
            require_range(
                f"The tolerance of {nucleus}", tolerance, 0.001, 0.2 if nucleus == "H" else 3
            )


def _names_of(peaks: PeakList) -> list[str]:
    return [peaks.name, peaks.source, Path(peaks.source).name]


def prepare_peaks(
    given: Restraints, files: Sequence[Statements], offset: int, overrides: Overrides
) -> tuple[Restraints, Candidates, Resonances, Floats]:
    """All that needs no models, so that bad input is refused before the long work."""
    lists = [peaks for file in files for peaks in file.peak_lists]
    overrides.check(lists)
    shifts = matched_shifts(files, given.molecule, offset)
    source = next(file.source for file in files if file.shifts)
    given = _with_backbone(_with_symmetry(given, shifts.values), shifts.values, source)
    resonances = resonances_of(given.molecule, shifts.values, given.symmetry, source)
    spectra, notes = list[Spectrum](), list(shifts.notes)
    for peaks in lists:
        try:
            spectrum = spectrum_of(
                peaks, resonances, overrides.stated_for(peaks), overrides.tolerances
            )
            require_noesy(spectrum, resonances)
        except InputError as reason:
            # A project holds all of its spectra, but a list in a file of its own was meant.
            if not peaks.name or (peaks is lists[-1] and not spectra):
                raise
            notes.append(f"Not used: {str(reason).rsplit('. ', 1)[0]}.")
        else:
            spectra.append(spectrum)
    candidates = candidates_of(spectra, resonances, shifts)
    if not len(candidates.peak):
        raise InputError(
            f"{lists[0].title}: no cross peak matches the shifts of {source}. Check that both are"
            " of one sample."
        )
    return replace(given, notes=(*given.notes, *notes)), candidates, resonances, shifts.values


def assign_peaks(
    given: Restraints,
    files: Sequence[Statements],
    offset: int,
    overrides: Overrides,
    run: Run,
) -> Outcome:
    """Assign the peaks and calculate an ensemble."""
    given, candidates, resonances, values = prepare_peaks(given, files, offset, overrides)
    stages = (
        find_first_fold,
        search_again,
        adjust_fold,
        assign_finally,
        refine_models,
        select_models,
        estimate_error,
    )
    cycle = run_stages(stages, weigh_by_network(given, candidates, resonances, run), run)
    assert cycle.first is not None
    first = cycle.first.active, cycle.first.best(len(cycle.first.trials))
    assigned = Assigned(candidates, resonances, cycle.choice, cycle.rows, cycle.coordinates, *first)
    figures, doubts, drift = judge_assignment(assigned, values)
    cycle = replace(
        cycle,
        expected_error=math.hypot(cycle.expected_error, drift),
        residue_errors=np.hypot(cycle.residue_errors, drift),
        doubts=(*doubts, *cycle.doubts),
    ).adding(assignment=figures, solver=solver_record("sqredm"))
    return replace(outcome_of(cycle), peaks=peak_table(assigned))


def _with_symmetry(given: Restraints, values: Floats) -> Restraints:
    """Identical chains that give one set of signals are symmetric."""
    groups = subunits_of(given.molecule)
    if given.symmetry > 1 or not groups:
        return given
    turn = subunit_turn(given.molecule, order := len(groups[0]))
    if np.mean(np.abs(values - values[turn])[turn >= 0] > 0.01) > 0.02:
        return given
    note = f"The subunits have one set of shifts, so they were kept in C{order} symmetry."
    return replace(with_images(given, turn), symmetry=order, notes=(*given.notes, note))


def _with_backbone(given: Restraints, values: Floats, source: str) -> Restraints:
    molecule, notes = with_cis_from_restraints(given), list(given.notes)
    if cis := [atom for atom in cis_prolines(molecule, values) if atom not in molecule.cis]:
        molecule = replace(molecule, cis=tuple(sorted([*molecule.cis, *cis])))
        where = listing(residues_of(molecule)[molecule.residue_index[atom]] for atom in cis)
        notes.append(f"The shifts imply a cis peptide bond before {where}.")
    if not len(given.dihedrals) and len(
        ranges := backbone_ranges(molecule, values, given.files.index(source))
    ):
        notes.append(
            f"No dihedrals were given, so {len(ranges)} wide ranges of φ and ψ were taken from the"
            " shifts."
        )
        given = replace(given, dihedrals=ranges)
    return replace(given, molecule=molecule, notes=tuple(notes))
