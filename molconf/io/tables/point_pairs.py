"""Tables of point pairs: i, j, then distance and/or lower, upper, and an optional weight."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from molconf.edm.problem import Problem
from molconf.io.text.delimited import Table, column_names, write_table
from molconf.io.text.files import FilePath, Text
from molconf.numerics.arrays import Floats

VALUES = ("distance", "lower", "upper", "weight")
_BLOCK = 2**20  # characters


def read_point_pairs(table: Table, header: int, measure: str = "distance") -> Problem:
    """`measure` is another name that the distance column may have."""
    columns, lines = table.columns(header, ("i", "j", measure, *VALUES))
    if measure in columns:
        columns["distance"] = columns.pop(measure)
    ends = columns["i"] + columns["j"]
    if "" in ends:
        raise table.text.error(
            lines[ends.index("") % len(lines)], "a point's id is blank. Fill it in."
        )
    spelt = {label: plain_label(label) for label in set(ends)}
    labels = sorted_labels(set(spelt.values()))
    number = {label: k for k, label in enumerate(labels)}
    pairs = np.array([number[spelt[label]] for label in ends]).reshape(2, -1).T
    values = read_values(table, header, columns, lines)
    return Problem(pairs, labels=labels, source=table.text.source, lines=lines, **values)


def read_plain_pairs(text: Text) -> Problem | None:
    """Read a large table of nothing but numbers, a block at a time. Return None for any other."""
    content = text.content
    start = text.content.find("\n") + 1
    delimiter = next((mark for mark in ",;\t " if mark in content[:start]), ",")
    names = column_names(content[:start].strip().split(delimiter))
    if (
        len(content) < _BLOCK
        or names[:2] != ["i", "j"]
        or len({*names[2:]} & {*VALUES}) != len(names) - 2
    ):
        return None
    columns = np.dtype([(name, "i8" if name in "ij" else "f8") for name in names])
    blocks = []
    while start < len(content):
        end = content.find("\n", start + _BLOCK) + 1 or len(content)
        block = content[start:end]
        start = end
        if re.search(rf"[^-+.eE0-9\n{delimiter}]|\n\n|[\n{delimiter}]0[0-9]", block):
            return None
        try:
            blocks.append(np.loadtxt(io.StringIO(block), columns, delimiter=delimiter, ndmin=1))
        except ValueError:
            return None
    values: dict[str, Any] = {
        name: np.concatenate([rows[name] for rows in blocks]) for name in names
    }
    del blocks
    ids = np.union1d(np.unique(values["i"]), np.unique(values["j"]))
    pairs = np.stack([np.searchsorted(ids, values.pop(end)) for end in "ij"], axis=1)
    return Problem(
        pairs, labels=ids.tolist(), source=text.source, lines=np.arange(2, len(pairs) + 2), **values
    )


def plain_label(label: str) -> str:
    """Undo a spreadsheet's 7.0 for 7."""
    return re.sub(r"^(-?[0-9]+)[.,]0+$", r"\1", label)


def sorted_labels(labels: Iterable[str]) -> list[str]:
    """Whole numbers in numerical order, then the rest.

    >>> sorted_labels(["b", "10", "9"])
    ['9', '10', 'b']
    """
    return sorted(
        labels, key=lambda k: (0, int(k), k) if re.fullmatch(r"[-+]?[0-9]{1,18}", k) else (1, 0, k)
    )


def read_values(
    table: Table, header: int, columns: Mapping[str, Sequence[str]], lines: Sequence[int]
) -> dict[str, Any]:
    """Return the columns of distances, limits and weights that the table has."""
    if not {"distance", "lower", "upper"} & set(columns):
        raise table.text.error(
            table.lines[header], "there is no column distance, lower or upper. Name at least one."
        )
    values = {name: table.numbers(columns[name], lines, name) for name in VALUES if name in columns}
    for name, column in values.items():
        for k in np.flatnonzero(np.isnan(column)).tolist():
            if columns[name][k].lower().lstrip("+-") == "nan":
                raise table.text.error(
                    lines[k],
                    f"{name} is NaN. Give a number, leave the cell blank, or remove the row.",
                )
    return values


def value_columns(
    distance: Floats, lower: Floats, upper: Floats, weight: Floats
) -> dict[str, list[float]]:
    """Return the columns that say something."""
    bounded = bool(lower.any() or np.isfinite(upper).any())
    wanted = (np.isfinite(distance).any(), bounded, bounded, (weight != 1).any())
    return {
        name: column.tolist()
        for name, column, used in zip(VALUES, (distance, lower, upper, weight), wanted)
        if used
    }


def write_point_pairs(path: FilePath, problem: Problem) -> None:
    """Write a problem as CSV, with a row for each pair."""
    values = value_columns(problem.distance, problem.lower, problem.upper, problem.weight)
    ends = ([problem.labels[point] for point in side] for side in problem.pairs.T)
    write_table(path, ["i", "j", *values], zip(*ends, *values.values()))
