from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import molconf
from molconf.api.declaring import input_files
from molconf.api.options import AssignOptions
from molconf_cli.declared import with_options
from molconf_cli.models import Outputs
from molconf_cli.options import Json, Quiet, Report, Save, Scripts, ViewerScript
from molconf_cli.terminal import showing_progress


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
    read = [*inputs, *input_files(AssignOptions, options)]
    project = "_assigned.nef" if output else ".nef"
    outputs = Outputs(read, "_assign", output, report, save, viewer_script, scripts, [project])
    with showing_progress(quiet, every_stage=True) as progress:
        ensemble = molconf.assign(inputs, output=output, progress=progress, **options)
        progress("Writing", 0.97)
        written = outputs.write(ensemble)
    outputs.announce(ensemble, written, as_json, quiet)
