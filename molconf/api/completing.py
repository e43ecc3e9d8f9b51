"""The call that builds what a structure lacks."""

import time
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from molconf._codes import Note
from molconf.api.declaring import input_files, recorded, refuse_unused, takes
from molconf.api.ensemble import Ensemble
from molconf.api.options import CompleteOptions, Matching
from molconf.api.runs import judge_and_write, library_versions, seeds_from
from molconf.chemistry.molecule import heavy_atoms, part_of
from molconf.chemistry.selection import Selection
from molconf.chemistry.structure import Structure
from molconf.experiment.experiment import sources_of
from molconf.experiment.kinds.geometry import DISTANCES
from molconf.experiment.lacking import partial_model
from molconf.experiment.partial import PartialModel
from molconf.experiment.parts import restraints_within
from molconf.experiment.restraints import Restraints, atom_pairs_of
from molconf.experiment.simulate import account_of
from molconf.io.existing_models import matched_to, model_from, statements_for
from molconf.io.gathering import Reading, sequence_from
from molconf.io.inputs import Input, Source, choice_of, flattened, sequence_inputs_of
from molconf.io.outputs.plan import planning
from molconf.io.structures.writing import check_model_path
from molconf.numerics.threads import using_threads
from molconf.protocols.completion import Completion, complete_model
from molconf.protocols.stages import Run, time_limit_notes
from molconf.validation import comparison
from molconf.validation.built import Built, built_pieces, doubts_on_pieces, faults_of_built

_B_PER_SQUARE = 8 * np.pi**2 / 3  # the B-factor of an atom whose mean squared shift is 1 Å²
_LEAST_ERROR = 0.5  # Å, for the B-factor of a built atom


@takes(CompleteOptions)
def complete(model: Source, *restraints: Source, **options: Unpack[CompleteOptions]) -> Ensemble:
    """Build the loops, side chains and other atoms that a structure lacks. No given atom moves.

    Args:
        model: A PDB or mmCIF file, a PDB id, or a gemmi or Bio.PDB object. Its first model is used.
        restraints: Any restraint files that `fold` reads, which then guide what is built.

    Examples:
        >>> ensemble = complete("1A8O", rebuild="A:175-177")
        >>> [piece["residues"] for piece in ensemble.summary()["built"]]
        [['A 175–177']]
    """
    inputs = flattened([model, *restraints])
    with planning([*inputs, *input_files(CompleteOptions, options)]) as plan:
        began = time.perf_counter()
        options["progress"]("Reading", 0.0)
        choice = choice_of(1, None, True, True, options["components"])
        structure = model_from(inputs[0], choice)
        partial = _partial_model(structure, options)
        guides = _restraints_on(partial, inputs[1:], options)
        reference = None
        if options["reference"] is not None:
            reference = Input(options["reference"]).structure(
                replace(choice, model=None, water=False)
            )
            comparison.paired_atoms(partial.molecule, reference)
        plan.protect(sources_of(guides))
        if (output := options["output"]) is not None:
            plan.named(output)
            check_model_path(output, partial.molecule)
        deadline = time.monotonic() + options["time_limit"]
        run = Run(
            "complete",
            options["models"],
            seeds_from(options["seed"])[1],
            options["progress"],
            deadline,
        )
        with using_threads(options["workers"]):
            done = complete_model(partial, guides, run)
        done = replace(done, notes=(*done.notes, *time_limit_notes(run)))
        ensemble = _ensemble_of(done, structure, reference, options, is_guided=bool(inputs[1:]))
        return judge_and_write(ensemble, began, output)


def _partial_model(structure: Structure, options: CompleteOptions) -> PartialModel:
    rebuilt = np.zeros(len(structure.molecule), bool)
    if options["rebuild"] is not None:
        rebuilt = Selection.parse(options["rebuild"]).atoms_of(structure.molecule, structure.source)
    choice = choice_of(components=options["components"])
    sequence = sequence_from(sequence_inputs_of(options["sequence"]), choice)[0]
    return partial_model(structure, sequence, rebuilt, options["ends"])


def _restraints_on(
    partial: PartialModel, sources: list[Source], options: CompleteOptions
) -> Restraints:
    if not sources:
        refuse_unused(Matching, options, "there are no restraints", but=["components"])
        return Restraints(
            molecule=partial.molecule,
            kind="nmr",
            distances=DISTANCES.empty(),
            pairs=np.zeros((0, 2), np.int64),
            starts=np.zeros(1, np.int64),
        )
    reading = Reading(choice_of(components=options["components"]), offset=options["offset"])
    named = Structure(partial.molecule, partial.coordinates[None], partial.source)
    stated = statements_for(named, [Input(source) for source in sources], reading)
    return matched_to(partial.molecule, stated, reading.offset)


def _ensemble_of(
    done: Completion,
    structure: Structure,
    reference: Structure | None,
    options: CompleteOptions,
    is_guided: bool,
) -> Ensemble:
    partial = done.partial
    heavy = heavy_atoms(partial.molecule)
    notes = [*structure.notes, *partial.notes, *done.restraints.notes, *done.notes]
    has_hydrogens = options["hydrogens"]
    if not has_hydrogens and not heavy[atom_pairs_of(done.restraints)].all():
        has_hydrogens = True
        notes.append(Note("hydrogens_built", "The restraints name hydrogens, so those were kept."))
    kept = heavy | ~partial.missing | has_hydrogens
    molecule = part_of(partial.molecule, kept)
    models = done.models[:, kept]
    built = partial.missing[kept]
    errors = done.errors[kept]
    compared = None
    misses = np.full(len(molecule), np.nan)
    if reference is not None:
        compared = comparison.compare(molecule, models, reference)
        misses = comparison.misses_from(molecule, models[0], reference, ~built)
    pieces = built_pieces(molecule, built, misses, done.stretches)
    doubts = doubts_on_pieces(pieces, faults_of_built(molecule, models[0], built))
    origins = partial.origins[kept]
    nothing = np.zeros(len(structure.molecule))
    b_factors = (nothing if structure.b_factors is None else structure.b_factors)[origins]
    occupancies = (nothing + 1 if structure.occupancies is None else structure.occupancies)[origins]
    record: dict[str, Any] = recorded(CompleteOptions, options) | {"method": "complete"}
    index = molecule.residue_index
    return Ensemble(
        molecule=molecule,
        coordinates=models,
        source=structure.source,
        comparison=compared,
        restraints=restraints_within(done.restraints, kept, molecule) if is_guided else None,
        built=Built(
            built,
            np.where(built, _B_PER_SQUARE * np.maximum(errors, _LEAST_ERROR) ** 2, b_factors),
            np.where(built, 0.0, occupancies),
            structure.cell,
            structure.space_group,
        ),
        energies=done.energies,
        residue_errors=np.sqrt(np.bincount(index, errors**2) / np.bincount(index)),
        doubts=tuple(doubts),
        details={"built": pieces, "model_input": account_of(structure).summary()},
        attempts=len(models),
        options=record,
        versions=library_versions(),
        notes=tuple(notes),
    )
