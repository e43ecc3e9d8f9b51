from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import molconf
from molconf_cli import options
from molconf_cli.terminal import finish, planning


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
    fit: Annotated[
        str | None,
        Option(metavar="SELECTION", help="Superpose on this part. [default: the one compared]"),
    ] = None,
    reference_model: Annotated[
        int | None,
        Option(min=1, help="Compare with this one. [default: model by model, or else the first]"),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write the superposed model here.")
    ] = None,
    residues: Annotated[
        Path | None, Option(metavar="CSV", help="Write a row for each residue here.")
    ] = None,
    seed: options.IdleSeed = 0,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Superpose a model on a reference and give the RMSD, the lDDT and the TM-score."""
    from molconf.io.text.delimited import write_table
    from molconf.report.tables import rmsd_rows

    with planning(model, reference) as plan:
        plan.named(residues)
        compared = molconf.compare(
            model,
            reference,
            atoms=atoms,
            mirror=mirror,
            select=select,
            fit=fit,
            reference_model=reference_model,
            output=output,
        )
        if residues:
            write_table(residues, list(compared.by_residue), zip(*compared.by_residue.values()))
        facts = compared.summary()
        finish(
            f"{model} against {reference}", rmsd_rows(facts), facts, plan.written, as_json, quiet
        )
