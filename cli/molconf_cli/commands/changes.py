from typing import Annotated

from typer import Argument

import molconf
from molconf_cli import options
from molconf_cli.terminal import finish


def changes(
    before: Annotated[str, Argument(help="A run that was saved with --save.")],
    after: Annotated[str, Argument(help="A later one.")],
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """List the peaks, restraints and residues that differ between two saved runs."""
    from molconf.report.tables import change_rows

    facts = molconf.changes(before, after).summary()
    finish(f"From {before} to {after}", change_rows(facts), facts, [], as_json, quiet)
