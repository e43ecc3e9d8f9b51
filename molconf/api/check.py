"""The calls that judge existing models."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from molconf._codes import Note
from molconf._errors import (
    InputError,
    listing,
    plural,
)
from molconf.api.declaring import refuse_unused, takes
from molconf.api.ensemble import Ensemble, load
from molconf.api.options import CheckOptions, Interpreting, Sequencing
from molconf.api.scoring import reading_for_check, score_models
from molconf.chemistry.molecule import part_of
from molconf.chemistry.prochiral import name_of_pair
from molconf.chemistry.protonation import with_missing_hydrogens
from molconf.chemistry.selection import Selection
from molconf.chemistry.structure import Structure
from molconf.edm.superposition import carry
from molconf.experiment.parts import restraints_within
from molconf.experiment.simulate import account_of
from molconf.experiment.statements import mentions_in
from molconf.experiment.stereo import swapped_to_fit, with_names_swapped
from molconf.io.existing_models import matched_to, model_from, statements_for
from molconf.io.formats import STAR_FORMATS
from molconf.io.gathering import Reading
from molconf.io.inputs import Input, Source, choice_of, flattened
from molconf.io.run import is_run
from molconf.io.spectra.project import holds_peaks
from molconf.io.text.files import FilePath
from molconf.numerics.arrays import Flags
from molconf.validation import comparison
from molconf.validation.core import superposed_on_core


@takes(CheckOptions)
def check(
    model: Source, *restraints: FilePath | Sequence[FilePath], **options: Unpack[CheckOptions]
) -> Ensemble:
    """Judge anyone's models: their geometry, and how they meet restraints, peaks and a reference.

    Args:
        model: A structure, an `Ensemble` or a saved run; the last two bring their own restraints.
        restraints: Restraint files, or NOESY peaks with their shifts. Further structures among
            them are ranked with `model` against the peaks.

    Examples:
        >>> check("1A8O").summary()["geometry"]["inverted_centres"]
        0.0
    """
    choice = choice_of(ligands=True, components=options["components"])
    titles: Mapping[str, str] = {}
    if isinstance(model, Ensemble):
        ensemble = model
    elif isinstance(model, str | os.PathLike) and is_run(model):
        ensemble = load(model)
    else:
        known = model_from(model, choice)
        titles = known.titles
        stack = known.coordinates
        stack = stack if len(stack) == 1 else superposed_on_core(known.molecule, stack)
        ensemble = Ensemble(
            molecule=known.molecule,
            coordinates=stack,
            source=known.source,
            notes=known.notes,
            details={"model_input": account_of(known).summary()},
        )
    inputs = [Input(path) for path in flattened(restraints)]
    if not any(map(holds_peaks, inputs)):
        refuse_unused(Interpreting, options, "there are no peaks")
    if inputs:
        ensemble = _judged_by(ensemble, model, inputs, options, titles)
    else:
        refuse_unused(Sequencing, options, "there are no restraints or peaks", but=["components"])
    chosen = None
    if options["select"] is not None:
        selection = Selection.parse(options["select"])
        chosen = selection.atoms_of(ensemble.molecule, ensemble.source)
    if (reference := options["reference"]) is not None:
        known = Input(reference).structure(choice)
        compared = comparison.compare(ensemble.molecule, ensemble.coordinates, known, chosen=chosen)
        ensemble = replace(ensemble, comparison=compared)
    elif chosen is not None:
        ensemble = replace(ensemble, comparison=None)  # a saved one is of the whole molecule
    if chosen is not None:
        return _only(ensemble, chosen, selection)
    return ensemble


def _only(ensemble: Ensemble, chosen: Flags, selection: Selection) -> Ensemble:
    """Return the `chosen` atoms of the models, superposed on their own core."""
    part = part_of(ensemble.molecule, chosen)
    models = ensemble.coordinates[:, chosen]
    restraints = ensemble.restraints
    if restraints is not None:
        restraints = restraints_within(restraints, chosen, part)
    details = {k: v for k, v in ensemble.details.items() if k in ("model_input", "peak_scores")}
    text = f"Only {selection} was judged."
    if scores := details.get("peak_scores"):
        places = np.unique(ensemble.molecule.residue_index[chosen])
        by_residue = {
            k: np.take(v, places).tolist() for k, v in scores.items() if "by_residue" in k
        }
        details["peak_scores"] = scores | by_residue | {"far_peaks": []}
        text += " The peak scores are of the whole molecule."
    superposed = models if len(models) == 1 else superposed_on_core(part, models)
    if compared := ensemble.comparison:
        compared = replace(
            compared,
            atoms=(np.cumsum(chosen) - 1)[compared.atoms],
            reference=carry(compared.reference, models[0], superposed[0]),
        )
    return Ensemble(
        molecule=part,
        coordinates=superposed,
        comparison=compared,
        source=ensemble.source,
        restraints=restraints,
        notes=(*ensemble.notes, Note("selection", text)),
        details=details,
    )


def _judged_by(
    ensemble: Ensemble,
    model: Source,
    inputs: list[Input],
    options: CheckOptions,
    titles: Mapping[str, str],
) -> Ensemble:
    # What a run found out about its own data says nothing of these.
    plain = Ensemble(
        molecule=ensemble.molecule,
        coordinates=ensemble.coordinates,
        source=ensemble.source,
        comparison=ensemble.comparison,
        notes=() if ensemble.attempts else ensemble.notes,
        details={key: value for key, value in ensemble.details.items() if key == "model_input"},
    )
    reading = reading_for_check(options)
    if not any(map(holds_peaks, inputs)):
        return _with_restraints(plain, inputs, reading, titles)
    rivals = [one.structure(reading.choice) for one in inputs if one.format.holds == "structure"]
    data = [one for one in inputs if one.format.holds != "structure"]
    judged_model = Structure(plain.molecule, plain.coordinates, plain.source)
    # A project's restraints can be judged without its peaks, and its peaks without them.
    faults = list[InputError]()
    judged = plain
    details = dict[str, Any]()
    notes = tuple[str, ...]()
    try:
        details, notes = score_models([judged_model, *rivals], model, data, options)
    except InputError as fault:
        faults.append(fault)
        notes = (Note("peaks_not_scored", f"The peaks were not scored. {fault}"),)
    stated = [one for one in data if one.format.holds == "restraints" or one.format in STAR_FORMATS]
    if any(file.all() or file.cross_links for one in stated for file in one.statements(None)):
        try:
            judged = _with_restraints(plain, stated, replace(reading, copies=1), titles)
        except InputError as fault:
            notes += (Note("restraints_not_judged", f"The restraints were not judged. {fault}"),)
    if faults and judged is plain:
        raise faults[0]
    return replace(
        judged,
        details={**plain.details, **details},
        notes=tuple(dict.fromkeys(judged.notes + notes)),
    )


def _with_restraints(
    ensemble: Ensemble, inputs: list[Input], reading: Reading, titles: Mapping[str, str]
) -> Ensemble:
    model = Structure(ensemble.molecule, ensemble.coordinates, ensemble.source, titles=titles)
    stated = statements_for(model, inputs, reading)
    names = {
        mention.name for file in stated.files for one in file.all() for mention in mentions_in(one)
    }
    if any(name[:1].upper() in ("H", "Q", "M") for name in names):
        ensemble = _with_hydrogens(ensemble)
    molecule = ensemble.molecule
    matched, swapped = with_names_swapped(
        matched_to(molecule, stated, reading.offset), ensemble.coordinates
    )
    models, exchanged = swapped_to_fit(matched, ensemble.coordinates)
    if swapped := swapped + [pair for pair in exchanged if pair not in swapped]:
        pairs = listing(name_of_pair(molecule, pair) for pair in swapped)
        note = Note(
            "prochiral_swapped",
            f"Models fit {plural(len(swapped), 'prochiral pair')} only with the names swapped, and"
            f" were judged so: {pairs}.",
        )
        matched = replace(matched, notes=(*matched.notes, note))
    notes = ensemble.notes + matched.notes
    return replace(ensemble, coordinates=models, restraints=matched, notes=notes)


def _with_hydrogens(ensemble: Ensemble) -> Ensemble:
    molecule, models, numbers = with_missing_hydrogens(ensemble.molecule, ensemble.coordinates)
    if not (count := len(molecule) - len(ensemble.molecule)):
        return ensemble
    text = f"{ensemble.source} lacks hydrogens, so {count:,} were built at ideal positions."
    compared = ensemble.comparison
    return replace(
        ensemble,
        molecule=molecule,
        coordinates=models,
        comparison=compared and replace(compared, atoms=numbers[compared.atoms]),
        notes=(*ensemble.notes, Note("hydrogens_built", text)),
    )
