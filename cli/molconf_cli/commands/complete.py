from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import molconf
from molconf.api.options import CompleteOptions
from molconf_cli.declared import with_options
from molconf_cli.models import ModelFiles, calculate
from molconf_cli.options import Json, Quiet, Report, Save, Scripts, ViewerScript


@with_options(CompleteOptions)
def complete(
    inputs: Annotated[
        list[str], Argument(help="A structure or PDB id, and then any restraint files.")
    ],
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="The model: .pdb or .cif. [default: INPUT_complete.pdb]"),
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
    """Build the loops, side chains and other atoms that a structure lacks.

    The given atoms do not move. Built atoms are written with an occupancy of 0.
    """
    files = ModelFiles(output, "_complete", report, save, viewer_script, scripts)
    calculate(molconf.complete, CompleteOptions, inputs, options, files, as_json, quiet)
