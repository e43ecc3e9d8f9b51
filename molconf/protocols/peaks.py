"""The whole way from what the files state to models."""

import math
from dataclasses import replace

import numpy as np

from molconf._errors import InputError, listing
from molconf.chemistry.molecule import residues_of
from molconf.experiment.copies import subunit_turn, subunits_of, with_images
from molconf.experiment.experiment import Experiment, experiment_of
from molconf.noesy.backbone import backbone_ranges, cis_prolines
from molconf.noesy.candidates import Candidates, candidates_of
from molconf.noesy.labelling import with_assignments, with_found_axes
from molconf.noesy.project import Overrides, noesy_spectra
from molconf.noesy.resonances import Resonances, resonances_of
from molconf.noesy.shifts import merged_shifts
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


def prepare_peaks(
    given: Experiment, overrides: Overrides
) -> tuple[Experiment, Candidates, Resonances, Floats]:
    """All that needs no models, so that bad input is refused before the long work."""
    values, notes = merged_shifts(given)
    source = given.shift_lists[0].source
    given = replace(given, notes=(*given.notes, *notes))
    given = _with_backbone(_with_symmetry(given, values), values, source)
    resonances = resonances_of(given.molecule, values, given.symmetry, source)
    given, spectra = noesy_spectra(given, resonances, overrides)
    candidates = candidates_of(spectra, overrides.keep_assignments)
    if not len(candidates.peak):
        raise InputError(
            f"{spectra[0].peaks.title}: no cross peak matches the shifts of {source}. Check that"
            " both are of one sample."
        )
    return given, candidates, resonances, values


def assign_peaks(given: Experiment, overrides: Overrides, run: Run) -> Outcome:
    """Assign the peaks and calculate an ensemble."""
    given, candidates, resonances, values = prepare_peaks(given, overrides)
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
    peaks, spectra = peak_table(assigned, given.spectra), list(given.spectra)
    for place, spectrum in zip(peaks.spectra, candidates.spectra):
        spectra[place] = with_found_axes(spectrum)
    experiment = replace(experiment_of(cycle.experiment), spectra=tuple(spectra))
    return replace(outcome_of(cycle), restraints=with_assignments(experiment, peaks), peaks=peaks)


def _with_symmetry(given: Experiment, values: Floats) -> Experiment:
    """Identical chains that give one set of signals are symmetric."""
    groups = subunits_of(given.molecule)
    if given.symmetry > 1 or not groups:
        return given
    turn = subunit_turn(given.molecule, order := len(groups[0]))
    if np.mean(np.abs(values - values[turn])[turn >= 0] > 0.01) > 0.02:
        return given
    note = f"The subunits have one set of shifts, so they were kept in C{order} symmetry."
    return replace(with_images(given, turn), symmetry=order, notes=(*given.notes, note))


def _with_backbone(given: Experiment, values: Floats, source: str) -> Experiment:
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
