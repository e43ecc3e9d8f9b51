from typing import Annotated

from typer import Argument, Option

import molconf
from molconf_cli import options
from molconf_cli.terminal import finish


def rmsd(
    model: Annotated[str, Argument(help="A structure, PDB id or saved run.")],
    reference: Annotated[
        str, Argument(help="Another. Residues pair by number, or else by sequence.")
    ],
    atoms: options.Atoms = "all",
    mirror: Annotated[bool, Option("--mirror", help="Allow the mirror image.")] = False,
    select: Annotated[
        str | None,
        Option(
            metavar="SELECTION", help="Compare only this part of the model, as in A:10-25,40,B."
        ),
    ] = None,
    seed: options.IdleSeed = 0,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Superpose a model on a reference and give the RMSD."""
    from molconf.report.tables import rmsd_rows

    facts = molconf.compare(model, reference, atoms=atoms, mirror=mirror, select=select).summary()
    finish(f"{model} against {reference}", rmsd_rows(facts), facts, [], as_json, quiet)
