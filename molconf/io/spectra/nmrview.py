"""NMRView's peak lists (.xpk) and shift lists (ppm.out)."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from molconf.chemistry.sequence import Chains
from molconf.experiment.spectra import Peak, PeakList
from molconf.experiment.statements import Mention, Statements
from molconf.io.spectra.rows import NUMBER, add_shift, data_lines, element_in, matching_rows, mostly
from molconf.io.text.files import Text
from molconf.io.text.format import Format

_WORD = re.compile(r"\{[^}]*\}|\S+")
_COLUMNS = r"\S+\.L\s+\S+\.P\s"
_ATOM = r"(?:([A-Za-z]):)?(-?\d+)\.([A-Za-z][^\s}]*)"
_SHIFT = re.compile(rf"\s*{_ATOM}\s+({NUMBER})(?:\s+-?\d+)?\s*$")


def _labels(cells: Sequence[str]) -> tuple[tuple[Any, ...], ...]:
    """A cell may name several atoms; those in the same place on each axis belong together."""
    named = [
        [
            Mention(chain, resnum, "", name.upper())
            for chain, resnum, name in re.findall(_ATOM, cell)
        ]
        for cell in cells
    ]
    return tuple(zip_longest(*named))


def _read_peaks(text: Text, _: Chains | None) -> Statements:
    file, peaks, titles = Statements(text.source, "NMRView"), list[Peak](), list[str]()
    for number, line in data_lines(text):
        if re.match(rf"\s*{_COLUMNS}", line):
            titles = ["id", *line.split()]
        elif titles:
            row = dict(zip(titles, _WORD.findall(line)))
            try:
                position = tuple(float(row[title]) for title in titles if title.endswith(".P"))
                size = float(row.get("int", "0")) or float(row.get("vol", "nan"))
                labels = _labels([row[title] for title in titles if title.endswith(".L")])
                if int(row.get("stat", "0")) < 0:
                    file.skipped["peaks marked as deleted"] += 1
                else:
                    peaks.append(Peak(int(row["id"]) + 1, number, position, size, labels))
            except (KeyError, ValueError):
                file.broken.append(
                    (number, "this row does not match the titles of the columns. Complete it.")
                )
    elements = tuple(element_in(title) for title in titles if title.endswith(".P"))
    file.peak_lists.append(PeakList(text.source, "", peaks, elements))
    return file


def _read_shifts(text: Text, _: Chains | None) -> Statements:
    file = Statements(text.source, "NMRView")
    for line, row in matching_rows(text, _SHIFT, file, "residue.atom, shift"):
        add_shift(file, Mention(row[1] or "", row[2], "", row[3].upper()), line, float(row[4]))
    return file


def _is_peak_list(text: Text) -> bool:
    return text._replace(content=text.content[:5000]).has_line(_COLUMNS)


PEAKS = Format("NMRView peaks", "spectra", _is_peak_list, _read_peaks)
SHIFTS = Format("NMRView shifts", "spectra", lambda text: mostly(text, _SHIFT), _read_shifts)
