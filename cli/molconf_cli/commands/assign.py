from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import molconf
from molconf.api.options import AssignOptions
from molconf_cli.declared import with_options
from molconf_cli.models import ModelFiles, calculate
from molconf_cli.options import Json, Quiet, Report, Save, Scripts, ViewerScript


@with_options(AssignOptions)
def assign(
    inputs: Annotated[
        list[str],
        Argument(help="NOESY peak lists and shifts; any dihedrals, RDCs and hydrogen bonds."),
    ],
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="The model: .pdb or .cif. [default: INPUT_assign.pdb]"),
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
    """Assign NOESY peaks and calculate models.

    The peaks and their restraints are written beside the models, as NEF. A folder holds the
    assigned peaks as a table, and in the formats that they came in.
    """
    project = "_assigned.nef" if output else ".nef"
    files = ModelFiles(output, "_assign", report, save, viewer_script, scripts, project)
    calculate(molconf.assign, AssignOptions, inputs, options, files, as_json, quiet)
