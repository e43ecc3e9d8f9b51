"""XEASY's peak lists and shift lists (.peaks and .prot), which CYANA and CARA use too."""

import re
from collections.abc import Sequence
from string import ascii_letters
from typing import Any

from molconf.chemistry.sequence import Chains
from molconf.experiment.spectra import Peak, PeakList
from molconf.experiment.statements import Mention, Statements
from molconf.io.spectra.rows import (
    DECIMAL,
    NUMBER,
    add_shift,
    data_lines,
    element_in,
    matching_rows,
    mostly,
)
from molconf.io.text.files import Text
from molconf.io.text.format import Format

_PEAK = re.compile(
    rf"\s*(\d{{1,9}})((?:\s+{DECIMAL}){{2,4}})\s+\d+\s+[A-Za-z?]\s+({NUMBER})(?:\s+{NUMBER}\s+\S\s+-?\d+([^#]*))?"
)
_MORE = r"(?:-?\d+\s+){1,4}\d+\s*(?:#|$)"  # CYANA adds a line for each further assignment
_SHIFT = re.compile(
    rf"\s*(\d{{1,9}})\s+({DECIMAL})\s+{NUMBER}\s+([A-Za-z]\S*)\s+([A-Za-z]?)(-?\d+)(?:\s+([A-Za-z]{{3}}))?"
)
_NAMED = r"[A-Za-z]\S*\.[A-Za-z]?-?\d+"


def _label(words: Sequence[str], axes: int) -> tuple[Any, ...]:
    """Atom numbers, or names such as HA.12."""

    def atom(word: str) -> Any:
        if re.fullmatch(_NAMED, word):
            name, resnum = word.rsplit(".", 1)
            return Mention("", resnum.lstrip(ascii_letters), "", name)
        return int(word) or None if re.fullmatch(r"\d{1,9}", word) else None

    return tuple(map(atom, [*words, *"0" * axes][:axes]))


def _read_peaks(text: Text, _: Chains | None) -> Statements:
    file, peaks = Statements(text.source, "XEASY"), list[Peak]()
    for number, line in data_lines(text):
        found = _PEAK.match(line)
        axes = len(peaks[0].position) if peaks else 0
        if found and axes in (0, len(found[2].split())):
            position = tuple(map(float, found[2].split()))
            label = _label((found[4] or "").split(), len(position))
            peaks.append(Peak(int(found[1]), number, position, float(found[3]), (label,)))
        elif peaks and re.match(rf"\s*(?:{_MORE}|{_NAMED})", line):
            peaks[-1] = peaks[-1]._replace(labels=(*peaks[-1].labels, _label(line.split(), axes)))
        else:
            file.broken.append(
                (number, "a peak needs its number, shifts, colour, type and volume. Correct it.")
            )
    names = dict(re.findall(r"^#INAME\s+(\d)\s+(\S+)", text.content, re.M | re.I))
    spectrum = re.search(r"^#SPECTRUM\s+(\S+)", text.content, re.M | re.I)
    other = (
        spectrum[1]
        if spectrum and "NOE" not in spectrum[1].upper() and "ROE" not in spectrum[1].upper()
        else ""
    )
    elements = tuple(element_in(names[axis]) for axis in sorted(names))
    file.peak_lists.append(PeakList(text.source, "", peaks, elements, other))
    return file


def _read_shifts(text: Text, _: Chains | None) -> Statements:
    file = Statements(text.source, "CYANA")
    for line, row in matching_rows(
        text, _SHIFT, file, "number, shift, error, atom, residue number"
    ):
        add_shift(
            file,
            Mention(row[4], row[5], (row[6] or "").upper(), row[3].upper()),
            line,
            float(row[2]),
            int(row[1]),
        )
    return file


def _is_peak_list(text: Text) -> bool:
    return mostly(text, _PEAK, f"{_MORE}|{_NAMED}")


PEAKS = Format("XEASY peaks", "spectra", _is_peak_list, _read_peaks)
SHIFTS = Format("XEASY shifts", "spectra", lambda text: mostly(text, _SHIFT), _read_shifts)
