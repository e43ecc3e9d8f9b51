from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import molconf
from molconf_cli import options
from molconf_cli.terminal import finish

_NAMED = 3  # of each kind of fault; the report and --json name more


def check(
    model: Annotated[str, Argument(help="A structure, PDB id or saved run.")],
    restraints: Annotated[
        list[str] | None, Argument(help="Restraint files to check it against.")
    ] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="Write an HTML report.")] = None,
    reference: options.Reference = None,
    offset: options.Offset = 0,
    components: options.Components = None,
    viewer_script: options.ViewerScript = None,
    seed: options.IdleSeed = 0,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Report the violations and geometry of any model."""
    from molconf.io.text.files import check_outputs
    from molconf.report import tables

    check_outputs(
        [output], [model, reference, viewer_script, *(restraints or ()), *(components or ())]
    )
    ensemble = molconf.check(
        model,
        restraints or [],
        reference=reference,
        components=components or (),
        **options.given(offset=offset),
    )
    if output:
        ensemble.report(output, viewer_script=viewer_script)
    summary = ensemble.summary()
    worst = [
        ("Worst", item)
        for title, items in tables.lists(summary).items()
        if title.startswith("Worst")
        for item in items[:_NAMED]
    ]
    finish(ensemble.source, tables.headline(summary) + worst, summary, [output], as_json, quiet)
