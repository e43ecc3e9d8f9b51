from collections import Counter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import molconf
from molconf.api.options import BatchOptions
from molconf_cli.declared import with_options
from molconf_cli.options import Json, Quiet, separated
from molconf_cli.terminal import complain, finish, planning, showing_progress

_MOST_SEEDS = 100_000


def _seeds(text: str) -> range:
    first, _, last = text.partition("-")
    if not (seeds := range(int(first), int(last or first) + 1)):
        raise ValueError
    return seeds


@with_options(BatchOptions, but=("method", "cutoff"))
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
    method: Annotated[
        str, Option(metavar="NAMES", help="Methods to sweep, of sqredm, preeedm and fits.")
    ] = "sqredm",
    cutoff: Annotated[
        str | None, Option(help="Cutoffs in Å to sweep. [default: 6; backbone 8; CA 12; NOEs 5]")
    ] = None,
    seeds: Annotated[
        str, Option("--seeds", "--seed", help="Seeds to sweep, such as 0-4 or 1,7.")
    ] = "0",
    report: Annotated[bool, Option(help="Write an HTML report for each model.")] = False,
    quiet: Quiet = False,
    as_json: Json = False,
    *,
    options: Any,
) -> None:
    """Fold many inputs, or sweep the simulation's settings.

    A second run skips what is already finished with the same input and options.
    """
    spans = separated(seeds, _seeds, "--seeds")
    if sum(map(len, spans)) > _MOST_SEEDS:
        raise molconf.InputError(
            f"--seeds {seeds} is over the limit of {_MOST_SEEDS:,} jobs. Sweep fewer."
        )
    options["method"] = separated(method.lower(), str, "--method")
    if cutoff is not None:
        options["cutoff"] = separated(cutoff, float, "--cutoff")
    with planning() as plan:
        with showing_progress(quiet) as progress:
            rows = molconf.batch(
                inputs,
                out,
                noise=separated(noise, float, "--noise"),
                keep=separated(keep, float, "--keep"),
                seeds=[seed for span in spans for seed in span],
                report=report,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
                **options,
            )
        tally = Counter(row["status"] for row in rows)
        counts = {status: tally[status] for status in ("done", "skipped", "failed")}
        finish(
            str(out),
            [(status.capitalize(), str(count)) for status, count in counts.items()],
            {**counts, "jobs": rows},
            plan.written,
            as_json,
            quiet,
        )
    for row in rows:
        if row["status"] == "failed":
            complain(f"Failed: {row['input']} (seed {row['seed']}): {row['message']}")
        elif row["message"]:
            complain(f"Note: {row['input']} (seed {row['seed']}): {row['message']}")
    raise Exit(1 if counts["failed"] else 0)
