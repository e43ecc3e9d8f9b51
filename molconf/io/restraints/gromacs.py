"""GROMACS topologies: distance restraints, in nm, and dihedral restraints."""

import re

from molconf._codes import Reason
from molconf.chemistry.sequence import Chains
from molconf.experiment.matching.serials import serial
from molconf.experiment.statements import Dihedral, Distance, Statements
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.numbers import read_number
from molconf.io.text.rows import short_rows

_DIRECTIVE = re.compile(r"\[\s*(\w+)\s*\]")


def _read(text: Text, _: Chains | None) -> Statements:
    file = Statements(text.source, "GROMACS")
    directive = ""
    before = None
    molecules = 0
    short = short_rows({k: len(raw_line.split(";")[0].split()) for k, raw_line in text.numbered()})
    for number, raw_line in text.numbered():
        line = raw_line.split(";")[0].strip()
        if found := _DIRECTIVE.fullmatch(line):
            directive = found[1].lower()
            before = None
            molecules += directive == "moleculetype"
        elif line and line[0] != "#" and directive.endswith("_restraints") and molecules > 1:
            # Atom numbers start again in each, and nothing says which chain it is.
            file.skipped[Reason("unsupported", "restraints of a second moleculetype")] += 1
        elif line and line[0] != "#" and directive.endswith("_restraints") and number in short:
            file.broken.append((number, short[number]))
        elif line and line[0] != "#" and directive.endswith("_restraints"):
            try:
                before = _add_row(file, directive, line.split(), number, before)
            except ValueError:
                file.broken.append(
                    (number, f"{line[:60]!r} is no row of [ {directive} ]. Check its columns.")
                )
        if directive:
            file.lines.add(number)
    return file


def _add_row(
    file: Statements, directive: str, words: list[str], line: int, before: str | None
) -> str | None:
    """Returns a distance's index: rows that share one are a single restraint."""
    if directive == "distance_restraints":
        first, second, _, index, _, lower, upper, _, weight = [*words, "1"][:9]
        pair = (serial(int(first)),), (serial(int(second)),)
        if index == before:
            file.distances[-1].alternatives.append(pair)
        else:
            limits = (round(10 * read_number(limit), 6) for limit in (lower, upper))
            file.distances.append(
                Distance([pair], line, next(limits), next(limits), weight=read_number(weight))
            )
        return index
    if directive == "dihedral_restraints":
        old_layout = len(words) in (9, 10)  # with a label; else three values for one state or two
        middle, half, stiffness = map(read_number, words[6:9] if old_layout else words[5:8])
        atoms = tuple((serial(int(word)),) for word in words[:4])
        file.dihedrals.append(Dihedral(atoms, line, middle - half, middle + half, stiffness))
    else:
        file.skipped[Reason("unsupported", directive.replace("_", " "))] += 1
    return None


FORMAT = Format(
    "GROMACS", "restraints", lambda text: text.has_line(r"\[\s*\w+_restraints\s*\]"), _read
)
