"""The protocol for NMR restraints and predicted contacts."""

from dataclasses import replace

from molconf._codes import Note
from molconf._errors import InputError, listing
from molconf.chemistry.molecule import residues_of
from molconf.experiment.matching.plausibility import require_room_for_protons
from molconf.experiment.restraints import Restraints
from molconf.protocols.final_stages import estimate_error, refine_models, select_models
from molconf.protocols.fold_search import search_fold
from molconf.protocols.nucleic import float_amino_protons, note_amino_protons, note_helix_bias
from molconf.protocols.outcome import Outcome, outcome_of
from molconf.protocols.peptides import with_cis_from_restraints
from molconf.protocols.predicted import infer_disulfides, is_dense_prediction, rebuild_on_traces
from molconf.protocols.stages import Models, Run, note_time_limit, run_stages
from molconf.protocols.starting import compare_with_start
from molconf.protocols.violation_analysis import (
    drop_false_contacts,
    reinstate_restraints,
    reject_false_restraints,
)

_MIRROR = Note(
    "hand_open",
    "Contacts alone hardly tell a fold from its mirror image. Give predicted secondary structure"
    " too: a file of the letters H, E and C.",
)


def fold_restraints(experiment: Restraints, run: Run) -> Outcome:
    """Calculate an ensemble by simulated annealing."""
    if run.method == "fits":
        raise InputError(
            "The method fits needs dense bounds, not NMR restraints or contacts. Use sqredm."
        )
    require_room_for_protons(experiment)
    stages = (
        infer_cis_peptides,
        infer_disulfides,
        float_amino_protons,
        search_fold,
        reject_false_restraints,
        drop_false_contacts,
        refine_models,
        note_amino_protons,
        note_helix_bias,
        rebuild_on_traces,
        select_models,
        estimate_error,
        reinstate_restraints,
        compare_with_start,
        note_time_limit,
    )
    start = Models(experiment=experiment, active=experiment)
    if experiment.kind == "contacts" and not (
        len(experiment.dihedrals) or is_dense_prediction(experiment)
    ):
        start = start.adding([_MIRROR])
    return outcome_of(run_stages(stages, start, run))


def infer_cis_peptides(models: Models, run: Run) -> Models:
    """Make cis the peptide bonds that the restraints allow no other way."""
    declared = models.experiment.molecule
    molecule = with_cis_from_restraints(models.experiment)
    inferred = sorted(set(molecule.cis) - set(declared.cis))
    residues = listing(residues_of(molecule)[molecule.residue_index[atom]] for atom in inferred)
    experiment = replace(models.experiment, molecule=molecule)
    notes = (
        [Note("cis_inferred", f"The restraints imply a cis peptide bond before {residues}.")]
        if inferred
        else []
    )
    return replace(models, experiment=experiment, active=experiment).adding(notes)
