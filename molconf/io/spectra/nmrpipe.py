"""NMRPipe's peak tables, and the shift tables of TALOS."""

from molconf import _limits
from molconf._codes import Reason
from molconf.chemistry.sequence import Chains
from molconf.experiment.mention import Mention
from molconf.experiment.spectra import Shift
from molconf.experiment.statements import Statements
from molconf.io.spectra import values
from molconf.io.spectra.peak_tables import Layout, column_of, read_peak_table
from molconf.io.structures.letters import amino_acid_named
from molconf.io.structures.sequence import read_sequence
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.nmrpipe import pipe_sequence
from molconf.io.text.rows import Row, cells_under, opening_rows, read_each, split_rows

_KEYWORDS = ("REMARK", "DATA", "FORMAT", "NULLVALUE", "NULLSTRING")


def _has_columns(text: Text, *names: str) -> bool:
    return any(row.words[0] == "VARS" and {*names} <= {*row.words} for row in opening_rows(text))


def _table(text: Text) -> tuple[Row, list[Row], list[str]]:
    """Return the titles, the rows, and the spellings of an empty cell."""
    rows = split_rows(text)
    first = next(k for k, row in enumerate(rows) if row.words[0] == "VARS")
    nulls = [row.words[-1] for row in rows if row.words[0].startswith("NULL")]
    body = [
        row for row in rows[first + 1 :] if row.words[0] not in _KEYWORDS and not row.is_comment
    ]
    # The titles follow the word VARS, so they do not stand over their columns.
    titles = rows[first].words[1:]
    return (
        Row(rows[first].line, titles, [-99] * len(titles) if rows[first].ends else []),
        body,
        nulls,
    )


def _read_peaks(text: Text, _: Chains | None) -> Statements:
    values.require_few_lines(text, _limits.PEAKS, "peaks")
    file = Statements(text.source, "NMRPipe")
    titles, rows, nulls = _table(text)
    positions = [k for axis in "xyza" if (k := column_of(titles, f"{axis}_ppm")) is not None]
    if (kind := column_of(titles, "type")) is not None:  # 2 is noise, and 3 a truncation artefact
        real = [
            row
            for row in rows
            if len(row.words) != len(titles.cells) or row.words[kind] not in ("2", "3")
        ]
        file.set_aside[Reason("switched_off", "peaks marked as noise or artefacts")] = len(
            rows
        ) - len(real)
        rows = real
    read_peak_table(
        file, titles, rows, Layout(positions, number=column_of(titles, "index"), nulls=nulls)
    )
    file.chains = read_sequence(text) if pipe_sequence(text)[0] else None
    return file


def _read_shifts(text: Text, _: Chains | None) -> Statements:
    values.require_few_lines(text, _limits.SHIFTS, "shifts")
    file = Statements(text.source, "TALOS")
    titles, rows, _nulls = _table(text)

    def read(row: Row) -> Shift:
        cells = dict(zip(titles.cells, cells_under(titles, row, len(titles.cells))))
        resname = amino_acid_named(cells.get("RESNAME", ""))
        atom = Mention(
            cells.get("SEGNAME", ""), cells["RESID"], resname, values.atom_name(cells["ATOMNAME"])
        )
        return values.read_shift(atom, row.line, cells["SHIFT"])

    values.add_shifts(file, read_each(rows, read, file.broken))
    file.chains = read_sequence(text) if pipe_sequence(text)[0] else None
    return file


PEAKS = Format(
    "NMRPipe peaks", "spectra", lambda text: _has_columns(text, "X_PPM", "Y_PPM"), _read_peaks
)
SHIFTS = Format(
    "TALOS shifts",
    "spectra",
    lambda text: _has_columns(text, "RESID", "ATOMNAME", "SHIFT"),
    _read_shifts,
)
