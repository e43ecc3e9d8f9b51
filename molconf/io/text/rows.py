"""Rows of cells, for the formats that programs align with blanks and spreadsheets delimit.

An empty cell keeps its place. Where blanks alone part the cells, a short row is placed by how its
words line up with the titles, or else is refused: no value slides into another column.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

from molconf.io.text.delimited import delimiter_of
from molconf.io.text.files import Text
from molconf.io.text.numbers import BadCell

_WORD = re.compile(r"\{[^{}]*+\}|\S+")  # NMRView keeps a cell together with braces
_SAMPLE_SIZE = 20_000  # characters that are read to tell the format
_MOST_ROWS = 0.8  # the share of the rows that must have its form
_LONGEST = 10_000  # characters of a line
_ALIGNED = 3  # characters between the ends of a word and of its title
_Value = TypeVar("_Value")


class Row(NamedTuple):
    """One line. `ends` says where each cell ends, if blanks alone part them."""

    line: int
    cells: list[str]
    ends: list[int]

    @property
    def words(self) -> list[str]:
        """Without the empty cells."""
        return self.cells if self.ends else [w for cell in self.cells for w in _WORD.findall(cell)]

    @property
    def is_comment(self) -> bool:
        return self.words[0][0] in "#!"

    def merging(self, first: int, last: int) -> "Row":
        """With these cells as one."""
        cells = [
            *self.cells[:first],
            " ".join(self.cells[first : last + 1]),
            *self.cells[last + 1 :],
        ]
        return Row(self.line, cells, self.ends[:first] + self.ends[last:])


def split_rows(text: Text) -> list[Row]:
    """Return every line that is not blank, comments too."""
    lines = [line[:_LONGEST] for line in text.content.split("\n")]
    data = [line for line in lines[:400] if line.strip() and line.lstrip()[0] not in "#!"]
    delimiter = delimiter_of(data or [""])
    rows = []
    for number, line in enumerate(lines, 1):
        if delimiter != " " and delimiter in line:
            row = Row(
                number, [c.strip() for c in next(csv.reader([line], delimiter=delimiter))], []
            )
        else:
            found = list(_WORD.finditer(line))
            row = Row(number, [word[0] for word in found], [word.end() for word in found])
        if any(row.cells):
            rows.append(row)
    return rows


def with_cells(line: str, row: Row, cells: Mapping[int, str]) -> str:
    """Return the `line` that `row` was split from, with other text in some of its columns.

    A cell beyond the last is appended. Where blanks part the cells, each keeps its right edge.
    """
    if not row.ends:
        delimiter = max(",;\t|", key=line.count)
        raw_cells = next(csv.reader([line], delimiter=delimiter))
        raw_cells += [""] * (max(cells) + 1 - len(raw_cells))
        buffer = io.StringIO()
        written = [cells.get(column, cell) for column, cell in enumerate(raw_cells)]
        csv.writer(buffer, delimiter=delimiter, lineterminator="").writerow(written)
        return buffer.getvalue()
    added = "".join(f" {cells[column]}" for column in sorted(cells) if column >= len(row.ends))
    line = line[: row.ends[-1]] + added + line[row.ends[-1] :]
    for column in sorted((k for k in cells if k < len(row.ends)), reverse=True):
        end = row.ends[column]
        start = row.ends[column - 1] + 1 if column else 0
        has_room = end - start > len(row.cells[column])
        line = line[:start] + cells[column].rjust(end - start if has_room else 0) + line[end:]
    return line


def opening_rows(text: Text) -> list[Row]:
    """Return the first rows, which are enough to rule out most formats."""
    return _opening_rows(
        text.content[:_SAMPLE_SIZE].rpartition("\n")[0]
        if len(text.content) > _SAMPLE_SIZE
        else text.content
    )


@lru_cache(maxsize=2)
def _opening_rows(opening: str) -> list[Row]:
    return split_rows(Text(opening, ""))


def mostly(text: Text, fits: Callable[[list[str]], bool]) -> bool:
    """Return whether the words of nearly all rows fit, apart from comments and a title."""

    def enough(rows: list[Row]) -> bool:
        found = [fits(row.words) for row in rows if not row.is_comment]
        found = found[found.index(True) :] if True in found[:4] else found
        return bool(found) and sum(found) >= _MOST_ROWS * len(found)

    return enough(opening_rows(text)) and (
        len(text.content) <= _SAMPLE_SIZE or enough(split_rows(text))
    )


def untitled_cells(rows: Sequence[Row]) -> list[Row]:
    """Return the rows of a format with fixed columns,
    less comments and columns that are all empty.
    """
    rows = [row for row in rows if not row.is_comment]
    filled = {k for row in rows if not row.ends for k, cell in enumerate(row.cells) if cell}
    widths = sorted(len(row.words) for row in rows)
    found = []
    for row in rows:
        cells = row.words
        # Tabs may also be there to align, so a row that lacks nothing is read by its words.
        if not row.ends and len(cells) < widths[len(widths) // 2]:
            filled_cells = (cell for k, cell in enumerate(row.cells) if k in filled)
            cells = [word for cell in filled_cells for word in _WORD.findall(cell) or [""]]
        end = next((k for k, cell in enumerate(cells) if cell[:1] == "#"), len(cells))
        found.append(Row(row.line, cells[:end], row.ends[:end]))
    return found


def without_title(rows: list[Row]) -> list[Row]:
    """Less the opening lines that do not begin with a digit, as the rows of these formats do."""
    data = (k for k, row in enumerate(rows[:4]) if re.match(r"(\w:)?-?\d", "".join(row.cells)))
    return rows[next(data, 0) :]


def cells_under(titles: Row, row: Row, needed: int) -> list[str]:
    """Return a cell for each title.

    The first `needed` columns cannot be left off the end of a row.
    """
    cells = row.cells
    width = len(titles.cells)
    if not row.ends and not titles.ends:
        if len(cells) < needed or any(cells[width:]):
            raise BadCell(_miscounted(len(cells), width))
        return (cells + [""] * width)[:width]
    cells = row.words
    if len(cells) > width and needed == width:
        raise BadCell(_miscounted(len(cells), width))
    if len(cells) >= needed:
        return (cells + [""] * width)[:width]
    placed = [""] * width
    for cell, end in zip(cells, row.ends if titles.ends else ()):
        column = min(range(width), key=lambda k: abs(titles.ends[k] - end))
        if abs(titles.ends[column] - end) <= _ALIGNED:
            placed[column] = cell
    if sum(map(bool, placed)) < len(cells) or len(cells) >= row.ends[-1] - sum(map(len, cells)) - 1:
        raise BadCell(_miscounted(len(cells), width))
    return placed


def _miscounted(cells: int, titles: int) -> str:
    return f"there are {cells} cells under {titles} titles. Mark an empty cell with a full stop."


def read_each(
    rows: Iterable[Row], read: Callable[[Row], _Value], broken: list[tuple[int, str]]
) -> list[_Value]:
    """Return what `read` makes of each row. A row that it refuses is added to `broken`."""
    values = []
    for row in rows:
        try:
            values.append(read(row))
        except BadCell as fault:
            broken.append((row.line, str(fault)))
    return values


def short_rows(counts: Mapping[int, int]) -> dict[int, str]:
    """From each line's number of cells, the lines that have fewer than both their neighbours.

    In a format whose last columns are optional, such a row has lost a cell and reads as another.
    """
    fault = "this row has fewer cells than the rows around it. Complete it."
    return {
        line: fault
        for line, count in counts.items()
        if counts.get(line - 1, 0) == counts.get(line + 1, 0) > count
    }
