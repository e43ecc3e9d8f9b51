"""Shifts and peaks from their cells, with the checks that every format shares."""

import re
from collections.abc import Iterable, Sequence
from math import isnan, nan
from typing import Any

import numpy as np

from molconf import _limits
from molconf._codes import Reason
from molconf.experiment.mention import Mention
from molconf.experiment.spectra import Axis, Peak, PeakList, Shift, ShiftList, Tags
from molconf.experiment.statements import Statements
from molconf.io.text.delimited import GROUPED
from molconf.io.text.files import Text
from molconf.io.text.numbers import BadCell, is_whole, read_number

# In ppm, with room for paramagnetic and aliased signals.
_RANGES = {"H": (-15.0, 30.0), "C": (-30.0, 260.0), "N": (-30.0, 400.0)}
_ANY_NUCLEUS = (-400.0, 400.0)
_UNKNOWN = 900.0  # programs write 999 or -9999 for a shift that is not known
_PROTON_AXIS = 13.0  # ppm; the median of a proton axis lies below, and that of any other above


def atom_name(name: str) -> str:
    """In capitals, with NEF's x and y for the a and b of CcpNmr Analysis 2.

    >>> [atom_name(name) for name in ("HBa", "HDb*", "hb2", 'H2"')]
    ['HBx', 'HDy%', 'HB2', "H2''"]
    """
    if found := re.fullmatch(r"([HCN][A-Z]\d?)([abxy])([*%]?)", name):
        return found[1] + "xy"[found[2] in "by"] + "%" * len(found[3])
    return name.upper().replace('"', "''")


def element_in(label: str) -> str:
    """Return the nucleus that an axis's label names, or "".

    >>> [element_in(label) for label in ("15N", "C13", "HC", "h1", "w2")]
    ['N', 'C', 'H', 'H', '']
    """
    found = re.match(r"\d*+([HCN])", label.upper())
    return found[1] if found else ""


def read_shift(
    atom: Mention, line: int, value: str, uncertainty: str = "", ambiguity: str = "", **more: Any
) -> Shift:
    """Read a shift from its cells. Its value is NaN if the file says that it is not known."""
    shift = read_number(value, "the shift", required=value == "")
    element = atom.name.lstrip("0123456789")[:1].upper().replace("Q", "H").replace("M", "H")
    low, high = _RANGES.get("C" if atom.name[:2] == "QC" else element, (-np.inf, np.inf))
    if abs(shift) >= _UNKNOWN and element in _RANGES:
        shift = nan
    elif shift < low or shift > high:
        raise BadCell(f"{shift:g} ppm is no shift of {atom.name}. Check for a lost column.")
    spread = read_number(uncertainty, "the shift's error", required=False)
    return Shift(
        atom, line, shift, spread, ambiguity=int(ambiguity) if is_whole(ambiguity) else 0, **more
    )


def add_shifts(
    file: Statements, shifts: Sequence[Shift], name: str = "", tags: Tags = (), text: str = ""
) -> None:
    """Add a list, less the shifts that are not known."""
    _limits.require_at_most(
        len(shifts), _limits.SHIFTS, f"{file.source}: shifts", "Split the list."
    )
    known = tuple(shift for shift in shifts if not isnan(shift.value))
    file.set_aside[Reason("unassigned", "shifts without a value")] += len(shifts) - len(known)
    if known:
        file.shift_lists.append(ShiftList(file.source, name, known, tags, text))


def require_few_lines(text: Text, limit: int, what: str) -> None:
    """Refuse an oversized list before it is parsed."""
    count = text.content.count("\n")
    _limits.require_at_most(count, limit, f"{text.source}: lines of {what}", "Split the list.")


def read_position(cells: Iterable[str]) -> tuple[float, ...]:
    """Return a peak's shift on each axis."""
    position = tuple(read_number(cell, f"the shift on axis {k}") for k, cell in enumerate(cells, 1))
    if outside := [at for at in position if not _ANY_NUCLEUS[0] < at < _ANY_NUCLEUS[1]]:
        raise BadCell(f"{outside[0]:g} is no shift in ppm. Check the unit, and for a lost column.")
    return position


def read_intensity(cell: str, position: Sequence[str]) -> float:
    """Whichever mark the `position` uses for decimals, the other one groups thousands."""
    decimal_commas = any("," in at for at in position)
    if not decimal_commas and re.fullmatch(GROUPED, cell):
        cell = cell.replace(",", "")
    elif decimal_commas and not any("." in at for at in position) and "," not in cell:
        cell = cell.replace(".", "") if re.fullmatch(GROUPED, cell.replace(".", ",")) else cell
    if np.isinf(value := read_number(cell, "the intensity", required=False)):
        raise BadCell("the intensity is infinite. Leave it out if it is not known.")
    return value


def add_peaks(
    file: Statements, peaks: Sequence[Peak], axes: Sequence[Axis] = (), name: str = "", **more: Any
) -> None:
    """Add a list. Its shifts say which axes are protons, whatever their labels suggest."""
    _limits.require_at_most(len(peaks), _limits.PEAKS, f"{file.source}: peaks", "Pick fewer.")
    if not peaks:
        return
    positions = np.array([peak.position for peak in peaks])
    protons = (np.median(positions, axis=0) < _PROTON_AXIS) & (
        np.quantile(positions, 0.9, axis=0) < _PROTON_AXIS + 2
    )
    axes = axes if len(axes) == len(protons) else [Axis()] * len(protons)
    axes = [
        axis._replace(element="H" if proton else axis.element.replace("H", ""))
        for axis, proton in zip(axes, protons)
    ]
    low, high = _RANGES["H"]
    wrong = np.ravel(((positions < low) | (positions > high))[:, protons].any(1))
    file.broken += [
        (peak.line, "this peak has a shift on a proton axis that no proton has. Check its columns.")
        for peak, is_wrong in zip(peaks, wrong)
        if is_wrong
    ]
    kept = tuple(peak for peak, is_wrong in zip(peaks, wrong) if not is_wrong)
    file.peak_lists.append(PeakList(file.source, name, file.format, kept, tuple(axes), **more))
