from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import molconf
from molconf_cli import options
from molconf_cli.models import Outputs, announce
from molconf_cli.terminal import showing_progress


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
    refine: options.Refine = True,
    rdcs: options.Rdcs = True,
    save: options.Save = None,
    report: options.Report = True,
    viewer_script: options.ViewerScript = None,
    offset: options.Offset = 0,
    components: options.Components = None,
    links: options.Links = None,
    copies: options.Copies = 1,
    symmetry: options.Symmetry = None,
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
    read = [*inputs, sequence, reference, *(components or ())]
    outputs = Outputs(read, "_fold", output, report, save, viewer_script)
    with showing_progress(quiet) as progress:
        ensemble = molconf.fold(
            inputs,
            method=method,
            models=models,
            seed=seed,
            reference=reference,
            chemistry=chemistry,
            refine=refine,
            rdcs=rdcs,
            sequence=sequence,
            components=components or (),
            links=links or (),
            copies=copies,
            symmetry=symmetry,
            model=model,
            chains=chains,
            atoms=atoms,
            ligands=ligands,
            water=water,
            cutoff=cutoff,
            keep=keep,
            noise=noise,
            output=output,
            time_limit=time_limit,
            workers=workers,
            progress=progress,
            **options.given(offset=offset),
        )
        progress("Writing", 0.95)
        written = outputs.write(ensemble)
    announce(ensemble, written, as_json, quiet)
