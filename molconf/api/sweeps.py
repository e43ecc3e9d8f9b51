"""The table and the plot of all the batches in one folder."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from molconf.io.outputs.plan import current_plan, write_bytes
from molconf.io.text.delimited import write_table

Row = dict[str, Any]

_RESULTS = {"status", "model", "atoms", "rmsd", "violations", "converged", "seconds", "message"}


def write_summary(
    path: Path, columns: Sequence[str], rows: list[Row], records: Sequence[Path]
) -> None:
    """Write the `rows`, after those that earlier batches left beside their own `records`.

    A setting that is not among the `columns` gets one. If any was varied, a plot is written too.
    """
    rows = [*_earlier_rows(path.parent, {record.name for record in records}), *rows]
    columns = list(dict.fromkeys([*columns, *(name for row in rows for name in row)]))
    write_table(path, columns, ([_cell(row.get(name)) for name in columns] for row in rows))
    measured = [row for row in rows if row.get("rmsd") is not None]
    settings = [name for name in columns if name not in _RESULTS]
    varied = [name for name in settings if len({_cell(row.get(name)) for row in measured}) > 1]
    if varied:
        from molconf.report.sweep import sweep_plot

        labelled = [{name: _cell(row.get(name)) for name in (*varied, "rmsd")} for row in measured]
        write_bytes(
            current_plan().unnamed(path.with_name("sweep.png")), sweep_plot(labelled, varied)
        )


def _earlier_rows(folder: Path, own: set[str]) -> Iterator[Row]:
    for path in sorted(folder.glob("*.json")):
        with suppress(OSError, ValueError, TypeError, KeyError):
            if path.name not in own and path.with_suffix(".cif").exists():
                yield dict(json.loads(path.read_text("utf-8"))["row"])


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value
