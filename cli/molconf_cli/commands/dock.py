from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import molconf
from molconf.api.options import DockOptions
from molconf_cli.declared import with_options
from molconf_cli.models import ModelFiles, calculate
from molconf_cli.options import Json, Quiet, Report, Save, Scripts, ViewerScript


@with_options(DockOptions)
def dock(
    inputs: Annotated[list[str], Argument(help="Two or more structures, and restraint files.")],
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="The poses: .pdb or .cif. [default: INPUT_dock.pdb]"),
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
    """Place known parts against each other by measured distances.

    The models are distinct poses, the best first, in the frame of the first part.
    """
    files = ModelFiles(output, "_dock", report, save, viewer_script, scripts)
    calculate(molconf.dock, DockOptions, inputs, options, files, as_json, quiet)
