"""CYANA and DYANA limits, angles and couplings, and AMBER's 5-, 7- and 8-column tables.

Nothing in a line tells a lower limit from an upper: the file's name does, or the same pair
standing twice.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from math import inf, nan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from molconf._codes import Note, Reason
from molconf.chemistry.sequence import Chains
from molconf.experiment.kinds.j_couplings import JCoupling
from molconf.experiment.kinds.rdcs import Rdc
from molconf.experiment.mention import Mentions
from molconf.experiment.statements import (
    Dihedral,
    Distance,
    RestraintList,
    Statements,
    atoms_called,
)
from molconf.io.restraints.cyana_writing import SIMULATED, TENSOR_TAGS, write_cyana
from molconf.io.text.files import Text, suffix_of
from molconf.io.text.format import Format
from molconf.io.text.numbers import NUMBER, read_number
from molconf.io.text.rows import short_rows

_NUMBERS = rf"({NUMBER}(?:\s+{NUMBER}){{0,5}})"
_RESIDUE = r"([A-Za-z]{0,4})(-?\d+[A-Za-z]?)\s+(\d?[A-Za-z][\w+-]*|\d\w\w)"
_ATOM = r"(\d?[A-Za-z]\S*)"
_DISTANCE = re.compile(
    rf"(?:{_RESIDUE}\s+)?{_ATOM}\s+{_RESIDUE}\s+{_ATOM}\s+{_NUMBERS}(?:\s+[A-Za-z(].*)?"
)
_ANGLE = re.compile(rf"{_RESIDUE}\s+([A-Za-z]{{2,}}\d*)\s+{_NUMBERS}(?:\s+type=\d)?(\s+OR)?", re.I)
_ANGLE_NAME = re.compile(r"PHI|PSI|OMEGA|CHI\d*|ALPHA|BETA|GAMMA|DELTA|EPSI\w*|ZETA|NU\d|PPA", re.I)
_COUPLING = re.compile(rf"{_RESIDUE}\s+(H\w*)\s+(H\w*)\s+{_NUMBERS}", re.I)
_PSEUDOCONTACT = re.compile(rf"{_RESIDUE}\s+{_ATOM}(?:\s+{NUMBER}){{2}}\s+[\d.]+E[-+]\d+\s+\d+")
_ORIENTATION = re.compile(rf"(\d+)\s+({NUMBER})\s+({NUMBER})\s+(\d+)")
_HEADING = re.compile(_RESIDUE)
_ATTEMPT = re.compile(r"-?\d+\s+[A-Za-z]\S*\s+[A-Za-z]\S*\s+-?\d")
_COMMENT = re.compile(r"(?<![A-Za-z'])(?<![A-Za-z]\d)#|!")
_ONE_BOND = ({"N", "H"}, {"N", "HN"}, {"CA", "HA"}, {"CA", "C"})
_LONGEST = 1000.0  # Å; larger numbers are peak volumes
_LOWER_RUN = 8  # repeated pairs in a row, each with the smaller value
_PUCKER = (33.0, 45.0)  # degrees; the amplitudes that riboses show


class _Row(NamedTuple):
    line: int
    pair: tuple[Mentions, Mentions]
    words: list[str]

    @property
    def numbers(self) -> list[float]:
        return _numbers(self.words)


def _numbers(words: Sequence[str]) -> list[float]:
    return [read_number(word) for word in words]


def _bare(line: str) -> str:
    """Return a line without its comment. A # at the end of an atom's name is a wildcard."""
    return _COMMENT.split(line[:400], maxsplit=1)[0].replace(";", " ").strip()


def _angle_in(line: str) -> re.Match[str] | None:
    found = _ANGLE.fullmatch(line)
    return (
        found if found and _ANGLE_NAME.fullmatch(found[4]) and len(found[5].split()) > 1 else None
    )


def _recognises(text: Text) -> bool:
    lines = (_bare(line) for _, line in text.numbered())
    layouts = (_DISTANCE, _COUPLING, _PSEUDOCONTACT)
    return any(_angle_in(line) or any(one.fullmatch(line) for one in layouts) for line in lines)


def _read(text: Text, _: Chains | None) -> Statements:
    file = Statements(text.source, "CYANA", simulated=SIMULATED in text.content)
    rows = []
    attempts = []
    tensors = {}
    residue: tuple[str, ...] | None = None
    for number, raw_line in text.numbered():
        line = _bare(raw_line)
        if (found := _DISTANCE.fullmatch(line)) and (
            residue := found.groups()[:3] if found[2] else residue
        ):
            pair = atoms_called(*(*residue, found[4])), atoms_called(*found.groups()[4:8])
            rows.append(_Row(number, pair, found[9].split()))
        elif found := _angle_in(line):
            _add_angle(file, found, number)
        elif found := _COUPLING.fullmatch(line):
            atoms = tuple(atoms_called(*found.group(1, 2, 3, end)) for end in (4, 5))
            values = _numbers(found[6].split())
            value, error, weight = [*values, *(nan, 1.0)[len(values) - 1 :]][:3]
            curve = (*values[3:], 0.0) if len(values) == 6 else ()
            file.measurements.append(JCoupling(atoms, number, value, error, weight, curve))
        elif _PSEUDOCONTACT.fullmatch(line):
            file.skipped[Reason("unsupported", "pseudocontact shifts")] += 1
        elif found := _HEADING.fullmatch(line):
            residue = found.groups()
        elif found := _ORIENTATION.fullmatch(line):
            tensors[found[1]] = number, found.groups()[1:]
            continue
        else:
            if _ATTEMPT.match(line):
                attempts.append((number, line))
            continue
        file.lines.add(number)
    file.broken += [
        (
            number,
            (
                f"{line[:60]!r} is not a CYANA restraint. Write it like '12 ALA HA 15 LEU QB 4.5'"
                " or '12 ALA PHI -80 -40'."
            ),
        )
        for number, line in attempts
        if {number - 1, number + 1} & file.lines or suffix_of(text.source) in FORMAT.suffixes
    ]
    limits = [row for row in rows if not _add_rdc(file, row)]
    for medium, (number, cells) in tensors.items():
        rdcs = (one for one in file.measurements if isinstance(one, Rdc) and one.medium == medium)
        if first := next((rdc.line for rdc in rdcs), None):
            tags = tuple(zip(TENSOR_TAGS, cells))
            file.lists.append(RestraintList(file.source, "", first, first, tags))
            file.lines.add(number)
    if sum(row.numbers[0] > _LONGEST for row in limits) > 10:
        file.skipped[Reason("unsupported", "peak volumes")] += sum(
            row.numbers[0] > _LONGEST / 50 for row in limits
        )
        limits = [row for row in limits if row.numbers[0] <= _LONGEST / 50]
    _add_limits(file, limits)
    return file


def _add_rdc(file: Statements, row: _Row) -> bool:
    """No NOE joins bonded atoms, and only a coupling ends in its medium's number."""
    (first,), (second,) = row.pair
    bonded = first[:2] == second[:2] and {first.name, second.name} in _ONE_BOND
    in_medium = len(row.words) >= 4 and row.words[3].isdigit()
    near = (
        first.resnum.isdigit()
        and second.resnum.isdigit()
        and abs(int(first.resnum) - int(second.resnum)) < 2
    )
    simulated = file.simulated or suffix_of(file.source) in (".upl", ".lol")
    if suffix_of(file.source) != ".rdc" and (simulated or not (bonded or (in_medium and near))):
        return False
    value, error, weight = [*row.numbers, nan, nan][:3]
    medium = row.words[3] if in_medium else ""
    file.measurements.append(
        Rdc(row.pair, row.line, value, error, weight if in_medium else 1.0, medium)
    )
    return True


def _add_limits(file: Statements, rows: list[_Row]) -> None:
    suffix = suffix_of(file.source)
    name = Path(file.source).name.lower()
    named = suffix in (".upl", ".lol")
    all_lower = suffix == ".lol" or (not named and bool(re.search(r"(?<![a-z])lol(?![a-z])", name)))
    pairs = [row.numbers for row in rows if len(row.words) > 1 and "E" not in row.words[1].upper()]
    ranged = not named and sum(second >= first for first, second, *_ in pairs) > 0.9 * len(pairs)
    lower = [all_lower] * len(rows) if named or all_lower else _unmarked_lower_limits(rows)
    short = short_rows({row.line: len(row.words) for row in rows}) if ranged else {}
    for row, is_lower in zip(rows, lower):
        first, second, *_ = *row.numbers, 1.0
        if row.line in short:
            file.broken.append((row.line, short[row.line]))
        elif ranged and len(row.words) > 1 and "E" not in row.words[1].upper():
            summed = tuple(tuple(m._replace(centroid=False) for m in side) for side in row.pair)
            pair = (summed[0], summed[1]) if len(pairs) == len(rows) else row.pair
            file.distances.append(Distance([pair], row.line, first, second))
        elif first == 0 and file.distances:
            file.distances[-1].alternatives.append(row.pair)
        else:
            limits = (first, inf) if is_lower else (0.0, first)
            file.distances.append(Distance([row.pair], row.line, *limits, weight=second))
    if not all_lower and any(lower):
        file.notes.append(
            Note(
                "lower_limits_guessed",
                f"{file.source}: {sum(lower)} limits repeat a pair with a smaller value, and were"
                " read as lower limits.",
            )
        )


def _unmarked_lower_limits(rows: list[_Row]) -> list[bool]:
    """Runs of rows that repeat other rows' pairs with smaller values, or that alternate so."""
    keys = [frozenset(row.pair) for row in rows]
    values = [row.numbers[0] for row in rows]
    largest: dict[frozenset[Mentions], float] = defaultdict(float)
    for key, value in zip(keys, values):
        largest[key] = max(largest[key], value)
    smaller = [0 < value < largest[key] for key, value in zip(keys, values)]
    lower = []
    for is_smaller, run in groupby(smaller):
        size = len(list(run))
        lower += [is_smaller and size >= _LOWER_RUN] * size
    if sum(lower) < 0.7 * sum(smaller):  # two lists of upper limits, as from two spectra
        lower = [False] * len(rows)
    beside = [
        s and keys[k] in keys[max(k - 1, 0) : k] + keys[k + 1 : k + 2]
        for k, s in enumerate(smaller)
    ]
    polar = [any(side[0].name[0] in "ONS" for side in row.pair) for row in rows]
    alternating = sum(beside) > 0.4 * len(rows)
    return [
        a or (s and p) or (b and alternating) for a, s, p, b in zip(lower, smaller, polar, beside)
    ]


def _add_angle(file: Statements, found: re.Match[str], line: int) -> None:
    lower, upper, weight, *_ = *_numbers(found[5].split()), 1.0
    residue = (atoms_called(found[1], found[2], found[3], ""),)
    angle = found[4].upper()
    if angle == "PPA":
        file.dihedrals += [
            Dihedral(residue, line, *_ring_torsion(k, lower, upper), weight, f"NU{k}")
            for k in range(5)
        ]
        return
    dihedral = Dihedral(residue, line, lower, upper, weight, angle)
    rows = file.dihedrals
    last = rows[-1] if rows and rows[-1].atoms == residue else None
    if last and found[6]:
        if not last.group:  # the first option reaches back to the last range on this angle
            recent = range(len(rows) - 1, max(len(rows) - 5, -1), -1)
            start = next((k for k in recent if rows[k][::5][:2] == (residue, angle)), recent[0])
            rows[start:] = [row._replace(group=line) for row in rows[start:]]
        dihedral = dihedral._replace(group=rows[-1].group, option=rows[-1].option + 1)
    elif last and last.group:
        same_angle = [row for row in rows[-40:] if row.group == last.group and row.angle == angle]
        if same_angle and same_angle[-1].option != last.option:
            dihedral = dihedral._replace(group=last.group, option=last.option)
    rows.append(dihedral)


def _ring_torsion(number: int, lower: float, upper: float) -> tuple[float, float]:
    """Return the range of a sugar's torsion ν over a range of pseudorotation phases."""
    phases = np.linspace(lower, lower + (upper - lower) % 360, 37) + 144 * (number - 2)
    values = np.outer(_PUCKER, np.cos(np.radians(phases)))
    return float(values.min()), float(values.max())


FORMAT = Format("CYANA", "restraints", _recognises, _read, (".upl", ".lol", ".aco"), write_cyana)
