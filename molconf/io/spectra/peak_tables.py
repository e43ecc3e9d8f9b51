"""Peak lists whose columns have titles. Each format says what its titles mean."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from molconf._codes import Reason
from molconf.experiment.spectra import Axis, Peak
from molconf.experiment.statements import Statements
from molconf.io.spectra.values import add_peaks, read_intensity, read_position
from molconf.io.text.numbers import MISSING, is_whole, read_whole
from molconf.io.text.rows import Row, cells_under, read_each

Labels = tuple[tuple[Any, ...], ...]
_VOLUMES = ("volume", "vol")
_HEIGHTS = ("data height", "height", "fit height", "intensity", "int")
# NMRFx's flags for a solvent, an artefact, an impurity, a reference, a contaminant and water.
_NO_SIGNAL = 4 | 8 | 16 | 32 | 128 | 256
_TEXT = ("note", "notes", "comment", "comments", "details", "annotation", "")


class Layout(NamedTuple):
    """The columns of a table, counted from 0.

    Attributes:
        read_labels: Gives the assignments that the cells of `labels` state, or None if it cannot.
        number, first: The column that numbers the peaks, and the number of the first.
        status: A negative value marks a deleted peak.
        kind: NMRFx's type of peak.
        nulls: Further spellings of an empty cell.
    """

    positions: Sequence[int]
    labels: Sequence[int | None] = ()
    read_labels: Callable[[Sequence[str]], Labels | None] = lambda cells: ()
    number: int | None = None
    first: int = 1
    status: int | None = None
    kind: int | None = None
    nulls: Sequence[str] = ()


def column_of(titles: Row, *names: str) -> int | None:
    """Return the column with the first of these titles that there is, in any case."""
    plain = [cell.lower() for cell in titles.cells]
    return next((plain.index(name) for name in names if name in plain), None)


def read_peak_table(
    file: Statements,
    titles: Row,
    rows: Sequence[Row],
    layout: Layout,
    axes: Sequence[Axis] = (),
    name: str = "",
    text: str = "",
) -> None:
    """Add the rows under `titles` as one list. With its file's `text`, it can be written back."""
    volume = column_of(titles, *_VOLUMES)
    height = column_of(titles, *_HEIGHTS)
    used = [k for k in (*layout.positions, volume, height, layout.status) if k is not None]
    needed = max(k + 1 for k, title in enumerate(titles.cells) if title.lower() not in _TEXT)
    needed = needed if layout.status is None and layout.number is None else max(used) + 1
    peaks: list[Peak] = []

    def read(row: Row) -> None:
        cells = ["" if c in layout.nulls else c for c in cells_under(titles, row, needed)]
        position = [cells[k] for k in layout.positions]
        at = read_position(position)
        sizes = [read_intensity("" if k is None else cells[k], position) for k in (volume, height)]
        if layout.status is not None and read_whole(cells[layout.status], "the status") < 0:
            file.set_aside[Reason("switched_off", "peaks marked as deleted")] += 1
            return
        kind = "" if layout.kind is None else cells[layout.kind]
        if is_whole(kind) and int(kind) & _NO_SIGNAL:
            file.set_aside[Reason("switched_off", "peaks marked as artefacts or solvent")] += 1
            return
        stated = [
            "" if k is None or cells[k].lower() in MISSING else cells[k] for k in layout.labels
        ]
        labels = layout.read_labels(stated) if any(stated) else ()
        file.set_aside[Reason("unreadable", "labels that cannot be read")] += labels is None
        number = "" if layout.number is None else cells[layout.number]
        peak_id = int(number) + 1 - layout.first if is_whole(number) else len(peaks) + 1
        kept = tuple(label for label in labels or () if any(label))
        peaks.append(Peak(peak_id, row.line, at, sizes[0], sizes[1], kept))

    read_each((row for row in rows if not row.is_comment), read, file.broken)
    if not peaks and not file.broken and not name:
        file.broken.append((titles.line, "this list has no peaks under its titles. Leave it out."))
    columns = tuple(k for k in layout.labels if k is not None)
    columns = columns if len(columns) == len(layout.labels) else ()
    add_peaks(file, peaks, axes, name, text=text, label_columns=columns)
