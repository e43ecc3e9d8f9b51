from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import molconf
from molconf_cli import options
from molconf_cli.points import check_paths, deliver
from molconf_cli.terminal import planning, showing_progress


def _pole(text: str) -> tuple[str, str]:
    first, second = text.split(":")
    return first.strip(), second.strip()


def sphere(
    table: Annotated[str, Argument(help="Distances, similarities, points, or a structure.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="The points. [default: TABLE_sphere.csv]")
    ] = None,
    dim: Annotated[
        int | None, Option(min=2, help="2 for a circle. [default: 3, or as given points have]")
    ] = None,
    similarity: options.Similarity = False,
    geodesic: Annotated[
        float | None,
        Option(metavar="R", help="The distances run along a sphere of about this radius."),
    ] = None,
    poles: Annotated[
        str | None,
        Option(metavar="A:B,...", help="Pairs of points that must lie opposite each other."),
    ] = None,
    paper_model: Annotated[
        bool, Option("--paper-model", help="Keep the published model's pull on the radius.")
    ] = False,
    plot: Annotated[
        Path | None,
        Option(help="The drawing: .png, .svg or .pdf. [default: the output's name with .png]"),
    ] = None,
    seed: options.Seed = 0,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Fit a circle or sphere of unknown centre and radius, and draw it."""
    from molconf.io.text.files import stem_of

    opposite = options.separated(poles, _pole, "--poles") if poles else []
    with planning(table) as plan:
        check_paths(output, plot)
        output = output or plan.unnamed(Path(f"{stem_of(table)}_sphere.csv"))
        plot = plot or plan.unnamed(output.with_name(f"{stem_of(output)}.png"))
        with showing_progress(quiet):
            result = molconf.fit_sphere(
                table,
                dim,
                similarity=similarity,
                geodesic=geodesic,
                poles=opposite,
                paper_model=paper_model,
                seed=seed,
            )
        deliver(table, result, output, plot, as_json, quiet)
