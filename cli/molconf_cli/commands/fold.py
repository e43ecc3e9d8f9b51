from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import molconf
from molconf.api.options import FoldOptions
from molconf_cli.declared import with_options
from molconf_cli.models import ModelFiles, calculate
from molconf_cli.options import Json, Quiet, Report, Save, Scripts, ViewerScript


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
    files = ModelFiles(output, "_fold", report, save, viewer_script, scripts)
    calculate(molconf.fold, FoldOptions, inputs, options, files, as_json, quiet)
