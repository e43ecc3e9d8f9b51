"""XEASY's peak lists and shift lists (.peaks and .prot), which CYANA and CARA use too."""

import re
import statistics
from collections.abc import Sequence
from math import nan
from string import ascii_letters
from typing import Any

from molconf import _limits
from molconf.chemistry.sequence import Chains
from molconf.experiment.mention import Mention
from molconf.experiment.spectra import MOST_AXES, Axis, Peak, Shift
from molconf.experiment.statements import Statements
from molconf.io.spectra import values
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.numbers import BadCell, is_number, is_whole, read_whole
from molconf.io.text.rows import (
    Row,
    mostly,
    opening_rows,
    read_each,
    split_rows,
    untitled_cells,
    without_title,
)

_NAMED = re.compile(r"[A-Za-z][^.]*+\.[A-Za-z]?-?\d++")
_RESIDUE = re.compile(r"([A-Za-z]?)(-?\d++)")
_PEAK_FORM = "a peak needs its number, shifts, colour, type, volume and the volume's error."


def _label(words: Sequence[str], axes: int) -> tuple[Any, ...]:
    """Atom numbers, or names such as HA.12."""

    def atom(word: str) -> Any:
        if _NAMED.fullmatch(word):
            name, resnum = word.rsplit(".", 1)
            return Mention("", resnum.lstrip(ascii_letters), "", values.atom_name(name))
        return max(int(word), 0) or None if is_whole(word) else None

    return tuple(map(atom, [*words, *"0" * axes][:axes]))


def axes_in(words: Sequence[str]) -> int:
    """Return how many axes a peak's line has, or 0. A letter follows its shifts and colour."""
    for axes in range(2, min(MOST_AXES, len(words) - 3) + 1):
        if re.fullmatch(r"[A-Za-z?]", words[axes + 2]) and is_whole(words[axes + 1]):
            return axes if is_whole(words[0]) and all(map(is_number, words[1 : axes + 1])) else 0
    return 0


def is_further_label(words: Sequence[str]) -> bool:
    """Return whether a line holds a further assignment of the peak above, as CYANA writes."""
    first_words = [word for word in words[:MOST_AXES] if word[:1] != "#"][:2]
    atoms = all(is_whole(word) or word == "-" or _NAMED.fullmatch(word) for word in first_words)
    return (
        len(first_words) == 2
        and atoms
        and not axes_in(words)
        and not any("." in w and is_number(w) for w in words[:MOST_AXES])
    )


def _headings(rows: Sequence[Row]) -> list[list[str]]:
    return [" ".join(row.words)[1:].split() or [""] for row in rows if row.is_comment]


def _read_peaks(text: Text, _: Chains | None) -> Statements:
    values.require_few_lines(text, 5 * _limits.PEAKS, "peaks")
    file = Statements(text.source, "XEASY")
    every = split_rows(text)
    peaks = list[Peak]()
    rows = untitled_cells(every)
    whole = [row for row in rows if axes_in(row.cells)]
    axes = statistics.mode([axes_in(row.cells) for row in whole] or [2])
    short = statistics.mode([len(row.cells) for row in whole] or [0]) <= axes + 4

    places: dict[tuple[object, ...], int] = {}

    def read(row: Row) -> None:
        cells = row.cells
        if is_further_label(cells) and peaks:
            peaks[-1] = peaks[-1]._replace(labels=(*peaks[-1].labels, _label(cells, axes)))
            return
        position = cells[1 : axes + 1]
        rest = cells[axes + 3 :]
        at = values.read_position(position)
        # The error tells a lost volume from a whole row, so a list that has errors needs them.
        has_error = len(rest) > 1 and (is_number(rest[1]) or rest[1].lower() in ("", "nan"))
        if axes_in(cells) != axes or not rest or not (short or has_error):
            raise BadCell(f"{_PEAK_FORM} Complete it.")
        volume = values.read_intensity(rest[0], position)
        label = _label(rest[4:], axes)
        labels = (label,) if any(label) else ()
        peak = Peak(int(cells[0]), row.line, at, volume, nan, labels)
        # A peak may stand on a whole line for each of its assignments.
        place = places.setdefault((peak.id, at, rest[0]), len(peaks))
        if place < len(peaks):
            peaks[place] = peaks[place]._replace(labels=(*peaks[place].labels, *labels))
        else:
            peaks.append(peak)

    read_each(without_title(rows), read, file.broken)
    if not rows:
        file.broken.append((1, "this list has no peaks. Leave it out."))
    headings = _headings(every)
    names = {words[1]: words[2] for words in headings if words[0].upper() == "INAME" and words[2:]}
    kind = next((w[1] for w in headings if w[0].upper() == "SPECTRUM" and w[1:]), "")
    stated = [Axis(values.element_in(names[axis])) for axis in sorted(names)]
    values.add_peaks(file, peaks, stated, experiment=kind, text=text.content)
    return file


def _is_peak_list(text: Text) -> bool:
    opening = [" ".join(words).lower() for words in _headings(opening_rows(text)[:5])]
    if any(line.startswith("number of dimensions") for line in opening):
        return True
    return any(axes_in(row.words) for row in opening_rows(text)[:8]) and mostly(
        text, lambda words: bool(axes_in(words)) or is_further_label(words)
    )


def _is_shift(words: Sequence[str]) -> bool:
    if len(words) < 5 or not (is_whole(words[0]) and words[3][:1].isalpha()):
        return False
    return is_number(words[1]) and is_number(words[2]) and bool(_RESIDUE.fullmatch(words[4]))


def _read_shift(row: Row) -> Shift:
    number, value, error, name, residue, resname, *_ = *row.cells, *[""] * 6
    if not (found := _RESIDUE.fullmatch(residue)) or not name[:1].isalpha():
        raise BadCell("a shift needs its number, value, error, atom and residue. Complete it.")
    resname = resname.upper() if re.fullmatch("[A-Za-z]{3}", resname) else ""
    atom = Mention(found[1], found[2], resname, values.atom_name(name))
    return values.read_shift(atom, row.line, value, error, number=read_whole(number, "its number"))


def _read_shifts(text: Text, _: Chains | None) -> Statements:
    values.require_few_lines(text, _limits.SHIFTS, "shifts")
    # CYANA's names for atoms differ from others', and the format's name selects them.
    file = Statements(text.source, "CYANA")
    rows = without_title(untitled_cells(split_rows(text)))
    values.add_shifts(file, read_each(rows, _read_shift, file.broken), text=text.content)
    return file


PEAKS = Format("XEASY peaks", "spectra", _is_peak_list, _read_peaks)
SHIFTS = Format("XEASY shifts", "spectra", lambda text: mostly(text, _is_shift), _read_shifts)
