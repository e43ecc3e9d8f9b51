"""Sparky's peak lists and resonance lists, which POKY writes too."""

import re
import statistics
from bisect import bisect
from collections.abc import Sequence
from functools import partial
from itertools import pairwise, takewhile

from molconf import _limits
from molconf.chemistry.sequence import Chains
from molconf.experiment.mention import Mention
from molconf.experiment.spectra import MOST_AXES, Shift
from molconf.experiment.statements import Statements
from molconf.io.spectra.peak_tables import Labels, Layout, column_of, read_peak_table
from molconf.io.spectra.values import add_shifts, atom_name, read_shift, require_few_lines
from molconf.io.structures.letters import amino_acid_named
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.numbers import BadCell, is_number, read_number
from molconf.io.text.rows import Row, mostly, opening_rows, read_each, split_rows, untitled_cells

_METHODS = ("ga", "lo", "bx", "el", "ma")  # how a volume was integrated
_TWO_WORDS = re.compile(r"(data|fit) height|\S+ \((hz|ppm)\)|dev w\d|rms %|fit rms", re.I)
_PART = re.compile(r"""(?:([A-Za-z]{1,3})?(\d++)([A-Z]{3}(?=[HCNQM]))?)?([HCNQMP][\w#*%'"]*+)""")
_GROUP = re.compile(r"([A-Za-z]{0,3})(-?\d++)([A-Za-z]{0,3})")
_RANGES = (5.8, 16.0, 90.0)  # ppm between aliphatic and other protons, and likewise heavy atoms
_LARGEST_SHIFT = 250.0  # ppm


def _labels(axes: int, cells: Sequence[str]) -> Labels | None:
    """Return the atoms of an assignment such as G16H-N-H.

    A part without a residue has that of the part before.
    """
    atoms: list[Mention | None] = []
    resnum = ""
    for part in cells[0].split("-"):
        named = _PART.fullmatch(part)
        resnum = (named and named[2]) or resnum
        if not (named and resnum) and not part.endswith("?"):
            return None
        atoms.append(Mention("", resnum, "", atom_name(named[4])) if named else None)
    return (tuple([*atoms, *[None] * axes][:axes]),)


def _is_header(row: Row) -> bool:
    words = [word.lower() for word in row.words]
    return "w1" in words[:3] and "w2" in words[:4]


def _titles(header: Row) -> Row:
    """Some titles have two words, which a spreadsheet may have put in two cells."""
    if header.cells[0] == "#":
        header = Row(header.line, header.cells[1:], header.ends[1:])
    for k in reversed(range(len(header.cells) - 1)):
        if _TWO_WORDS.fullmatch(" ".join(header.cells[k : k + 2])):
            header = header.merging(k, k + 1)
    return header


def _without_methods(row: Row) -> Row:
    """Drop the method that follows a volume. It has no title, so it is no cell."""
    for k, cell in enumerate(row.cells):
        if cell in _METHODS and k:
            ends = row.ends[: k - 1] + row.ends[k - 1 : k] + row.ends[k + 1 :]
            return Row(row.line, row.cells[:k] + row.cells[k + 1 :], ends)
        if cell[-3:-2] == " " and cell[-2:] in _METHODS:
            return row._replace(cells=[*row.cells[:k], cell[:-3].strip(), *row.cells[k + 1 :]])
    return row


def _read_titled(file: Statements, titles: Row, rows: Sequence[Row], name: str, text: Text) -> None:
    positions = [k for k, title in enumerate(titles.cells) if re.fullmatch(r"w\d", title, re.I)]
    plain = [_without_methods(row) for row in rows]
    volume = column_of(titles, "volume")
    if volume is not None and plain != list(rows):  # where others have a method, none means blank
        for k, (row, raw_row) in enumerate(zip(plain, rows)):
            if row.ends and row == raw_row and len(row.cells) == len(titles.cells) - 1:
                cells = [*row.cells[:volume], ".", *row.cells[volume:]]
                plain[k] = Row(row.line, cells, [*row.ends, 0])
    layout = Layout(positions, [column_of(titles, "assignment")], partial(_labels, len(positions)))
    read_peak_table(file, titles, plain, layout, name=name, text=text.content)


def _is_shift(word: str) -> bool:
    return is_number(word) and "e" not in word.lower() and abs(read_number(word)) < _LARGEST_SHIFT


def _is_label(word: str) -> bool:
    return "-" in word[1:] and not is_number(word)


def _guess_titles(rows: Sequence[Row]) -> Row:
    """Without a header: perhaps a label, the shifts, and an intensity."""
    labelled = statistics.mode(_is_label(row.words[0]) for row in rows)
    numbers = [_without_methods(row).words[labelled:] for row in rows]
    axes = statistics.mode(
        len(list(takewhile(_is_shift, row_numbers[:MOST_AXES]))) for row_numbers in numbers
    )
    more = statistics.mode(map(len, numbers)) - axes
    size = "Volume" if any(method in rows[0].words for method in _METHODS) else "Height"
    titles = (
        (["Assignment"] if labelled else [])
        + [f"w{k + 1}" for k in range(axes)]
        + ([size] if more > 0 else [])
    )
    return Row(0, [*titles, *["Note"] * max(more - 1, 0)], [])


def _one_spectrum(these: Sequence[Row], those: Sequence[Row]) -> bool:
    """Return whether two lists in one file are parts of one: their columns hold the same nuclei."""

    def middles(rows: Sequence[Row]) -> list[float]:
        shifts = (
            [read_number(w) for w in row.words if _is_shift(w)]
            for row in rows
            if _is_peak(row.words)
        )
        return [statistics.median(column) for column in zip(*shifts)][:MOST_AXES]

    ranges = ([bisect(_RANGES, middle) for middle in middles(rows)] for rows in (these, those))
    return next(ranges) == next(ranges)


def _read_peaks(text: Text, _: Chains | None) -> Statements:
    require_few_lines(text, _limits.PEAKS, "peaks")
    file = Statements(text.source, "Sparky")
    rows = split_rows(text)
    headers = [k for k, row in enumerate(rows) if _is_header(row)]
    sections: list[tuple[Row, list[Row]]] = []
    for first, end in pairwise([*headers, len(rows)]):
        header = rows[first]
        body = rows[first + 1 : end]
        if (
            sections
            and sections[-1][0].words == header.words
            and _one_spectrum(sections[-1][1], body)
        ):
            sections[-1][1].extend(body)
        else:
            sections.append((header, body))
    for number, (header, body) in enumerate(sections, 1):
        _read_titled(
            file, _titles(header), body, (f"list {number}" if len(sections) > 1 else ""), text
        )
    if not headers:
        body = untitled_cells(rows)
        body = body[next(k for k, row in enumerate(body) if _is_peak(row.words)) :]
        _read_titled(file, _guess_titles(body), [row._replace(ends=[]) for row in body], "", text)
    return file


def _is_peak(words: list[str]) -> bool:
    shifts = words[1:3] if words and _is_label(words[0]) else words[:2]
    return len(shifts) == 2 and all(map(_is_shift, shifts))


def _is_peak_list(text: Text) -> bool:
    """Bare numbers could be anything, so it takes a header or assignments."""
    if any(map(_is_header, opening_rows(text)[:30])):
        return True
    return mostly(text, lambda words: _is_peak(words) and _is_label(words[0]))


def is_bare_list(text: Text) -> bool:
    """Return whether it has only shifts and intensities,
    as a peak list saved without titles does.
    """

    def fits(words: list[str]) -> bool:
        numbers = all(is_number(word) or word in _METHODS for word in words)
        return numbers and _is_peak(words) and not words[0].isdigit()

    return mostly(text, fits)


def _is_resonance(words: list[str]) -> bool:
    nucleus = len(words) > 2 and re.fullmatch(r"\d{1,3}[A-Z]", words[2])
    return bool(nucleus) and not is_number(words[1]) and not is_number(words[0])


def _read_shifts(text: Text, _: Chains | None) -> Statements:
    require_few_lines(text, _limits.SHIFTS, "shifts")
    file = Statements(text.source, "Sparky")
    rows = untitled_cells(split_rows(text))
    rows = rows[next(k for k, row in enumerate(rows) if _is_resonance(row.cells)) :]
    usual = statistics.mode(len(row.cells) for row in rows)
    nucleic = any("'" in "".join(row.cells[1:2]) for row in rows)

    def read(row: Row) -> Shift:
        if not _is_resonance(row.cells) or len(row.cells) < max(usual, 4):
            raise BadCell(
                "a resonance needs its group, atom, nucleus, shift and as many more cells as the"
                " others have. Complete it."
            )
        group, name, _, value, spread, *_others = *row.cells, ""
        resnum = group
        resname = ""
        if found := _GROUP.fullmatch(group):
            resnum = found[2]
            code = (found[1] or found[3]).upper()
            if code and not (nucleic and code.lstrip("DR") in "ACGTU" and code[-1] in "ACGTU"):
                resname = amino_acid_named(code if len(code) == 3 else code[0])
        return read_shift(Mention("", resnum, resname, atom_name(name)), row.line, value, spread)

    add_shifts(file, read_each(rows, read, file.broken))
    return file


PEAKS = Format("Sparky peaks", "spectra", _is_peak_list, _read_peaks)
SHIFTS = Format("Sparky shifts", "spectra", lambda text: mostly(text, _is_resonance), _read_shifts)
