"""Rosetta's constraint files."""

import math
import re

from molconf._codes import Reason
from molconf.chemistry import naming
from molconf.chemistry.sequence import Chains
from molconf.experiment.mention import Mention, Mentions
from molconf.experiment.statements import Dihedral, Distance, Statements
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.numbers import read_number

_PAIRS = ("atompair", "namedatompair", "ambiguousnmrdistance")
_BLOCKS = ("multiconstraint", "ambiguousconstraint", "ambiguousnmrconstraint", "kofnconstraint")
_OTHERS = ("angle", "namedangle", "coordinateconstraint", "siteconstraint", "dihedralpair")
_SITE = r"\S+[ \t]+-?\d+[A-Za-z]?[ \t]+"


def _atoms(words: list[str], summed: bool) -> list[Mentions]:
    """A letter after a residue's number is its chain."""
    found: list[Mentions] = []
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
        weight = weight * read_number(words[1])
        words = words[2:]
    kind = words[0].upper()
    values = map(read_number, words[1:])
    if kind == "BOUNDED":
        return next(values), next(values), weight
    if kind in ("HARMONIC", "CIRCULARHARMONIC", "GAUSSIANFUNC", "FLAT_HARMONIC"):
        middle = next(values)
        width = next(values)
        width = next(values) if kind == "FLAT_HARMONIC" else width
        return middle - width, middle + width, weight
    if kind != "SIGMOID":
        return None
    middle = next(values)
    slope = next(values)
    # It rises with the distance if the slope and the weight have the same sign.
    return (0.0, middle, abs(weight)) if slope * weight >= 0 else (middle, math.inf, abs(weight))


def _add(file: Statements, words: list[str], line: int) -> None:
    kind = words[0].lower()
    end = 5 if kind in _PAIRS else 9
    atoms = _atoms(words[1:end], "ambiguous" in kind)
    limits = _limits_of(words[end:])
    if limits is not None and limits[2] < 0:
        file.skipped[Reason("unsupported", "constraints with a negative weight")] += 1
    elif limits is None:
        file.skipped[Reason("unsupported", f"constraints with the function {words[end]}")] += 1
    elif kind == "dihedral":
        lower, upper = map(math.degrees, limits[:2])
        file.dihedrals.append(Dihedral(tuple(atoms), line, lower, upper, limits[2]))
    else:
        file.distances.append(
            Distance([(atoms[0], atoms[1])], line, max(limits[0], 0), limits[1], weight=limits[2])
        )


def _close(kind: str, line: int, block: Statements, file: Statements) -> None:
    """All members of a MultiConstraint count, and the best of an ambiguous one."""
    distances = block.distances
    dihedrals = block.dihedrals
    file.broken += block.broken
    file.skipped += block.skipped
    is_choice = kind.startswith("ambiguous") and not block.skipped
    if kind == "multiconstraint":
        file.distances += distances
        file.dihedrals += dihedrals
    elif is_choice and not distances:
        file.dihedrals += [one._replace(group=line, option=k) for k, one in enumerate(dihedrals)]
    elif is_choice and not dihedrals and ("nmr" in kind or len({d[2:4] for d in distances}) == 1):
        pairs = [pair for distance in distances for pair in distance.alternatives]
        file.distances.append(distances[0]._replace(alternatives=pairs))
    elif block.all():
        file.skipped[
            Reason("unsupported", "constraints in blocks of which only the best count")
        ] += len(block.all())


def _read(text: Text, _: Chains | None) -> Statements:
    file = Statements(text.source, "Rosetta")
    opened: list[tuple[str, int, Statements]] = [("", 0, file)]
    for number, line in text.numbered():
        words = line.split("#")[0].split() or [""]
        kind = words[0].lower()
        inner = opened[-1][2]
        if kind in _BLOCKS:
            opened.append((kind, number, Statements(text.source, "Rosetta")))
        elif kind.startswith("end") and len(opened) > 1:
            _close(*opened.pop(), opened[-1][2])
        elif kind in (*_PAIRS, "dihedral"):
            try:
                _add(inner, words, number)
            except (ValueError, IndexError, StopIteration):
                remedy = "Write it like 'AtomPair CA 3 CA 9 BOUNDED 4 8 0.5'."
                file.broken.append((number, f"this is incomplete. {remedy}"))
        elif kind in _OTHERS or re.match(rf"[A-Z]\w+[ \t]+{_SITE}{_SITE}.*[A-Z]{{6}}", line[:300]):
            inner.skipped[Reason("unsupported", f"{words[0]} constraints")] += 1
        else:
            continue
        file.lines.add(number)
    while len(opened) > 1:
        _close(*opened.pop(), opened[-1][2])
    return file


def _recognises(text: Text) -> bool:
    return text.has_line(rf"((named)?atompair|ambiguousnmrdistance|dihedral)[ \t]+{_SITE}{_SITE}")


FORMAT = Format("Rosetta", "restraints", _recognises, _read, (".cst",))
