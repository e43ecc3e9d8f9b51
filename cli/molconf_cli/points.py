"""What embed, sphere and snl do with a result."""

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


def check_paths(output: Path | None, plot: Path | None, inputs: list[Any]) -> None:
    from molconf.io.text.files import check_outputs

    check_outputs([output, plot], inputs)
    if output is not None and output.suffix.lower() in _NOT_TABLES:
        raise molconf.InputError(f"{output}: points are written as CSV. End the name in .csv.")
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise molconf.InputError(f"{plot}: a plot's name must end in {', '.join(_PICTURES)}.")


def save_plot(canvas: Any, path: Path) -> None:
    from molconf.io.text.files import writing

    with writing(path) as scratch:
        canvas.savefig(scratch)


def deliver(
    title: str,
    result: "molconf.Result",
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    quiet: bool,
    network: Any = None,
) -> None:
    """Write, draw and print. A `network` brings the true positions."""
    from molconf.io.tables.points import write_points

    facts = result.summary()
    if output:
        write_points(output, result.problem.labels, result.coordinates)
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
