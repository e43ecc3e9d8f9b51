from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import molconf
from molconf.api.declaring import input_files
from molconf.api.options import ReadOptions
from molconf_cli.declared import with_options
from molconf_cli.options import Json, Quiet
from molconf_cli.terminal import finish, planning


@with_options(ReadOptions)
def restraints(
    inputs: Annotated[
        list[str], Argument(help="A structure or PDB id; or restraint files; or a table.")
    ],
    output: Annotated[
        Path, Option("--output", "-o", help="The file to write: .csv, .nef, .tbl or .upl.")
    ],
    quiet: Quiet = False,
    as_json: Json = False,
    *,
    options: Any,
) -> None:
    """Convert restraints, or simulate them from a structure."""
    from molconf.experiment.experiment import accounts_of, sources_of
    from molconf.io.restraints.writing import require_restraint_path
    from molconf.report.tables import input_rows, restraint_rows

    require_restraint_path(output)
    with planning(*inputs, *input_files(ReadOptions, options)) as plan:
        plan.named(output)
        found = molconf.read_restraints(inputs, **options)
        plan.protect(sources_of(found))
        written = molconf.write_restraints(output, found)
        facts = {
            "restraints": found.counts(),
            "simulated": found.simulated,
            "inputs": accounts_of(found),
            "unmatched": found.unmatched,
            "notes": list(found.notes),
        }
        rows = input_rows(facts) + restraint_rows(facts)
        finish(", ".join(inputs), rows, facts, written, as_json, quiet)
