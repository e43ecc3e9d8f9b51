"""The call that places known parts by measured distances."""

import time
from dataclasses import replace
from typing import Unpack

import numpy as np

from molconf._codes import Note
from molconf._errors import InputError, listing
from molconf.api.declaring import input_files, recorded, takes
from molconf.api.ensemble import Ensemble
from molconf.api.options import DockOptions
from molconf.api.runs import judge_and_write, library_versions, seeds_from
from molconf.chemistry.structure import Structure
from molconf.docking.links import broken_restraints
from molconf.docking.ranking import pose_rows
from molconf.experiment.experiment import sources_of
from molconf.experiment.restraints import Restraints
from molconf.io.existing_models import model_from
from molconf.io.gathering import Reading
from molconf.io.inputs import Input, Source, choice_of, flattened
from molconf.io.outputs.plan import planning
from molconf.io.parts import is_residue_list, parts_from, restraints_between
from molconf.io.structures.writing import check_model_path
from molconf.numerics.threads import using_threads
from molconf.protocols.docking import Docking, dock_parts
from molconf.protocols.stages import Run, time_limit_notes
from molconf.validation import comparison
from molconf.validation.dockq import dockq_of, in_order_of
from molconf.validation.poses import Docked, doubts_on_poses


@takes(DockOptions)
def dock(*sources: Source, **options: Unpack[DockOptions]) -> Ensemble:
    """Place known parts against each other. The models are distinct poses, the best first.

    Args:
        sources: The parts, as files, PDB ids or gemmi or Bio.PDB objects; and restraint files.

    Examples:
        >>> poses = dock("receptor.pdb", "ligand.pdb", "links.csv")  # doctest: +SKIP
        >>> poses.summary()["poses"][0]["broken"]  # doctest: +SKIP
    """
    named = flattened(sources)
    with planning([*named, *input_files(DockOptions, options)]) as plan:
        began = time.perf_counter()
        options["progress"]("Reading", 0.0)
        inputs = [Input(source) for source in named]
        models = [x for x in inputs if not is_residue_list(x) and x.is_molecule]
        reading = _reading_of(options, models)
        structures = [model_from(one, reading.choice) for one in models]
        parts = parts_from(structures, reading.copies, options["flexible"])
        files = [one for one in inputs if one not in models]
        restraints = restraints_between(
            parts, files, options["active"], options["passive"], reading
        )
        reference = None
        if options["reference"] is not None:
            reference = Input(options["reference"]).structure(replace(reading.choice, model=1))
            comparison.paired_atoms(restraints.molecule, reference)
        plan.protect(sources_of(restraints))
        if (output := options["output"]) is not None:
            plan.named(output)
            check_model_path(output, restraints.molecule)
        deadline = time.monotonic() + options["time_limit"]
        seeds = seeds_from(options["seed"])[1]
        run = Run("dock", options["models"], seeds, options["progress"], deadline)
        with using_threads(options["workers"]):
            done = dock_parts(parts.complex, restraints, run)
        ensemble = _ensemble_of(done, reference, options, time_limit_notes(run))
        return judge_and_write(ensemble, began, output)


def _reading_of(options: DockOptions, models: list[Input]) -> Reading:
    """Return how to read the inputs. --symmetry alone also gives the number of copies."""
    choice = choice_of(ligands=True, components=options["components"])
    linker = None if options["linker"] is None else str(options["linker"])
    reading = Reading(
        choice, options["sequence"], options["offset"], (), 1, options["symmetry"], linker
    )
    copies = options["copies"] if options["copies"] > 1 else reading.order
    names = listing(one.name for one in models) or "The input"
    if reading.order not in (1, copies):
        raise InputError(f"--symmetry C{reading.order} needs --copies {reading.order}.")
    if copies > 1 and len(models) != 1:
        raise InputError(
            f"{names}: --copies and --symmetry build an oligomer of one part. Give one."
        )
    if copies * len(models) < 2:
        raise InputError(f"{names}: docking needs two structures or more, or one with --copies.")
    return replace(reading, copies=copies)


def _ensemble_of(
    done: Docking, reference: Structure | None, options: DockOptions, notes: list[Note]
) -> Ensemble:
    assert done.space is not None
    parts = done.parts
    restraints = done.restraints
    models = np.array(done.models)
    poses = pose_rows(restraints, done.links, done.clusters, done.models)
    spread = done.space.spread
    is_diffuse = done.links.is_diffuse
    details = {"poses": poses, "data_spread": spread}
    compared = None
    if reference is not None:
        copies = len(parts.sources) if parts.are_copies else 1
        orders = [in_order_of(reference, parts.molecule, xyz, copies) for xyz in models]
        ordered = np.array([xyz[order] for xyz, order in zip(models, orders)])
        compared = comparison.compare(parts.molecule, ordered[:1], reference)
        compared = replace(compared, atoms=orders[0][compared.atoms])
        scores = dockq_of(parts.molecule, parts.parts, ordered, reference)
        details |= {"poses": [a | b for a, b in zip(poses, scores)], "dockq": scores[0]["dockq"]}
    return Ensemble(
        molecule=parts.molecule,
        coordinates=models,
        source=listing(dict.fromkeys(parts.sources), 3),
        restraints=restraints,
        comparison=compared,
        docked=Docked(parts.parts, done.links.rows, done.space.centres),
        energies=np.array([pose["score"] for pose in poses]),
        outliers=broken_restraints(restraints, models[0], done.links),
        doubts=tuple(doubts_on_poses(poses, spread, len(is_diffuse), is_diffuse.mean() > 0.5)),
        details=details,
        attempts=len(models),
        options=recorded(DockOptions, options) | {"method": "dock"},
        versions=library_versions(),
        notes=(*restraints.notes, *_note_on_rdcs(restraints), *done.notes, *notes),
    )


def _note_on_rdcs(restraints: Restraints) -> list[Note]:
    text = "dock is not steered by RDCs, so their Q is a check. molconf fold --rigid uses them."
    return [Note("rdcs_left_out", text)] if len(restraints.rdcs) else []
