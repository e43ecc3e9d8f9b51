from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import molconf
from molconf_cli import options
from molconf_cli.terminal import complain, finish, showing_progress

_MOST_SEEDS = 100_000


def _seeds(text: str) -> range:
    first, _, last = text.partition("-")
    if not (seeds := range(int(first), int(last or first) + 1)):
        raise ValueError
    return seeds


def batch(
    inputs: Annotated[
        list[str],
        Argument(help="Structures, PDB ids, restraint files or tables. Each is folded alone."),
    ],
    out: Annotated[Path, Option("--out", "-o", help="The folder for the models and summary.csv.")],
    workers: Annotated[
        int | None, Option(min=1, help="Local processes. [default: one a core]")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")
    ] = None,
    noise: Annotated[str, Option(help="Noise levels to sweep, such as 0.05,0.1,0.2.")] = "0.1",
    keep: Annotated[str, Option(help="Kept shares to sweep.")] = "0.5",
    seeds: Annotated[
        str, Option("--seeds", "--seed", help="Seeds to sweep, such as 0-4 or 1,7.")
    ] = "0",
    report: Annotated[bool, Option(help="Write an HTML report for each model.")] = False,
    assign: Annotated[
        bool | None,
        Option(
            "--assign",
            help="Assign each input's peaks. [default: if it has peaks and no distances]",
        ),
    ] = None,
    keep_assignments: options.KeepAssignments = False,
    method: options.Method = "sqredm",
    models: options.Models = None,
    sequence: options.Sequence = None,
    reference: options.Reference = None,
    chemistry: options.Chemistry = True,
    refine: options.Refine = True,
    rdcs: options.Rdcs = True,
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
    time_limit: options.TimeLimit = 600.0,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Fold many inputs, or sweep the simulation's settings.

    A second run skips what is already finished with the same input and options.
    """
    spans = options.separated(seeds, _seeds, "--seeds")
    if sum(map(len, spans)) > _MOST_SEEDS:
        raise molconf.InputError(
            f"--seeds {seeds} is over the limit of {_MOST_SEEDS:,} jobs. Sweep fewer."
        )
    settings = options.given(
        assign=assign,
        keep_assignments=keep_assignments,
        method=method,
        models=models,
        sequence=sequence,
        reference=reference,
        chemistry=chemistry,
        refine=refine,
        rdcs=rdcs,
        offset=offset,
        components=components,
        links=links,
        copies=copies,
        symmetry=symmetry,
        model=model,
        chains=chains,
        atoms=atoms,
        ligands=ligands,
        water=water,
        cutoff=cutoff,
        time_limit=time_limit,
    )
    with showing_progress(quiet) as progress:
        rows = molconf.batch(
            inputs,
            out,
            noise=options.separated(noise, float, "--noise"),
            keep=options.separated(keep, float, "--keep"),
            seeds=[seed for span in spans for seed in span],
            report=report,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            **settings,
        )
    tally = Counter(row["status"] for row in rows)
    counts = {status: tally[status] for status in ("done", "skipped", "failed")}
    finish(
        str(out),
        [(status.capitalize(), str(count)) for status, count in counts.items()],
        {**counts, "jobs": rows},
        [out / "summary.csv"],
        as_json,
        quiet,
    )
    for row in rows:
        if row["status"] == "failed":
            complain(f"Failed: {row['input']} (seed {row['seed']}): {row['message']}")
    raise Exit(1 if counts["failed"] else 0)
