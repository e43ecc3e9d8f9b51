"""Rosetta's constraint files."""

import math
import re

from molconf.chemistry import naming
from molconf.chemistry.sequence import Chains
from molconf.experiment.statements import Dihedral, Distance, Mention, Selection, Statements
from molconf.io.text.files import Text
from molconf.io.text.format import Format

_PAIRS = ("atompair", "ambiguousnmrdistance")
_OTHERS = ("angle", "namedangle", "coordinateconstraint", "siteconstraint", "dihedralpair")
_SITE = r"\S+[ \t]+-?\d+[A-Za-z]?[ \t]+"


def _atoms(words: list[str], summed: bool) -> list[Selection]:
    """A letter after a residue's number is its chain."""
    found: list[Selection] = []
    for name, place in zip(words[::2], words[1::2]):
        if not (parts := re.fullmatch(r"(-?\d+)([A-Za-z]?)", place)):
            raise ValueError
        found.append(
            (
                Mention(
                    parts[2], parts[1], "", name.upper(), not summed and naming.is_pseudo_atom(name)
                ),
            )
        )
    return found


def _limits_of(words: list[str]) -> tuple[float, float, float] | None:
    """Lower, upper and weight; None for a function that has no such form."""
    weight = 1.0
    while words[0].upper() == "SCALARWEIGHTEDFUNC":
        weight, words = weight * float(words[1]), words[2:]
    kind, values = words[0].upper(), (float(word) for word in words[1:])
    if kind == "BOUNDED":
        return next(values), next(values), weight
    if kind in ("HARMONIC", "CIRCULARHARMONIC", "GAUSSIANFUNC", "FLAT_HARMONIC"):
        middle, width = next(values), next(values)
        width = next(values) if kind == "FLAT_HARMONIC" else width
        return middle - width, middle + width, weight
    return (0.0, next(values), weight) if kind == "SIGMOID" else None


def _add(file: Statements, words: list[str], line: int, joined: bool) -> None:
    kind = words[0].lower()
    end = 5 if kind in _PAIRS else 9
    atoms, limits = _atoms(words[1:end], kind != "atompair"), _limits_of(words[end:])
    if limits is None:
        file.skipped[f"constraints with the function {words[end]}"] += 1
    elif kind == "dihedral":
        lower, upper = map(math.degrees, limits[:2])
        file.dihedrals.append(Dihedral(tuple(atoms), line, lower, upper, limits[2]))
    elif joined:
        file.distances[-1].alternatives.append((atoms[0], atoms[1]))
    else:
        file.distances.append(
            Distance([(atoms[0], atoms[1])], line, max(limits[0], 0), limits[1], weight=limits[2])
        )


def _read(text: Text, _: Chains | None) -> Statements:
    file, opened = Statements(text.source, "Rosetta"), None
    for number, line in text.numbered():
        words = line.split("#")[0].split() or [""]
        kind = words[0].lower()
        if kind.startswith(("ambiguousconstraint", "ambiguousnmrconstraint")):
            opened = len(file.distances)
        elif kind.startswith("end"):
            opened = None
        elif kind in _OTHERS:
            file.skipped[f"{words[0]} constraints"] += 1
        elif kind in (*_PAIRS, "dihedral"):
            try:
                _add(file, words, number, opened is not None and len(file.distances) > opened)
            except (ValueError, IndexError, StopIteration):
                file.broken.append(
                    (
                        number,
                        ("this is incomplete. Write it like 'AtomPair CA 3 CA 9 BOUNDED 4 8 0.5'."),
                    )
                )
        else:
            continue
        file.lines.add(number)
    return file


def _recognises(text: Text) -> bool:
    return text.has_line(rf"(atompair|ambiguousnmrdistance|dihedral)[ \t]+{_SITE}{_SITE}")


FORMAT = Format("Rosetta", "restraints", _recognises, _read, (".cst",))
