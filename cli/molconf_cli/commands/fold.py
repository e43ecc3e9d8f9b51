from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import molconf
from molconf.api.declaring import input_files
from molconf.api.options import FoldOptions
from molconf_cli.declared import with_options
from molconf_cli.models import Outputs
from molconf_cli.options import Json, Quiet, Report, Save, Scripts, ViewerScript
from molconf_cli.terminal import showing_progress


@with_options(FoldOptions)
def fold(
    inputs: Annotated[
        list[str], Argument(help="A structure or PDB id; or restraint files; or a table.")
    ],
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="The model: .pdb, .cif or .csv. [default: INPUT_fold.pdb]"),
    ] = None,
    save: Save = None,
    report: Report = True,
    viewer_script: ViewerScript = None,
    scripts: Scripts = False,
    quiet: Quiet = False,
    as_json: Json = False,
    *,
    options: Any,
) -> None:
    """Calculate models from restraints.

    From a structure, restraints are simulated first. Its coordinates only judge the result.
    """
    read = [*inputs, *input_files(FoldOptions, options)]
    outputs = Outputs(read, "_fold", output, report, save, viewer_script, scripts)
    with showing_progress(quiet) as progress:
        ensemble = molconf.fold(inputs, output=output, progress=progress, **options)
        progress("Writing", 0.95)
        written = outputs.write(ensemble)
    outputs.announce(ensemble, written, as_json, quiet)
