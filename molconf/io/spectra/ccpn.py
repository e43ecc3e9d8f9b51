"""The peak tables that CcpNmr Analysis 2 and 3 export."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from molconf import _limits
from molconf.chemistry.sequence import Chains
from molconf.experiment.mention import Mention
from molconf.experiment.statements import Statements
from molconf.io.spectra.peak_tables import Labels, Layout, column_of, read_peak_table
from molconf.io.spectra.values import atom_name, require_few_lines
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.rows import Row, opening_rows, split_rows

_POSITION = re.compile(r"Pos(?:ition)? F(\d)", re.I)
_VERSION_2 = re.compile(r"([A-Za-z]?)(-?\d++)[A-Z][a-z]{2}([A-Z]\S*+)")  # 12AlaHb*
_VERSION_3 = re.compile(r"(?:NA:)?([^.]*+)\.([^.]*+)\.[^.]*+\.(\S++)")  # A.12.ALA.HB%


def _atom(word: str) -> Mention | None:
    if found := _VERSION_3.fullmatch(word):
        return Mention(found[1], found[2], "", atom_name(found[3]))
    if found := _VERSION_2.fullmatch(word):
        return Mention(found[1], found[2], "", atom_name(found[3][:2].upper() + found[3][2:]))
    return None


def _labels(cells: Sequence[str]) -> Labels | None:
    words = [[w for w in re.split(r"[\s,;|/]+", cell) if w[:1] not in "[{"] for cell in cells]
    named = [list(map(_atom, cell_words)) for cell_words in words]
    return tuple(zip_longest(*named)) if all(map(all, named)) else None


def _is_header(row: Row) -> bool:
    return sum(bool(_POSITION.fullmatch(cell)) for cell in row.cells) > 1


def _read(text: Text, _: Chains | None) -> Statements:
    require_few_lines(text, _limits.PEAKS, "peaks")
    file = Statements(text.source, "CcpNmr")
    rows = split_rows(text)
    first = next(k for k, row in enumerate(rows) if _is_header(row))
    titles = rows[first]
    axes = sorted(
        (f[1], k) for k, cell in enumerate(titles.cells) if (f := _POSITION.fullmatch(cell))
    )
    labels = [column_of(titles, f"assign f{axis}") for axis, _ in axes]
    layout = Layout(
        [k for _, k in axes], labels, _labels, column_of(titles, "#", "serial", "number")
    )
    read_peak_table(file, titles, rows[first + 1 :], layout)
    return file


PEAKS = Format(
    "CcpNmr peaks", "spectra", lambda text: any(map(_is_header, opening_rows(text)[:15])), _read
)
