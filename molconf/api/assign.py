"""The call that goes from peaks to models."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace

from molconf import _limits
from molconf._errors import require_count, require_range
from molconf.api.ensemble import Ensemble
from molconf.api.runs import check_model_output, ensemble_of, reference_for, seeds_from
from molconf.experiment.matching.numbering import AUTOMATIC
from molconf.io.gathering import Reading
from molconf.io.inputs import Input, Source, choice_of, flattened
from molconf.io.spectra.project import project_from
from molconf.io.text.files import FilePath
from molconf.numerics.threads import Progress, silent, using_threads
from molconf.protocols.peaks import Overrides, assign_peaks
from molconf.protocols.restraints import Protocol


def assign(
    *sources: Source,
    sequence: Source | None = None,
    keep_assignments: bool = False,
    models: int = 20,
    seed: int = 0,
    reference: Source | None = None,
    rdcs: bool = True,
    offset: int = AUTOMATIC,
    components: FilePath | Sequence[FilePath] = (),
    links: str | Sequence[str] = (),
    copies: int = 1,
    symmetry: str | None = None,
    axes: Mapping[str, str] | None = None,
    referencing: Mapping[str, Sequence[float]] | None = None,
    widths: Mapping[str, Sequence[float]] | None = None,
    tolerances: Mapping[str, float] | None = None,
    output: FilePath | None = None,
    time_limit: float = 600.0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Ensemble:
    """Assign NOESY peaks and calculate models. See `fold` for the arguments not named here.

    Args:
        sources: Peak lists and chemical shifts, with any dihedrals, RDCs and hydrogen bonds.
        keep_assignments: Use the NOE distances and peak assignments that the files hold.
        axes: By the name of a list, a letter for each axis, as in "NhH". The capital H is bonded
            to the capital C or N, and the small h to the small one, if there is one.
        referencing, widths: By the name of a list, for each axis in ppm: how far its peaks lie
            above their shifts, and the spectral width by which they are aliased (0 if not).
        tolerances: In ppm, for "H", "C" and "N".
    """
    began, solving = time.perf_counter(), seeds_from(seed)[1]
    require_count("models", models, 1, _limits.MODELS)
    require_range("time_limit", time_limit, 0)
    progress("Reading", 0.0)
    named = flattened(sources)
    reading = Reading(
        choice_of(components=components), sequence, offset, flattened([links]), copies, symmetry
    )
    given, files = project_from([Input(source) for source in named], reading, keep_assignments)
    known = None if reference is None else reference_for(given.molecule, reference, reading.choice)
    check_model_output(output, given.molecule, [*named, sequence, reference])
    overrides = Overrides(axes or {}, referencing or {}, widths or {}, tolerances or {})
    protocol = Protocol("sqredm", models, rdcs, time.monotonic() + time_limit, progress)
    with using_threads(workers):
        outcome, restraints, peaks = assign_peaks(
            given, files, offset, overrides, protocol, solving
        )
    options = {
        "method": "assign",
        "models": models,
        "seed": seed,
        "keep_assignments": keep_assignments,
        "rdcs": rdcs,
        "offset": int(offset),
        "links": tuple(reading.links),
        "copies": copies,
        "symmetry": symmetry,
        **asdict(overrides),
        "time_limit": time_limit,
    }
    ensemble = ensemble_of(outcome, restraints, known, options)
    ensemble = replace(ensemble, peaks=peaks, seconds=time.perf_counter() - began)
    if output is not None:
        ensemble.write(output)
    return ensemble
