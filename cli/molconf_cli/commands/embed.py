from pathlib import Path
from typing import Annotated, Literal, get_args

from typer import Argument, Option

import molconf
from molconf_cli import options
from molconf_cli.points import check_paths, deliver
from molconf_cli.terminal import planning, showing_progress

Method = Literal[
    "sqredm",
    "preeedm",
    "fits",
    "nearest-edm",
    "classical",
    "smacof",
    "robust",
    "rmds",
    "hqamds",
    "hqmmds1",
    "hqmmds2",
]


def embed(
    table: Annotated[Path, Argument(help="Pairs of points or of atoms, or a matrix.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="The points. [default: TABLE_points.csv]")
    ] = None,
    dim: Annotated[
        int | None, Option(min=1, help="Dimensions. [default: 3, or as the anchors have]")
    ] = None,
    method: Annotated[
        Method,
        Option(case_sensitive=False, metavar="NAME", help=f"One of {', '.join(get_args(Method))}."),
    ] = "sqredm",
    anchors: options.Anchors = None,
    radio_range: options.RadioRange = None,
    similarity: options.Similarity = False,
    plot: options.Plot = None,
    max_iterations: Annotated[int | None, Option(min=1, help="The solver's limit.")] = None,
    refine: Annotated[
        bool | None,
        Option("--refine/--no-refine", help="sqredm, preeedm: refine the solver's result."),
    ] = None,
    penalty: Annotated[
        float | None, Option(help="sqredm, preeedm: the papers' rho. [default: 3000]")
    ] = None,
    paper_iteration: Annotated[
        bool | None,
        Option("--paper-iteration", help="sqredm, preeedm: run the published steps and penalties."),
    ] = None,
    acceleration: Annotated[
        str | None, Option(help="smacof: none, relaxed, optimal, extrapolated (default) or newton.")
    ] = None,
    weighting: Annotated[
        str | None, Option(help="smacof: unit (default), sammon or elastic.")
    ] = None,
    estimator: Annotated[
        str | None, Option(help="hqamds, hqmmds1, hqmmds2: an M-estimator. [default: welsch]")
    ] = None,
    sparsity: Annotated[
        float | None, Option(help="rmds and those three: the paper's lambda 1.")
    ] = None,
    shrinkage: Annotated[float | None, Option(help="Those three: the paper's lambda 2.")] = None,
    kernel_size: Annotated[
        float | None, Option(help="Those three: the estimator's parameter.")
    ] = None,
    workers: options.Threads = None,
    seed: options.Seed = 0,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Find coordinates for points from their distances."""
    settings = options.given(
        max_iterations=max_iterations,
        refine=refine,
        penalty=penalty,
        paper_iteration=paper_iteration,
        acceleration=acceleration,
        weighting=weighting,
        estimator=estimator,
        sparsity=sparsity,
        shrinkage=shrinkage,
        kernel_size=kernel_size,
        workers=workers,
    )
    from molconf.io.text.files import stem_of

    with planning(table, anchors) as plan:
        check_paths(output, plot)
        output = output or plan.unnamed(Path(f"{stem_of(table)}_points.csv"))
        with showing_progress(quiet) as progress:
            problem = molconf.read_problem(
                table, similarity=similarity, anchors=anchors, radio_range=radio_range
            )
            dim = dim or next((len(position) for position in problem.anchors.values()), 3)
            result = molconf.embed(problem, dim, method, seed, progress=progress, **settings)
        deliver(str(table), result, output, plot, as_json, quiet)
