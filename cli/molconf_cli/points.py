"""What embed, sphere and snl do with a result."""

import io
from pathlib import Path
from typing import Any

import molconf
from molconf_cli.terminal import finish

_PICTURES = (".png", ".svg", ".pdf")
_NOT_TABLES = (
    *_PICTURES,
    ".xlsx",
    ".xls",
    ".ods",
    ".pdb",
    ".cif",
    ".npy",
    ".npz",
    ".h5",
    ".json",
    ".html",
)


def check_paths(output: Path | None, plot: Path | None) -> None:
    """Add the outputs that the user named to the current plan, if their suffixes suit them."""
    from molconf.io.outputs.plan import current_plan

    current_plan().named(output, plot)
    if output is not None and output.suffix.lower() in _NOT_TABLES:
        raise molconf.InputError(f"{output}: points are written as CSV. End the name in .csv.")
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise molconf.InputError(f"{plot}: a plot's name must end in {', '.join(_PICTURES)}.")


def save_plot(canvas: Any, path: Path) -> None:
    """Write a matplotlib figure in the format that the suffix names."""
    from molconf.io.outputs.plan import write_bytes

    picture = io.BytesIO()
    canvas.savefig(picture, format=path.suffix[1:].lower())
    write_bytes(path, picture.getvalue())


def deliver(
    title: str,
    result: "molconf.Result",
    output: Path,
    plot: Path | None,
    as_json: bool,
    quiet: bool,
    network: Any = None,
) -> None:
    """Write, draw and print. A `network` brings the true positions."""
    from molconf.io.outputs.rescue import rescuing
    from molconf.io.tables.points import write_points

    def save(path: Path) -> None:
        write_points(path, result.problem.labels, result.coordinates)

    facts = result.summary()
    with rescuing(save, "points.csv", "the points are in"):
        save(output)
        if plot:
            save_plot(molconf.plot(result, truth=network and network.positions), plot)
    before = facts.get("unrefined_stress")
    steps = (
        f"{result.iterations} iterations, {'then refined' if before is not None else result.stop}"
    )
    rows = [
        ("Points", "{points:,} in {dim} dimensions, from {pairs:,} pairs".format(**facts)),
        ("Run", f"{result.method}, {steps}, {result.seconds:.2f} s"),
        (
            "Stress",
            f"{facts['stress']:.6g}" + (f"; {before:.6g} before refinement" if before else ""),
        ),
    ]
    if network:
        facts["rmsd"] = network.error(result.coordinates)
        rows.append(("RMSD", f"{facts['rmsd']:.3g}"))
    if result.radius is not None:
        rows.append(("Radius", f"{result.radius:.6g}"))
    if facts["largest_violation"]:
        rows.append(("Bounds", f"largest violation {facts['largest_violation']:.3g}"))
    for label, key in (("Outliers", "outliers"), ("Loose", "loose_points")):
        if facts[key]:
            rows.append((label, f"{len(facts[key]):,}, such as {facts[key][0]} (--json lists all)"))
    finish(title, rows, facts, [output, plot], as_json, quiet)
