from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

import molconf
from molconf_cli import options
from molconf_cli.models import Outputs, announce
from molconf_cli.terminal import showing_progress

Axes = Annotated[
    list[str] | None,
    Option(
        metavar="LIST=NhH",
        help="A list's axes: H is bonded to C or N, and h is the other proton. Repeatable.",
    ),
]
Referencing = Annotated[
    list[str] | None,
    Option(
        metavar="LIST=PPM,...",
        help="How far each axis of a list lies above the shifts. Repeatable.",
    ),
]
Widths = Annotated[
    list[str] | None,
    Option(
        metavar="LIST=PPM,...", help="The width by which each axis is aliased, or 0. Repeatable."
    ),
]
Tolerances = Annotated[
    str | None, Option(metavar="H=PPM,C=PPM,N=PPM", help="[default: from the peaks]")
]


def _by_name(settings: list[str] | None, option: str) -> dict[str, str]:
    if any("=" not in setting for setting in settings or ()):
        raise BadParameter("write NAME=VALUE; see --help.", param_hint=option)
    return {
        name: value for name, _, value in (setting.rpartition("=") for setting in settings or ())
    }


def _numbers(settings: list[str] | None, option: str) -> dict[str, list[float]]:
    return {
        name: options.separated(text, float, option)
        for name, text in _by_name(settings, option).items()
    }


def assign(
    inputs: Annotated[
        list[str],
        Argument(help="NOESY peak lists and shifts; any dihedrals, RDCs and hydrogen bonds."),
    ],
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="The model: .pdb or .cif. [default: INPUT_assign.pdb]"),
    ] = None,
    sequence: options.Sequence = None,
    keep_assignments: options.KeepAssignments = False,
    models: Annotated[int, Option(min=1, help="Models to keep.")] = 20,
    reference: options.Reference = None,
    rdcs: options.Rdcs = True,
    save: options.Save = None,
    report: options.Report = True,
    viewer_script: options.ViewerScript = None,
    offset: options.Offset = 0,
    components: options.Components = None,
    links: options.Links = None,
    copies: options.Copies = 1,
    symmetry: options.Symmetry = None,
    axes: Axes = None,
    referencing: Referencing = None,
    widths: Widths = None,
    tolerances: Tolerances = None,
    time_limit: options.TimeLimit = 600.0,
    workers: options.Threads = None,
    seed: options.Seed = 0,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Assign NOESY peaks and calculate models.

    The peaks and their restraints are written beside the models, as NEF.
    """
    read = [*inputs, sequence, reference, *(components or ())]
    outputs = Outputs(read, "_assign", output, report, save, viewer_script)
    outputs.check(assigned := outputs.beside("_assigned.nef" if output else ".nef"))
    widest = _numbers(tolerances.split(",") if tolerances else None, "--tolerances")
    with showing_progress(quiet, every_stage=True) as progress:
        ensemble = molconf.assign(
            inputs,
            sequence=sequence,
            keep_assignments=keep_assignments,
            models=models,
            seed=seed,
            reference=reference,
            rdcs=rdcs,
            components=components or (),
            links=links or (),
            copies=copies,
            symmetry=symmetry,
            axes=_by_name(axes, "--axes"),
            referencing=_numbers(referencing, "--referencing"),
            widths=_numbers(widths, "--widths"),
            tolerances={nucleus.upper(): values[0] for nucleus, values in widest.items()},
            output=output,
            time_limit=time_limit,
            workers=workers,
            progress=progress,
            **options.given(offset=offset),
        )
        progress("Writing", 0.97)
        written = outputs.write(ensemble)
        ensemble.write(assigned)
    announce(ensemble, [*written, assigned], as_json, quiet)
