"""Tables of points: id, x, y[, z, x4, x5 ...]."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from molconf._errors import InputError
from molconf.io.tables.point_pairs import plain_label
from molconf.io.text.delimited import Table, write_table
from molconf.io.text.files import FilePath
from molconf.numerics.arrays import Floats


def _axes(dim: int) -> list[str]:
    return [*"xyz", *(f"x{k}" for k in range(4, dim + 1))][:dim]


def points_header(table: Table) -> int | None:
    """Return the index of the row of headings if a table lists coordinates, or else None.

    A matrix may label its points x and y too, but then its first column repeats them.
    """
    header = table.header_with("id", "x")
    header = table.header_with("x", "y") if header is None else header
    if header is None or {"x", "y"} <= {row[0].lower() for row in table.rows[header + 1 :]}:
        return None
    return header


def read_points(table: Table) -> tuple[list[str], Floats]:
    """Return the points' labels, and their coordinates as (points, dim)."""
    header = points_header(table)
    if header is None:
        raise InputError(
            f"{table.text.source} is not a table of points. It needs the header id,x,y or id,x,y,z."
        )
    axes = _axes(len(table.rows[header]))
    columns, lines = table.columns(header, ("id", "label", "name", *axes))
    points = np.transpose(
        [table.numbers(columns[axis], lines, axis) for axis in axes if axis in columns]
    )
    if not np.isfinite(points).all():
        raise table.text.error(
            lines[np.isfinite(points).all(1).argmin()],
            "a coordinate is missing or infinite. Fill it in.",
        )
    stated_labels = next(
        (columns[name] for name in ("id", "label", "name") if name in columns), None
    )
    labels = list(map(plain_label, stated_labels or map(str, range(len(points)))))
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise table.text.error(
            lines[labels.index(label)],
            f"the id {label!r} is used {count} times. Make the ids differ.",
        )
    return labels, points


def write_points(path: FilePath, labels: Sequence[str], points: Floats) -> None:
    """Write labelled points (points, dim) as CSV, with a row for each."""
    rows = ([label, *point] for label, point in zip(labels, points.tolist()))
    write_table(path, ["id", *_axes(points.shape[1])], rows)
