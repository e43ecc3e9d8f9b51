"""The peak lists of NMRView (.xpk) and NMRFx (.xpk2), and their shift lists (ppm.out)."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from math import nan

from molconf import _limits
from molconf.chemistry.sequence import Chains
from molconf.experiment.mention import Mention
from molconf.experiment.spectra import Axis, Shift
from molconf.experiment.statements import Statements
from molconf.io.spectra import values
from molconf.io.spectra.peak_tables import Labels, Layout, column_of, read_peak_table
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.numbers import BadCell, is_number, is_whole, read_number
from molconf.io.text.rows import (
    Row,
    mostly,
    opening_rows,
    read_each,
    split_rows,
    untitled_cells,
    without_title,
)

_ATOM = re.compile(r"(?:([A-Za-z]):)?[A-Za-z]{0,3}(-?\d++)\.([A-Za-z]\S*+)")


def _labels(cells: Sequence[str]) -> Labels | None:
    """A cell may name several atoms; those in the same place on each axis belong together."""
    named = []
    for cell in cells:
        found = [_ATOM.fullmatch(word) for word in cell.strip("{}").split() if word != "?"]
        if not all(found):
            return None
        named.append([Mention(f[1] or "", f[2], "", values.atom_name(f[3])) for f in found if f])
    return tuple(zip_longest(*named))


def _is_header(row: Row) -> bool:
    return sum(word.endswith(".P") for word in row.words) > 1


def _axis(label: str, hertz: str, frequency: str) -> Axis:
    width, field = (
        read_number(w) if is_number(w := cell.strip("{} ")) else nan for cell in (hertz, frequency)
    )
    return Axis(values.element_in(label), width / field if field else nan, frequency=field)


def _axes(head: Sequence[Row], labels: Sequence[str]) -> list[Axis]:
    """NMRView has a line of widths and one of frequencies; NMRFx has a table with a row an axis."""
    for k, row in enumerate(head):
        if {"code", "sf", "sw"} <= set(row.cells):
            rows = [dict(zip(row.cells, later_row.cells)) for later_row in head[k + 1 :]]
            return [
                _axis(*(peak_row.get(tag, "") for tag in ("code", "sw", "sf"))) for peak_row in rows
            ]
    if len(head) >= 5 and len(head[-1].words) == len(head[-2].words) == len(labels):
        return list(map(_axis, labels, head[-2].words, head[-1].words))
    return [Axis(values.element_in(label)) for label in labels]


def _read_peaks(text: Text, _: Chains | None) -> Statements:
    values.require_few_lines(text, _limits.PEAKS, "peaks")
    file = Statements(text.source, "NMRView")
    rows = split_rows(text)
    first = next(k for k, row in enumerate(rows) if _is_header(row))
    titles = rows[first]
    if titles.cells[0] not in ("id", ""):  # NMRView's number has no title
        titles = Row(titles.line, ["id", *titles.cells], ([0, *titles.ends] if titles.ends else []))
    labels = [title[:-2] for title in titles.cells if title.endswith(".P")]
    layout = Layout(
        [k for k, title in enumerate(titles.cells) if title.endswith(".P")],
        [
            titles.cells.index(name) if (name := f"{label}.L") in titles.cells else None
            for label in labels
        ],
        _labels,
        number=0,
        first=0,
        status=column_of(titles, "stat", "status"),
        kind=column_of(titles, "type"),
    )
    read_peak_table(
        file, titles, rows[first + 1 :], layout, _axes(rows[:first], labels), text=text.content
    )
    return file


def _is_shift(words: list[str]) -> bool:
    return len(words) > 1 and bool(_ATOM.fullmatch(words[0])) and is_number(words[1])


def _read_shifts(text: Text, _: Chains | None) -> Statements:
    values.require_few_lines(text, _limits.SHIFTS, "shifts")
    file = Statements(text.source, "NMRView")
    rows = without_title(untitled_cells(split_rows(text)))
    coded = sum(len(row.cells) > 2 for row in rows) > len(rows) / 2

    def read(row: Row) -> Shift:
        found = _ATOM.fullmatch(row.cells[0])
        if (
            not found
            or len(row.cells) < 2
            or (coded and len(row.cells) == 2 and is_whole(row.cells[1]))
        ):
            raise BadCell("a shift needs residue.atom, its value and its code. Complete it.")
        atom = Mention(found[1] or "", found[2], "", values.atom_name(found[3]))
        return values.read_shift(atom, row.line, row.cells[1], ambiguity="".join(row.cells[2:3]))

    values.add_shifts(file, read_each(rows, read, file.broken))
    return file


PEAKS = Format(
    "NMRView peaks",
    "spectra",
    lambda text: any(map(_is_header, opening_rows(text)[:15])),
    _read_peaks,
)
SHIFTS = Format("NMRView shifts", "spectra", lambda text: mostly(text, _is_shift), _read_shifts)
