"""MELD's distance restraints: residue and atom twice, and a limit in nm.

Blank lines part the groups, of which one member must hold.
"""

import re

from molconf._codes import Note
from molconf.chemistry.sequence import Chains
from molconf.experiment.mention import Mention
from molconf.experiment.statements import Distance, Statements
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.numbers import NUMBER, read_number

_ROW = re.compile(rf"(\d+)\s+([A-Z]\S{{0,3}})\s+(\d+)\s+([A-Z]\S{{0,3}})\s+({NUMBER})")
_LONGEST = 1.8  # nm; in Å, no two residues come nearer than this
_MOST_LINES = 0.6  # the share that must have MELD's form


def _bare(line: str) -> str:
    return line[:200].split("#")[0].strip()


def _recognises(text: Text) -> bool:
    lines = [line for raw_line in text.content[:20_000].split("\n") if (line := _bare(raw_line))]
    rows = [row for line in lines if (row := _ROW.fullmatch(line)) and row[1] != row[3]]
    in_nm = sum(0 < read_number(row[5]) < _LONGEST for row in rows)
    return in_nm > _MOST_LINES * len(lines)


def _read(text: Text, _: Chains | None) -> Statements:
    file = Statements(text.source, "MELD")
    in_group = False
    for number, raw_line in text.numbered():
        if row := _ROW.fullmatch(_bare(raw_line)):
            first, second = ((Mention(resnum=row[k], name=row[k + 1]),) for k in (1, 3))
            upper = round(10 * read_number(row[5]), 6)
            if in_group:  # one limit serves a group, so it is the loosest
                group = file.distances[-1]
                group.alternatives.append((first, second))
                file.distances[-1] = group._replace(upper=max(upper, group.upper))
            else:
                file.distances.append(Distance([(first, second)], number, upper=upper))
            in_group = True
        elif not raw_line.strip():
            in_group = False
        elif _bare(raw_line) and (file.distances or _bare(raw_line)[0].isdigit()):
            file.broken.append((number, "this is no restraint. Write it like '3 CB 7 CB 0.8'."))
    text_of_note = (
        f"{text.source} was read as MELD's: its limits are in nm, and rows that no blank line parts"
        " are alternatives."
    )
    file.notes.append(Note("format_guessed", text_of_note))
    return file


FORMAT = Format("MELD", "restraints", _recognises, _read)
