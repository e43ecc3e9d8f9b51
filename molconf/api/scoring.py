"""Score anyone's models against unassigned peaks, for `check`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from molconf._codes import code_of
from molconf._errors import InputError
from molconf.api.assign import overrides_of
from molconf.api.options import CheckOptions
from molconf.chemistry.molecule import residues_of
from molconf.chemistry.structure import Structure
from molconf.experiment.experiment import Experiment, accounts_of
from molconf.experiment.placing import place_models
from molconf.io.gathering import Reading
from molconf.io.inputs import Input, choice_of
from molconf.io.spectra.project import project_from
from molconf.noesy.resonances import Resonances
from molconf.noesy.spectra import Spectrum
from molconf.protocols.peaks import understand_spectra
from molconf.validation.peak_scores import HEADLINE, peak_scores


def score_models(
    models: Sequence[Structure], first: Any, inputs: list[Input], options: CheckOptions
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """Return the summary's entries for the first model, with a ranking if there are more; and
    notes.

    `first` is that model as the caller gave it. It gives the sequence if the data hold none.
    """
    experiment, spectra, resonances = understand_spectra(
        _project_for(first, inputs, options), overrides_of(options)
    )
    every = [_scores_of(model, experiment, spectra, resonances) for model in models]
    scores = dict(every[0])
    if len(models) > 1:
        rows = (
            {"source": m.source, **{k: model_scores[k] for k in HEADLINE}}
            for m, model_scores in zip(models, every)
        )
        scores["ranking"] = sorted(
            rows, key=lambda row: -row["f_measure"] if scores["dp"] is None else -(row["dp"] or 0)
        )
    notes = tuple(note for note in experiment.notes if code_of(note) != "assignments_ignored")
    return {"peak_scores": scores, "inputs": accounts_of(experiment)}, notes


def reading_for_check(options: CheckOptions) -> Reading:
    """Return how `check` reads restraints and peaks."""
    choice = choice_of(components=options["components"])
    return Reading(
        choice,
        options["sequence"],
        options["offset"],
        copies=options["copies"],
        linker=options["linker"],
    )


def _project_for(model: Any, inputs: list[Input], options: CheckOptions) -> Experiment:
    reading = reading_for_check(options)
    declared = (one.format.holds == "sequence" or one.declares_sequence for one in inputs)
    if reading.sequence is None and not any(declared):
        with suppress(InputError):  # a homologue's sequence does not suit the shifts
            return project_from(inputs, replace(reading, sequence=model), False)
    return project_from(inputs, reading, False)


def _scores_of(
    model: Structure, experiment: Experiment, spectra: Sequence[Spectrum], resonances: Resonances
) -> dict[str, Any]:
    """The figures by residue are for the model's own residues."""
    placed = place_models(
        experiment.molecule, model.molecule, model.coordinates, None, model.source
    )
    scores = peak_scores(spectra, resonances, placed.coordinates)
    paired = placed.residues >= 0
    count = len(residues_of(model.molecule))
    for name in ("unexplained_by_residue", "missing_by_residue"):
        paired_scores = np.array(scores[name])[paired]
        scores[name] = np.bincount(placed.residues[paired], paired_scores, count).tolist()
    for peak in scores["far_peaks"]:
        peak["residues"] = [int(placed.residues[k]) for k in peak["residues"] if paired[k]]
    return scores | {"identity": placed.identity, "coverage": float(paired.mean())}
