"""The calls that judge existing models."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from molconf._errors import (
    listing,
    plural,
)
from molconf.api.declaring import takes
from molconf.api.ensemble import Ensemble, load
from molconf.api.options import CheckOptions
from molconf.chemistry.prochiral import name_of_pair
from molconf.experiment.stereo import swapped_to_fit, with_names_swapped
from molconf.io.gathering import matched_to, model_from
from molconf.io.inputs import Input, Source, choice_of, flattened
from molconf.io.run import is_run
from molconf.io.text.files import FilePath
from molconf.validation import comparison
from molconf.validation.comparison import Comparison
from molconf.validation.core import superposed_on_core


@takes(CheckOptions)
def check(
    model: Source, *restraints: FilePath | Sequence[FilePath], **options: Unpack[CheckOptions]
) -> Ensemble:
    """Judge anyone's models: their geometry, and how they meet restraints and a reference.

    `model` is a structure, an `Ensemble` or a saved run; the last two bring their own restraints.
    """
    choice = choice_of(ligands=True, components=options["components"])
    offset, reference = options["offset"], options["reference"]
    if isinstance(model, Ensemble):
        ensemble = model
    elif isinstance(model, str | os.PathLike) and is_run(model):
        ensemble = load(model)
    else:
        known = model_from(model, choice)
        stack = known.coordinates
        stack = stack if len(stack) == 1 else superposed_on_core(known.molecule, stack)
        ensemble = Ensemble(
            molecule=known.molecule, coordinates=stack, source=known.source, notes=known.notes
        )
    molecule = ensemble.molecule
    if inputs := [Input(path) for path in flattened(restraints)]:
        matched, swapped = with_names_swapped(
            matched_to(molecule, inputs, offset), ensemble.coordinates
        )
        models, exchanged = swapped_to_fit(matched, ensemble.coordinates)
        if swapped := swapped + [pair for pair in exchanged if pair not in swapped]:
            pairs = listing(name_of_pair(molecule, pair) for pair in swapped)
            note = (
                f"Models fit {plural(len(swapped), 'prochiral pair')} only with the names"
                f" swapped, and were judged so: {pairs}."
            )
            matched = replace(matched, notes=(*matched.notes, note))
        # What a run found out about its own data says nothing of these.
        ensemble = Ensemble(
            molecule=molecule,
            coordinates=models,
            source=ensemble.source,
            restraints=matched,
            comparison=ensemble.comparison,
            notes=(() if ensemble.attempts else ensemble.notes) + matched.notes,
        )
    if reference is not None:
        ensemble = replace(
            ensemble,
            comparison=comparison.compare(
                molecule, ensemble.coordinates, Input(reference).structure(choice)
            ),
        )
    return ensemble


def compare(
    model: Source, reference: Source, *, atoms: str = "all", mirror: bool = False
) -> Comparison:
    """The RMSD of models from a reference. Residues pair by number, or else by sequence."""
    ours, theirs = (
        Input(source).structure(choice_of(ligands=True)) for source in (model, reference)
    )
    ours = ours.narrowed(atoms)
    return comparison.compare(ours.molecule, ours.coordinates, theirs, mirror)
