"""The whole way from what the files state to models."""

import math
from dataclasses import replace

import numpy as np

from molconf._codes import Note
from molconf._errors import InputError, listing, plural
from molconf.chemistry.molecule import residues_of, standard_names
from molconf.chemistry.prochiral import partners_of
from molconf.experiment.copies import first_twins, subunit_turn, subunits_of, with_images
from molconf.experiment.experiment import Experiment, experiment_of, with_dihedrals
from molconf.experiment.floating_shifts import (
    note_on_exchanged,
    stereospecific_pairs,
    with_exchanged_shifts,
    with_unmeasured_floating,
)
from molconf.noesy.evidence import Evidence, evidence_of
from molconf.noesy.labelling import with_assignments, with_found_axes
from molconf.noesy.project import Overrides, noesy_spectra
from molconf.noesy.prolines import cis_by_peaks, cis_by_shifts
from molconf.noesy.resonances import Resonances, is_deuterated, resonances_of
from molconf.noesy.shift_dihedrals import backbone_ranges
from molconf.noesy.shifts import merged_shifts
from molconf.noesy.spectra import Spectrum, pairs_in, sample_of
from molconf.noesy.spin_systems import with_amides_in_place
from molconf.numerics.arrays import Floats, Indices
from molconf.protocols.bonding import unpaired_cysteines
from molconf.protocols.consensus import find_consensus
from molconf.protocols.cycles import (
    assign_finally,
    search_further,
    settle_fold,
    weigh_by_network,
)
from molconf.protocols.final_stages import estimate_error, refine_models, select_models
from molconf.protocols.fold_search import solver_record
from molconf.protocols.guided import follow_start
from molconf.protocols.nucleic import note_helix_bias
from molconf.protocols.outcome import Outcome, outcome_of
from molconf.protocols.peptides import with_cis_from_restraints
from molconf.protocols.stages import Run, note_time_limit, run_stages
from molconf.protocols.starting import compare_with_start
from molconf.validation.assignment import (
    Assigned,
    assignments_by_peak,
    judge_assignment,
    peak_table,
)
from molconf.validation.doubts import Doubt
from molconf.validation.peak_scores import peak_scores

_DEUTERATED = Note(
    "deuterated",
    "Hardly any CH or CH₂ has a shift, so the sample was taken as deuterated, with protons only"
    " where there are shifts. --no-deuterated overrules that.",
)
_SAME_SHIFT = 0.01  # ppm
_FEW_DIFFERING = 0.02  # of the atoms, whose shifts may differ between symmetric subunits


def understand_spectra(
    experiment: Experiment, overrides: Overrides, stereospecific: tuple[int, ...] = ()
) -> tuple[Experiment, list[Spectrum], Resonances]:
    """Settle the shifts, the symmetry and the labelling, and fit each list's axes to them."""
    experiment = with_amides_in_place(experiment)
    values, notes = merged_shifts(experiment)
    source = experiment.shift_lists[0].source
    experiment = replace(experiment, notes=(*experiment.notes, *notes))
    experiment = _with_symmetry(experiment, values)
    deuterated = overrides.deuterated
    if deuterated is None and (deuterated := is_deuterated(experiment.molecule, values)):
        experiment = replace(experiment, notes=(*experiment.notes, _DEUTERATED))
    resonances = resonances_of(
        experiment.molecule, values, experiment.symmetry, source, bool(deuterated)
    )
    resonances = replace(resonances, stereospecific=stereospecific)
    experiment, spectra = noesy_spectra(experiment, resonances, overrides)
    if not any(len(pairs_in(sample_of(spectrum))[0]) for spectrum in spectra):
        raise InputError(
            f"{spectra[0].peaks.title}: no cross peak matches the shifts of {source}. Check that"
            " both are of one sample, and any --referencing."
        )
    return experiment, spectra, resonances


def prepare_peaks(experiment: Experiment, overrides: Overrides) -> Evidence:
    """Do all that needs no models, so that bad input is refused before the long work."""
    # Which half of a prochiral pair gives which signal is left to the models, unless measured.
    measured = stereospecific_pairs(experiment, overrides.stereo)
    experiment = _with_floating_pairs(experiment, measured)
    experiment, spectra, resonances = understand_spectra(experiment, overrides, measured)
    source = experiment.shift_lists[0].source
    if overrides.shift_dihedrals:
        experiment = _with_shift_dihedrals(experiment, resonances.values, source)
    evidence = evidence_of(experiment, spectra, resonances)
    if not len(evidence.candidates.peak):
        raise InputError(
            f"{spectra[0].peaks.title}: no cross peak matches the shifts of {source}. Check that"
            " both are of one sample."
        )
    return replace(evidence, experiment=_with_cis_prolines(evidence))


def assign_peaks(evidence: Evidence, run: Run) -> Outcome:
    """Assign the peaks and calculate an ensemble."""
    stages = (
        follow_start if run.start else find_consensus,
        search_further,
        settle_fold,
        assign_finally,
        refine_models,
        note_helix_bias,
        select_models,
        estimate_error,
        compare_with_start,
        note_time_limit,
    )
    prepared = evidence.experiment
    cycle = run_stages(stages, weigh_by_network(prepared, evidence, run), run)
    assert cycle.first is not None
    evidence = cycle.filter.evidence
    first = cycle.first
    assigned = Assigned(
        evidence,
        cycle.choice,
        cycle.rows,
        cycle.coordinates,
        first.active,
        first.best(len(first.trials)),
        cycle.rivals,
    )
    figures, doubts, unsettled = judge_assignment(assigned)
    cycle = replace(
        cycle,
        expected_error=math.hypot(cycle.expected_error, unsettled),
        residue_errors=np.hypot(cycle.residue_errors, unsettled),
        doubts=(*_lone_cysteines(evidence), *doubts, *cycle.doubts),
    ).adding(
        assignment=figures,
        domain_errors=np.hypot(cycle.details["domain_errors"], unsettled).tolist(),
        peak_scores=peak_scores(
            evidence.candidates.spectra, evidence.resonances, cycle.coordinates
        ),
        solver=solver_record("sqredm"),
    )
    peaks = peak_table(assigned, prepared.spectra)
    spectra = list(prepared.spectra)
    for place, spectrum in zip(peaks.spectra, evidence.candidates.spectra):
        spectra[place] = with_found_axes(spectrum)
    experiment = replace(experiment_of(cycle.experiment), spectra=tuple(spectra))
    experiment = replace(experiment, shift_lists=evidence.experiment.shift_lists)
    labelled = with_assignments(experiment, peaks, assignments_by_peak(assigned))
    labelled = with_exchanged_shifts(labelled, cycle.exchanged)
    cycle = cycle.adding(note_on_exchanged(labelled, cycle.clear_pairs))
    return replace(outcome_of(cycle), restraints=labelled, peaks=peaks)


def _lone_cysteines(evidence: Evidence) -> list[Doubt]:
    lone = unpaired_cysteines(evidence.experiment.molecule, evidence.resonances.values)
    if len(lone) < 2:
        return []
    text = Note(
        "lone_cysteines",
        f"These cysteines seem oxidised, but are in no disulfide: {listing(lone)}.",
    )
    return [Doubt(text, "Name their partners, as in --link 5:SG-20:SG.")]


def _with_symmetry(experiment: Experiment, values: Floats) -> Experiment:
    """Identical chains that give one set of signals are symmetric."""
    groups = subunits_of(experiment.molecule)
    if experiment.symmetry > 1 or not groups:
        return experiment
    turn = subunit_turn(experiment.molecule, order := len(groups[0]))
    swapped = values[turn][
        partners_of(experiment.molecule)
    ]  # the subunits may name a pair differently
    apart = np.minimum(np.abs(values - values[turn]), np.abs(values - swapped))
    if np.mean(apart[turn >= 0] > _SAME_SHIFT) > _FEW_DIFFERING:
        return experiment
    note = Note(
        "symmetry_inferred",
        f"The subunits have one set of shifts, so they were kept in C{order} symmetry.",
    )
    return replace(with_images(experiment, turn), symmetry=order, notes=(*experiment.notes, note))


def _with_floating_pairs(experiment: Experiment, measured: tuple[int, ...]) -> Experiment:
    experiment = with_unmeasured_floating(experiment, measured)
    if not measured:
        return experiment
    text = (
        f"The stereo-assignments of {plural(len(measured), 'prochiral pair')} were taken as"
        " measured, and stay fixed. --stereo floating leaves them to the NOEs."
    )
    return replace(experiment, notes=(*experiment.notes, Note("stereo_fixed", text)))


def _with_cis_prolines(evidence: Evidence) -> Experiment:
    experiment = evidence.experiment
    molecule = with_cis_from_restraints(experiment)
    notes = list(experiment.notes)
    found = {
        "shifts": cis_by_shifts(molecule, evidence.resonances.values),
        "NOEs": cis_by_peaks(evidence.candidates, evidence.resonances),
    }
    for data, nitrogens in found.items():
        if cis := [atom for atom in nitrogens if atom not in molecule.cis]:
            if experiment.symmetry > 1:
                twins = first_twins(molecule)[molecule.residue_index]
                cis = np.flatnonzero(np.isin(twins, twins[cis]) & (molecule.name == "N")).tolist()
            molecule = replace(molecule, cis=tuple(sorted({*molecule.cis, *cis})))
            where = listing(residues_of(molecule)[molecule.residue_index[atom]] for atom in cis)
            text = f"The {data} imply a cis peptide bond before {where}."
            notes.append(Note("cis_inferred", text))
    return replace(experiment, molecule=molecule, notes=tuple(notes))


def _with_shift_dihedrals(experiment: Experiment, values: Floats, source: str) -> Experiment:
    """Add φ and ψ from the shifts, for the residues that have neither."""
    molecule = experiment.molecule
    ranges = backbone_ranges(molecule, values, experiment.files.index(source))

    def residues_turned(atoms: Indices) -> Indices:
        axes = np.sort(standard_names(molecule)[atoms[:, 1:3]])
        is_backbone = (axes == ["CA", "N"]).all(1) | (axes == ["C", "CA"]).all(1)
        return np.where(is_backbone, molecule.residue_index[atoms[:, 1]], -1)

    given = np.r_[experiment.dihedrals["atoms"], experiment.dihedral_choices["atoms"]]
    ranges = ranges[~np.isin(residues_turned(ranges["atoms"]), residues_turned(given))]
    if not len(ranges):
        return experiment
    text = (
        f"{plural(len(ranges), 'range')} of φ and ψ were predicted from the shifts, where no file"
        " gave any. --no-shift-dihedrals leaves them out."
    )
    return replace(
        with_dihedrals(experiment, np.r_[experiment.dihedrals, ranges]),
        dihedrals_from_shifts=True,
        notes=(*experiment.notes, Note("dihedrals_from_shifts", text)),
    )
