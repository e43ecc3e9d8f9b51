"""Sparky's peak lists and resonance lists, which POKY writes too."""

import re
import statistics
from collections.abc import Sequence
from itertools import takewhile
from math import nan
from typing import Any

import gemmi

from molconf.chemistry.sequence import Chains
from molconf.experiment.spectra import MOST_AXES, Peak, PeakList
from molconf.experiment.statements import Mention, Statements
from molconf.io.spectra.rows import DECIMAL, NUMBER, add_shift, matching_rows, mostly
from molconf.io.text.files import Text
from molconf.io.text.format import Format

_HEADER = r"(?:Assignment\s+)?w1\s+w2\b"
_PEAK = re.compile(rf"\s*(?:([^\s\d.+-]\S*-\S+)\s+)?({DECIMAL}\s+{DECIMAL}(?:\s.*)?)$")
_BARE_PEAK = re.compile(rf"\s*{DECIMAL}\s+{DECIMAL}(?:\s+(?:{NUMBER}|ga|lo|bx|el))*\s*$")
_TITLES = r"Data Height|Fit Height|S/N|(?:lw|w|Dev w)\d \(hz\)|\S+"
_SHIFT = re.compile(rf"\s*([A-Za-z]{{1,3}})(-?\d+)\s+([A-Za-z]\S*)\s+\d+[A-Z]\s+({DECIMAL})")
_SHIFT_HEADER = r"Group\s+Atom"
_LARGEST_SHIFT = 250.0  # ppm


def _label(text: str, axes: int) -> tuple[Any, ...]:
    """A part without a residue, as in G16H-N-H, has that of the part before."""
    atoms: list[Mention | None] = []
    resnum = ""
    for part in text.split("-"):
        if named := re.fullmatch(r"(?:[A-Za-z]{1,3}?(\d+))?([HCNQM][A-Z]*\d*[#*%']*)", part):
            resnum = named[1] or resnum
        atoms.append(Mention("", resnum, "", named[2]) if named and resnum else None)
    return tuple([*atoms, *[None] * axes][:axes])


def _layout(text: Text, rows: Sequence[Sequence[str]]) -> tuple[int, int]:
    """The number of axes, and the column of the sizes."""
    if header := re.search(rf"^[ \t]*{_HEADER}.*", text.content, re.M | re.I):
        titles = [
            t.lower() for t in re.findall(_TITLES, header[0], re.I) if t.lower() != "assignment"
        ]
        axes = sum(bool(re.fullmatch(r"w\d", title)) for title in titles)
        wanted = [
            titles.index(t)
            for t in ("volume", "data height", "fit height", "height")
            if t in titles
        ]
        return axes, (wanted or [len(titles)])[0]

    def is_shift(word: str) -> bool:
        return bool(re.fullmatch(DECIMAL, word)) and abs(float(word)) < _LARGEST_SHIFT

    counts = [len(list(takewhile(is_shift, row[:MOST_AXES]))) for row in rows]
    axes = statistics.mode(counts or [2])
    return axes, axes


def _read_peaks(text: Text, _: Chains | None) -> Statements:
    file, peaks = Statements(text.source, "Sparky"), list[Peak]()
    rows = list(matching_rows(text, _PEAK, file, "assignment, shifts, height", _HEADER))
    # A volume is followed by the way in which it was integrated, such as "ga".
    cells = [[word for word in row[2].split() if re.fullmatch(NUMBER, word)] for _, row in rows]
    axes, column = _layout(text, cells)
    for (line, row), words in zip(rows, cells):
        if len(words) < axes:
            file.broken.append((line, f"this peak has fewer than {axes} shifts. Complete it."))
            continue
        size = float(words[column]) if column < len(words) else nan
        peaks.append(
            Peak(
                len(peaks) + 1,
                line,
                tuple(map(float, words[:axes])),
                size,
                (_label(row[1] or "", axes),),
            )
        )
    file.peak_lists.append(PeakList(text.source, "", peaks))
    return file


def _read_shifts(text: Text, _: Chains | None) -> Statements:
    file = Statements(text.source, "Sparky")
    for line, row in matching_rows(
        text, _SHIFT, file, "group, atom, nucleus, shift", _SHIFT_HEADER
    ):
        resname = (
            row[1].upper()
            if len(row[1]) == 3
            else gemmi.expand_one_letter(row[1][0].upper(), gemmi.ResidueKind.AA)
        )
        add_shift(file, Mention("", row[2], resname or "", row[3].upper()), line, float(row[4]))
    return file


def _is_peak_list(text: Text) -> bool:
    """Bare numbers could be anything, so it takes a header or assignments."""
    labelled = text.has_line(_HEADER) or text.has_line(rf"[A-Za-z?]\S*-\S+[ \t]+{DECIMAL}")
    return labelled and mostly(text, _PEAK, _HEADER)


def is_bare_list(text: Text) -> bool:
    return mostly(text, _BARE_PEAK)


PEAKS = Format("Sparky peaks", "spectra", _is_peak_list, _read_peaks)
SHIFTS = Format(
    "Sparky shifts", "spectra", lambda text: mostly(text, _SHIFT, _SHIFT_HEADER), _read_shifts
)
