"""Matrices: square or triangular, with or without labels."""

from collections import Counter
from itertools import product

import numpy as np

from molconf._errors import InputError
from molconf.io.text.delimited import Table
from molconf.io.text.numbers import MISSING, is_number
from molconf.numerics.arrays import Floats

_TITLE_ROWS = 6


def read_matrix(table: Table) -> tuple[list[str] | None, Floats]:
    """Return the labels, if any, and the entries, with NaN for the missing."""
    if phylip := _read_phylip(table):
        return phylip
    for first in range(min(_TITLE_ROWS, len(table.rows))):
        for headed, labelled in product((True, False), repeat=2):
            if found := _read_as(table, first, headed, labelled):
                return found
        title = [cell for cell in table.rows[first] if cell]
        if sum(map(is_number, title)) > len(title) / 2 and not (
            len(title) == 1 and title[0].isdigit()
        ):
            break
    top = table.rows[0][1:]
    side = [row[0] for row in table.rows[1:]]
    if (
        len(top) == len(side)
        and not table.rows[0][0]
        and (other := [p for p in zip(side, top) if p[0] != p[1]])
    ):
        raise table.text.error(
            table.lines[0],
            "the row labels ({}) and the column labels ({}) differ. Make them the same.".format(
                *other[0]
            ),
        )
    widths = Counter(map(len, table.rows))
    usual = widths.most_common(1)[0][0]
    odd = next((line for row, line in zip(table.rows, table.lines) if len(row) != usual), None)
    raise InputError(
        f"{table.text.source}{f', line {odd}' if odd else ''}: {len(table.rows)} rows of"
        f" {'mostly ' if odd else ''}{usual} cells are not a square or triangular matrix, and no"
        " header names the columns. Check for lost rows or cells, or add a header such as"
        " i,j,distance or i,j,lower,upper."
    )


def _read_phylip(table: Table) -> tuple[list[str], Floats] | None:
    """Read PHYLIP's layout: the number of points, then a label and distances for each.

    A row may run on over several lines. None means that the table is not of this kind.
    """
    (count, *others), *rows = [" ".join(row).split() for row in table.rows]
    if others or not count.isdigit() or not 1 < (size := int(count)) <= len(rows):
        return None
    steps = range(size)
    layouts = (  # the first column and the length of each row
        [(0, size) for _ in steps],
        [(0, k) for k in steps],
        [(0, k + 1) for k in steps],
        [(k + 1, size - k - 1) for k in steps],
        [(k, size - k) for k in steps],
    )
    for layout in layouts:
        found = _phylip_rows(list(zip(table.lines[1:], rows)), [length for _, length in layout])
        labels = [label for label, _, _ in found]
        # Unlabelled rows have as many cells, but their first cells are decimals or repeat.
        are_labels = not any(is_number(one) and not one.isdigit() for one in labels)
        if len(set(labels)) == size and are_labels and labels[0] != "0":
            matrix = np.full((size, size), np.nan)
            for row, (first, length), (_, line, cells) in zip(matrix, layout, found):
                row[first : first + length] = table.numbers(cells, [line] * length, "an entry")
            return labels, matrix
    return None


def _phylip_rows(
    lines: list[tuple[int, list[str]]], lengths: list[int]
) -> list[tuple[str, int, list[str]]]:
    """Return each row's label, line and cells; nothing if the lines do not fit the `lengths`."""
    rows = []
    waiting = lines[::-1]
    for length in lengths:
        if not waiting:
            return []
        line, words = waiting.pop()
        end = next((k for k, word in enumerate(words) if k and _is_value(word)), len(words))
        cells = words[end:]
        while len(cells) < length and waiting:
            cells = cells + waiting.pop()[1]
        if len(cells) != length or not all(map(_is_value, cells)):
            return []
        rows.append((" ".join(words[:end]), line, cells))
    return [] if waiting else rows


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in MISSING


def _read_as(
    table: Table, first: int, headed: bool, labelled: bool
) -> tuple[list[str] | None, Floats] | None:
    """Return the matrix under one guess at its layout, or None if the guess does not fit."""
    rows = table.rows[first + headed :]
    lines = table.lines[first + headed :]
    if len(rows) < 2:
        return None
    labels = [row[0] for row in rows] if labelled else None
    heading = [cell for cell in table.rows[first] if cell][-len(rows) :] if headed else None
    named = not all(map(_is_value, heading or labels or ["0"]))
    if heading and labels:
        same = sorted(map(str.lower, heading)) == sorted(map(str.lower, labels))
        corner = table.rows[first][0] if len(table.rows[first]) > len(rows) else ""
        named = same and (named or not is_number(corner))
    if (headed or labelled) and not named:
        return None
    if (heading and len(heading) != len(rows)) or (
        not labelled and not all(_is_value(row[0]) for row in rows)
    ):
        return None
    cells = [row[labelled:] for row in rows]
    if sum(not _is_value(cell) for cell in cells[0][:50]) > 1:
        return None
    layout = _layout(cells, fixed_size=headed or labelled)
    if layout is None:
        return None
    size, starts = layout
    matrix = np.full((size, size), np.nan)
    for row, line, (at, column) in zip(cells, lines, starts):
        values = table.numbers(row[:size], [line] * size, "an entry")
        matrix[at, column : column + len(values)] = values
    if heading and labels and [k.lower() for k in heading] != [k.lower() for k in labels]:
        order = {name.lower(): k for k, name in enumerate(heading)}
        matrix = matrix[:, [order[name.lower()] for name in labels]]
    names = labels or heading
    if names and len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise table.text.error(
            table.lines[first], f"the label {repeated!r} is used twice. Make the labels differ."
        )
    return names, matrix


def _layout(cells: list[list[str]], fixed_size: bool) -> tuple[int, list[tuple[int, int]]] | None:
    """Return the matrix's size, and the row and column at which each row of cells starts."""
    count = len(cells)
    widths = [len(row) for row in cells]
    steps = list(range(count))
    if len(set(widths)) == 1 and widths[0] >= count and not any(any(row[count:]) for row in cells):
        return count, [(k, 0) for k in steps]
    for lower, ragged in ((True, widths), (False, widths[::-1])):
        edge = {row[-1 if lower else 0] for row in cells if row}
        with_diagonal = fixed_size or len(edge) == 1
        if ragged == [k + 1 for k in steps] and with_diagonal:
            return count, [(k, 0 if lower else k) for k in steps]
        if ragged == steps or ragged == [k + 1 for k in steps]:
            extra = ragged[0]  # without labels, the empty row of the triangle is not written
            return count + extra, [(k + extra, 0) if lower else (k, k + 1) for k in steps]
    return None
