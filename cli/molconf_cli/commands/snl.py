from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, BadParameter, Option, Typer

import molconf
from molconf_cli import options
from molconf_cli.points import check_paths, deliver, save_plot
from molconf_cli.terminal import finish, planning, showing_progress

app = Typer(
    help="Generate, locate and plot sensor networks.", no_args_is_help=True, rich_markup_mode=None
)

Truth = Annotated[Path | None, Option(help="The true positions, to measure and draw the error.")]


@app.command()
def generate(
    shape: Annotated[
        Literal["square", "word", "lattice"], Argument(help="The papers' test networks.")
    ] = "square",
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            help="Writes NAME_pairs.csv, NAME_truth.csv and NAME_anchors.csv.",
            metavar="NAME",
        ),
    ] = Path("network"),
    size: Annotated[
        int | None,
        Option(
            "--size", "-n", help="Points; for the lattice, points along an edge. [default: 500; 6]"
        ),
    ] = None,
    anchors: Annotated[
        int | None,
        Option(help="Random anchors. [default: four fixed in the square; 10 in the word]"),
    ] = None,
    radio_range: Annotated[
        float | None, Option(help="[default: 0.2 in the square; 0.1 in the word]")
    ] = None,
    noise: options.Noise = 0.1,
    seed: options.Seed = 0,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Write a test network."""
    settings = options.given(anchors=anchors, radio_range=radio_range, noise=noise, seed=seed)
    from molconf.io.tables.point_pairs import write_point_pairs
    from molconf.io.tables.points import write_points

    if shape == "lattice" and (anchors or radio_range):
        raise BadParameter("the lattice has neither anchors nor a radio range.")
    network = getattr(molconf.snl, shape)(*([size] if size is not None else []), **settings)
    problem = network.problem
    known = list(network.problem.anchors)
    parts = ("pairs", "truth", "anchors") if known else ("pairs", "truth")
    facts = {
        "points": problem.size,
        "pairs": len(problem.pairs),
        "anchors": len(known),
        "radio_range": problem.radio_range,
    }
    rows = [
        (name.capitalize().replace("_", " "), f"{value:,}")
        for name, value in facts.items()
        if value
    ]
    with planning() as plan:
        paths = [plan.unnamed(Path(f"{output}_{part}.csv")) for part in parts]
        write_point_pairs(paths[0], problem)
        write_points(paths[1], problem.labels, network.positions)
        if known:
            write_points(paths[2], [problem.labels[k] for k in known], network.positions[known])
        finish(f"Simulated {shape}", rows, facts, paths, as_json, quiet)


def _positions(path: Path, labels: Any) -> Any:
    """The rows of a table of points, in the order of `labels`."""
    from molconf.io.tables.points import read_points
    from molconf.io.text.delimited import read_table
    from molconf.io.text.files import read_text

    point_labels, points = read_points(read_table(read_text(path)))
    if labels is None:
        return point_labels, points
    number = {label: k for k, label in enumerate(point_labels)}
    if absent := [label for label in labels if label not in number]:
        raise molconf.InputError(
            f"{path} has no point {absent[0]!r}. Use the same ids in every table."
        )
    return labels, points[[number[label] for label in labels]]


@app.command()
def locate(
    pairs: Annotated[Path, Argument(help="A table i,j,distance.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="The positions. [default: PAIRS_points.csv]")
    ] = None,
    anchors: options.Anchors = None,
    radio_range: options.RadioRange = None,
    truth: Truth = None,
    dim: Annotated[
        int | None, Option(min=1, help="[default: as the anchors or the truth have, else 2]")
    ] = None,
    method: Annotated[
        Literal["sqredm", "preeedm"], Option(help="preeedm survives false distances.")
    ] = "sqredm",
    plot: options.Plot = None,
    seed: options.Seed = 0,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Locate the sensors."""
    from molconf.io.text.files import stem_of

    with planning(pairs, anchors, truth) as plan:
        check_paths(output, plot)
        output = output or plan.unnamed(Path(f"{stem_of(pairs)}_points.csv"))
        problem = molconf.read_problem(pairs, anchors=anchors, radio_range=radio_range)
        network = (
            molconf.snl.Network(problem, _positions(truth, problem.labels)[1]) if truth else None
        )
        dim = dim or next(
            (len(xyz) for xyz in problem.anchors.values()),
            network.positions.shape[1] if network else 2,
        )
        with showing_progress(quiet) as progress:
            result = molconf.embed(problem, dim, method, seed, progress=progress)
        deliver(str(pairs), result, output, plot, as_json, quiet, network)


@app.command()
def plot(
    points: Annotated[Path, Argument(help="A table id,x,y.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="The drawing. [default: POINTS.png]")
    ] = None,
    anchors: options.Anchors = None,
    truth: Truth = None,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Draw positions, with lines to the true ones."""
    from molconf.report.canvas import figure
    from molconf.report.points import draw_points, label_points

    with planning(points, anchors, truth) as plan:
        check_paths(None, output)
        output = output or plan.unnamed(points.with_suffix(".png"))
        labels, xyz = _positions(points, None)
        known = set(_positions(anchors, None)[0]) if anchors else set()
        canvas = figure(6, 5.6)
        marked = [k for k, label in enumerate(labels) if label in known]
        true_places = _positions(truth, labels)[1] if truth else None
        label_points(draw_points(canvas, (1, 1, 1), xyz, marked, true_places), xyz, labels)
        save_plot(canvas, output)
        finish(str(points), [], {}, [output], as_json, quiet)
