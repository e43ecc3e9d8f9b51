"""The call that goes from peaks to models."""

import time
from dataclasses import asdict, replace
from typing import Unpack

from molconf._codes import Note
from molconf.api.declaring import input_files, recorded, takes
from molconf.api.ensemble import Ensemble
from molconf.api.options import AssignOptions, Interpreting
from molconf.api.precompiling import compiling_ahead
from molconf.api.runs import (
    check_model_output,
    finish,
    reading_of,
    reference_for,
    run_of,
    with_parts,
)
from molconf.io.inputs import Input, Source, flattened
from molconf.io.outputs.plan import planning
from molconf.io.spectra.project import project_from
from molconf.noesy.project import Overrides
from molconf.numerics.threads import using_threads
from molconf.protocols.bonding import find_links
from molconf.protocols.peaks import assign_peaks, prepare_peaks


@takes(AssignOptions)
def assign(*sources: Source, **options: Unpack[AssignOptions]) -> Ensemble:
    """Assign NOESY peaks and calculate models.

    Args:
        sources: Peak lists and chemical shifts, with any dihedrals, RDCs and other distances.
            A peaks.csv of an earlier run gives the decisions that were written into it.

    Examples:
        >>> ensemble = assign("1LCD_peaks.nef", models=4)  # doctest: +SKIP
        >>> ensemble.write_peaks("assigned")  # doctest: +SKIP
    """
    named = flattened(sources)
    with (
        planning([*named, *input_files(AssignOptions, options)]),
        compiling_ahead(False, options["workers"]),
    ):
        return _assign(named, options)


def _assign(named: list[Source], options: AssignOptions) -> Ensemble:
    began = time.perf_counter()
    options["progress"]("Reading", 0.0)
    inputs = [Input(source) for source in named]
    reading = reading_of(options)
    keep = options["keep_assignments"]
    project = with_parts(project_from(inputs, reading, keep), options)
    known = reference_for(project.molecule, options)
    check_model_output(options, project)
    overrides = replace(
        overrides_of(options),
        keep_assignments=keep,
        stereo=options["stereo"],
        shift_dihedrals=options["shift_dihedrals"],
    )
    run = run_of(options, "sqredm", options["models"], project.molecule)
    with using_threads(options["workers"]):
        evidence = prepare_peaks(project, overrides)
        if links := find_links(evidence, run):
            project = project_from(inputs, replace(reading, links=[*reading.links, *links]), keep)
            project = with_parts(project, options)
            note = Note(
                "bonds_inferred",
                f"These bonds were inferred, so check them; --link overrules: {', '.join(links)}.",
            )
            evidence = prepare_peaks(replace(project, notes=(*project.notes, note)), overrides)
            linked = run_of(options, "sqredm", options["models"], project.molecule)
            run = replace(run, start=linked.start, core=linked.core)
        outcome = assign_peaks(evidence, run)
    record = recorded(AssignOptions, {**options, **asdict(overrides)}) | {"method": "assign"}
    return finish(outcome, known, record, began, options, run.start)


def overrides_of(options: Interpreting) -> Overrides:
    """Return what the caller says of the peak lists."""
    return Overrides(
        options["axes"] or {},
        options["referencing"] or {},
        options["widths"] or {},
        options["tolerances"] or {},
        deuterated=options["deuterated"],
        lists=options["lists"] or {},
    )
