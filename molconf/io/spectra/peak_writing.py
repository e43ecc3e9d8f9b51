"""Write assigned peak lists back as they came, with only their labels changed."""

import re
from collections.abc import Callable, Iterator, Sequence
from math import isnan
from pathlib import Path

from molconf.experiment.experiment import Experiment
from molconf.experiment.spectra import Atoms, Peak, PeakList
from molconf.io.outputs.plan import current_plan, write_text
from molconf.io.spectra import xeasy
from molconf.io.spectra.blank_lists import with_blank_text
from molconf.io.spectra.nef_frames import spectrum_suffixes
from molconf.io.spectra.resonance_names import ResonanceNames
from molconf.io.text.files import Text
from molconf.io.text.rows import Row, split_rows, with_cells

_SUFFIXES = {"Sparky": ".list", "XEASY": ".peaks", "NMRView": ".xpk"}
_BEFORE_LABELS = 7  # cells of an XEASY line beside its shifts: number, colour, type, volume...

Lines = dict[int, str]  # by their numbers


def write_peak_lists(folder: Path, experiment: Experiment, places: tuple[int, ...]) -> list[Path]:
    """Write those of the spectra at `places` that came from Sparky, XEASY or NMRView.

    An XEASY list gets a .prot file beside it, with any shifts that molconf has added.
    """
    stems = [re.sub(r"[^\w.-]", "_", suffix[1:]) for suffix in spectrum_suffixes(experiment)]
    files: dict[tuple[str, str], tuple[Path, Lines]] = {}  # lists of one file stay together
    shift_files = {}
    for place in places:
        if (listed := experiment.spectra[place]).format in _SUFFIXES:
            listed = listed if listed.text else with_blank_text(listed)
            text = Text(listed.text, listed.source)
            is_xpk2 = listed.format == "NMRView" and text.has_line(r"peaklist\s")
            path = folder / (stems[place] + (".xpk2" if is_xpk2 else _SUFFIXES[listed.format]))
            key = listed.source, listed.text
            _, lines = files.setdefault(key, (path, dict(text.numbered())))
            names = ResonanceNames(experiment, listed)
            _RELABEL[listed.format](
                listed, {row.line: row for row in split_rows(text)}, lines, names
            )
            if listed.format == "XEASY":
                shift_files[path] = "".join(_prot_lines(names))
    written = []
    for path, lines in files.values():
        written.append(current_plan().unnamed(path))
        write_text(written[-1], "\n".join(lines.values()).strip("\n") + "\n")
        if path in shift_files:
            written.append(current_plan().unnamed(written[-1].with_suffix(".prot")))
            write_text(written[-1], shift_files[path])
    return written


def _assignments(peak: Peak) -> tuple[tuple[Atoms, ...], ...]:
    """Return the atoms on each axis of each of a peak's labels; none if it has no label."""
    return peak.assignments or (((),) * len(peak.position),)


def _agreed(peak: Peak) -> list[Atoms]:
    """Return the atoms on the axes where all labels agree, since Sparky holds only one label."""
    return [axis[0] if len(set(axis)) == 1 else () for axis in zip(*_assignments(peak))]


def _relabel_sparky(
    listed: PeakList, rows: dict[int, Row], lines: Lines, names: ResonanceNames
) -> None:
    def end(atoms: Atoms) -> str:
        if not atoms:
            return "?"
        mention = names.mention(atoms, "Sparky")
        return f"{names.letter(atoms)}{mention.resnum}{mention.name}"

    labels = {peak.line: "-".join(map(end, _agreed(peak))) for peak in listed.peaks}
    if listed.label_columns:
        for line, label in labels.items():
            lines[line] = with_cells(lines[line], rows[line], {listed.label_columns[0]: label})
        return
    above = (row for line, row in reversed(rows.items()) if line < listed.peaks[0].line)
    if header := next((row for row in above if "w1" in map(str.lower, row.words)), None):
        labels[header.line] = "Assignment"
    for line, label in labels.items():
        opening = (
            f"{label:>24} " if rows[line].ends else label + max(",;\t|", key=lines[line].count)
        )
        lines[line] = opening + lines[line].lstrip("#")


def _relabel_nmrview(
    listed: PeakList, rows: dict[int, Row], lines: Lines, names: ResonanceNames
) -> None:
    def word(atoms: Atoms) -> str:
        mention = names.mention(atoms, "NMRView")
        return f"{mention.chain}:{mention.resnum}.{mention.name}".lstrip(":")

    def cell(axis: Sequence[Atoms], braced: bool) -> str:
        label = " ".join(word(atoms) if atoms else "?" for atoms in axis) if any(axis) else ""
        return f"{{{label}}}" if braced else label

    for peak in listed.peaks:
        row = rows[peak.line]
        ends = zip(listed.label_columns, zip(*_assignments(peak)))
        if cells := {k: cell(axis, bool(row.ends) or row.cells[k][:1] == "{") for k, axis in ends}:
            lines[peak.line] = with_cells(lines[peak.line], row, cells)


def _relabel_xeasy(
    listed: PeakList, rows: dict[int, Row], lines: Lines, names: ResonanceNames
) -> None:
    """Use names such as HA.12 if the list did, and else atom numbers."""
    data = [row for row in rows.values() if not row.is_comment]
    by_name = any(re.fullmatch(r"[A-Z]\S*\.\w+", word) for row in data for word in row.words)

    def cell(atoms: Atoms) -> str:
        if not by_name:
            return str(names.number(atoms))
        if not atoms:
            return "-"
        mention = names.mention(atoms, "XEASY")
        return f"{mention.name}.{mention.chain}{mention.resnum}"

    peaks = {peak.line: peak for peak in listed.peaks}
    whole_lines = {tuple(rows[line].words[:3]) for line in peaks}
    for row in data:
        if peak := peaks.get(row.line):
            first, *further = ([*map(cell, one)] for one in _assignments(peak))
            line = _xeasy_line(lines[row.line], row, first)
            lines[row.line] = "\n".join([line, *(f"{' '.join(one):>70}" for one in further)])
        elif xeasy.is_further_label(row.words) or tuple(row.words[:3]) in whole_lines:
            del lines[row.line]


def _xeasy_line(line: str, row: Row, labels: Sequence[str]) -> str:
    """Return a peak's line with new labels.

    A line that stops before its labels is filled up. A comment stays at the end.
    """
    axes = xeasy.axes_in(row.words)
    count = next((k for k, word in enumerate(row.words) if word[0] == "#"), len(row.words))
    first = axes + _BEFORE_LABELS
    cells = dict(zip(range(first - 3, first), ("0.0", "e", "0")))
    cells = {column: cell for column, cell in cells.items() if column >= count}
    cells |= dict(enumerate([*labels, *"0" * axes][:axes], first))
    if not row.ends:  # a spreadsheet's delimiters; XEASY itself reads only blanks
        line = " ".join(row.words)
        row = Row(row.line, row.words, [word.end() for word in re.finditer(r"\S+", line)])
    return with_cells(line, Row(row.line, row.cells[:count], row.ends[:count]), cells)


def _prot_lines(names: ResonanceNames) -> Iterator[str]:
    if names.base:
        yield names.base.rstrip("\n") + "\n"
    for number, atoms, shift in names.added:
        mention = names.mention(atoms, "XEASY")
        error = 0.0 if isnan(shift.uncertainty) else shift.uncertainty
        residue = f"{mention.chain}{mention.resnum}"
        yield f"{number:6d} {shift.value:8.3f} {error:6.3f} {mention.name:<5} {residue}\n"


_RELABEL: dict[str, Callable[[PeakList, dict[int, Row], Lines, ResonanceNames], None]] = {
    "Sparky": _relabel_sparky,
    "XEASY": _relabel_xeasy,
    "NMRView": _relabel_nmrview,
}
