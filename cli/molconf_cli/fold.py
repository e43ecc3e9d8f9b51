from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import molconf
from molconf_cli import options
from molconf_cli.terminal import finish, showing_progress


def fold(
    inputs: Annotated[
        list[str], Argument(help="A structure or PDB id; or restraint files; or a table.")
    ],
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="The model: .pdb, .cif or .csv. [default: INPUT_fold.pdb]"),
    ] = None,
    method: options.Method = "sqredm",
    models: options.Models = None,
    sequence: options.Sequence = None,
    reference: options.Reference = None,
    chemistry: options.Chemistry = True,
    save: Annotated[Path | None, Option(help="Save the whole run as HDF5.")] = None,
    report: Annotated[bool, Option(help="Write an HTML report beside the model.")] = True,
    viewer_script: options.ViewerScript = None,
    offset: options.Offset = 0,
    components: options.Components = None,
    model: options.Model = 1,
    chains: options.Chains = None,
    atoms: options.Atoms = "all",
    ligands: options.Ligands = False,
    water: options.Water = False,
    cutoff: options.Cutoff = None,
    keep: options.Keep = 0.5,
    noise: options.Noise = 0.1,
    time_limit: options.TimeLimit = 600.0,
    workers: options.Threads = None,
    seed: options.Seed = 0,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Calculate models from restraints.

    From a structure, restraints are simulated first. Its coordinates only judge the result.
    """
    settings = options.chosen(
        locals(),
        f"{options.READING} keep noise method models reference chemistry time_limit workers seed",
    )
    from molconf.io.structures.writing import pdb_obstacle
    from molconf.io.text.files import check_outputs, read_text, stem_of
    from molconf.report.tables import headline

    defaults = [Path(f"{stem_of(inputs[0])}_fold{suffix}") for suffix in (".pdb", ".cif")]
    targets = [output] if output else defaults
    page = targets[0].with_name(f"{stem_of(targets[0])}.html") if report else None
    check_outputs(
        [*targets, page, save], [*inputs, sequence, reference, viewer_script, *(components or ())]
    )
    if viewer_script:
        read_text(viewer_script)
    with showing_progress(quiet) as progress:
        ensemble = molconf.fold(inputs, output=output, progress=progress, **settings)
        progress("Writing", 0.95)
        if output is None:
            output = defaults[bool(pdb_obstacle(ensemble.molecule, ensemble.coordinates))]
            ensemble.write(output)
        if save:
            ensemble.save(save)
        if page:
            ensemble.report(page, viewer_script=viewer_script)
    summary = ensemble.summary()
    finish(ensemble.source, headline(summary), summary, [output, page, save], as_json, quiet)
