from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import molconf
from molconf.api.declaring import input_files
from molconf.api.options import CheckOptions
from molconf_cli.declared import with_options
from molconf_cli.options import IdleSeed, Json, Quiet, ViewerScript
from molconf_cli.terminal import finish, planning

_NAMED = 3  # of each kind of fault; the report and --json name more


@with_options(CheckOptions)
def check(
    model: Annotated[str, Argument(help="A structure, PDB id or saved run.")],
    restraints: Annotated[
        list[str] | None,
        Argument(
            help="Restraints, or peaks and shifts; and further models to rank against the peaks."
        ),
    ] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="Write an HTML report.")] = None,
    viewer_script: ViewerScript = None,
    seed: IdleSeed = 0,
    quiet: Quiet = False,
    as_json: Json = False,
    *,
    options: Any,
) -> None:
    """Report the geometry of any model, and how it meets restraints or unassigned peaks."""
    from molconf.experiment.experiment import sources_of
    from molconf.report import tables

    read = [model, viewer_script, *(restraints or ()), *input_files(CheckOptions, options)]
    if viewer_script and not output:
        raise molconf.InputError("--viewer-script is for the report. Name one with -o, or drop it.")
    with planning(*read) as plan:
        plan.named(output)
        ensemble = molconf.check(model, restraints or [], **options)
        plan.protect(sources_of(ensemble.restraints))
        if output:
            ensemble.report(output, viewer_script=viewer_script)
        summary = ensemble.summary()
        worst = [
            ("Worst", item)
            for items in tables.worst_violations(summary).values()
            for item in items[:_NAMED]
        ]
        rows = tables.headline(summary) + worst
        finish(ensemble.source, rows, summary, [output], as_json, quiet)
