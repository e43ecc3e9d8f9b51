"""NMR-STAR 2.1: whole entries, and the bare rows of their shift lists that programs export."""

import re
import statistics
from collections.abc import Iterator, Sequence
from functools import partial

from molconf import _limits
from molconf.chemistry.sequence import Chains, monomer_named
from molconf.experiment.mention import Mention
from molconf.experiment.spectra import Shift
from molconf.experiment.statements import Statements
from molconf.io.spectra.values import add_shifts, atom_name, read_shift, require_few_lines
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.numbers import BadCell, is_whole
from molconf.io.text.rows import Row, mostly, read_each, split_rows, untitled_cells, without_title

_NAME = "NMR-STAR"  # which selects its names for atoms


def _unquoted(cell: str) -> str:
    return cell[1:-1] if len(cell) > 2 and cell[0] == cell[-1] and cell[0] in "'\"" else cell


def _loops(text: Text) -> Iterator[tuple[list[str], list[Row]]]:
    """Yield the tags of each loop, in lower case, and its lines."""
    tags: list[str] | None = None
    rows: list[Row] = []
    for row in [*split_rows(text), Row(0, ["stop_"], [0])]:
        if (word := row.words[0].lower()) in ("loop_", "stop_") or word.startswith("save_"):
            if tags and rows:
                yield tags, untitled_cells(rows)
            tags = [] if word == "loop_" else None
            rows = []
        elif word.startswith("_") and len(row.words) == 1 and not rows:
            tags = [*(tags or ()), word]
        elif tags:
            rows.append(row)


def _read_entry(text: Text, _: Chains | None) -> Statements:
    require_few_lines(text, 5 * _limits.SHIFTS, "shifts")
    file = Statements(text.source, _NAME)
    monomers = []
    for tags, rows in _loops(text):
        if "_chem_shift_value" in tags:
            shifts = read_each(rows, partial(_tagged_shift, tags), file.broken)
            add_shifts(file, shifts, f"list {len(file.shift_lists) + 1}")
        elif {"_residue_seq_code", "_residue_label"} <= {*tags} and len(tags) <= 3:
            cells = [cell for row in rows for cell in row.cells]
            width = len(tags)
            columns = (
                cells[tags.index(tag) :: width] for tag in ("_residue_seq_code", "_residue_label")
            )
            monomers.append(
                [monomer_named("A", a, b, k > 0) for k, (a, b) in enumerate(zip(*columns))]
            )
    # With several polymers, only the names in the shift lists would say which is whose.
    file.chains = Chains(tuple(monomers[0]), named=False) if len(monomers) == 1 else None
    return file


def _tagged_shift(tags: Sequence[str], row: Row) -> Shift:
    if len(row.cells) != len(tags):
        raise BadCell(
            f"there are {len(row.cells)} values for {len(tags)} tags. Mark an empty one with a"
            " full stop."
        )
    cell = dict(zip(tags, map(_unquoted, row.cells))).get
    atom = Mention(
        "",
        cell("_residue_seq_code", ""),
        cell("_residue_label", "").upper(),
        atom_name(cell("_atom_name", "")),
    )
    return read_shift(
        atom,
        row.line,
        cell("_chem_shift_value", ""),
        cell("_chem_shift_value_error", ""),
        cell("_chem_shift_ambiguity_code", ""),
    )


def _residue_column(words: Sequence[str]) -> int:
    """A row is its id, perhaps the author's number, the residue's number and name, the atom and
    its element."""
    for k in (2, 3):
        numbered = len(words) > k + 2 and is_whole(words[0]) and is_whole(words[k - 1])
        if (
            numbered
            and re.fullmatch(r"[A-Za-z]{1,3}", words[k])
            and words[k + 2] in ("H", "C", "N", "P")
        ):
            return k
    return 0


def _read_rows(text: Text, _: Chains | None) -> Statements:
    require_few_lines(text, _limits.SHIFTS, "shifts")
    file = Statements(text.source, _NAME)
    rows = without_title(untitled_cells(split_rows(text)))
    rows = [row for row in rows if not re.fullmatch(r"_\w+|loop_|stop_|save_", row.cells[0])]
    usual = statistics.mode(len(row.cells) for row in rows)

    def read(row: Row) -> Shift:
        if not (k := _residue_column(row.cells)) or len(row.cells) < max(usual, k + 4):
            raise BadCell(
                "a shift needs its id, residue number and name, atom, element, value and as"
                " many more cells as the others have. Complete it."
            )
        resnum, resname, name, _, value, error, code, *_others = *row.cells[k - 1 :], "", ""
        return read_shift(
            Mention("", resnum, resname.upper(), atom_name(_unquoted(name))),
            row.line,
            value,
            error,
            code,
        )

    add_shifts(file, read_each(rows, read, file.broken))
    return file


ENTRY = Format(
    "NMR-STAR 2.1",
    "spectra",
    lambda text: "_Chem_shift_value" in text.content and text.has_line(r"_Chem_shift_value\s"),
    _read_entry,
)
ROWS = Format(
    "NMR-STAR 2.1 shifts",
    "spectra",
    lambda text: mostly(text, lambda words: bool(_residue_column(words))),
    _read_rows,
)
