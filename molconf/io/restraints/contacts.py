"""Predictions: contacts in CASP's RR format, and secondary structure."""

import re
from typing import NamedTuple

import numpy as np

from molconf._codes import Note, Reason
from molconf.chemistry.sequence import Chains
from molconf.experiment.mention import Mention, Mentions
from molconf.experiment.statements import Dihedral, Distance, Statements
from molconf.io.structures.letters import chains_from_letters
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.rows import short_rows

_NUMBER = r"[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?"
_CONTACT = re.compile(rf"([A-Za-z]?)(\d{{1,6}})\s+([A-Za-z]?)(\d{{1,6}})((?:\s+{_NUMBER}){{1,13}})")
_HEADINGS = re.compile(r"(PFRMAT|TARGET|AUTHOR|METHOD|REMARK|MODEL|RMODE|END)(\s|$)|[#>!]", re.I)
_SEPARATION = 6  # nearer residues touch anyway
_CONTACTS_A_RESIDUE = 1.5
_LAST_WEIGHT = 0.1
_BINNED = 11  # numbers in a row of RMODE 2: the chance of a contact, then ten bins
_BASINS = {
    "H": {"PHI": (-73, -53), "PSI": (-52, -32)},
    "E": {"PHI": (-150, -85), "PSI": (110, 160)},
}


class _Contact(NamedTuple):
    doubt: float  # minus the score
    line: int
    first: tuple[str, int]
    second: tuple[str, int]
    upper: float


def _bare(line: str) -> str:
    return line[:300].replace(";", " ").split("#")[0].strip()


def _is_rr(text: Text) -> bool:
    """By its heading, by a sequence above the rows, or by one range of distances throughout."""
    lines = [line for raw_line in text.content[:200_000].split("\n") if (line := _bare(raw_line))]
    rows = [row[5].split() for line in lines if (row := _CONTACT.fullmatch(line))]
    lettered = any(line.isalpha() and len(line) > 9 for line in lines[:5])
    alike = len(rows) > 5 and len(rows[0]) in (3, 4) and len({tuple(row[:2]) for row in rows}) == 1
    return text.has_line(r"PFRMAT\s+RR") or (len(rows) > len(lines) / 2 and (lettered or alike))


def _read_rr(text: Text, sequence: Chains | None) -> Statements:
    file = Statements(text.source, "RR")
    letters = ""
    contacts = list[_Contact]()
    short = short_rows(
        {number: len(_bare(raw_line).split()) for number, raw_line in text.numbered()}
    )
    for number, raw_line in text.numbered():
        if (line := _bare(raw_line))[:1].isdigit() and number in short:
            file.broken.append((number, short[number]))
        elif found := _CONTACT.fullmatch(line):
            values = [float(word.replace(",", ".")) for word in found[5].split()]
            upper, score = (8.0, values[0]) if len(values) in (1, 2, _BINNED) else values[1:3]
            contacts.append(
                _Contact(
                    -score, number, (found[1], int(found[2])), (found[3], int(found[4])), upper
                )
            )
        elif not line or _HEADINGS.match(line):
            if contacts and line.upper().startswith("MODEL"):
                file.notes.append(
                    Note(
                        "partly_read", f"{text.source}: only the first model's contacts were read."
                    )
                )
                break
        elif contacts or line[0].isdigit():
            file.broken.append(
                (number, f"{line[:60]!r} is not a contact. Write it like '12 48 0 8 0.93'.")
            )
        elif line.isalpha():
            letters += line
    file.chains = sequence or (chains_from_letters([letters], text.source) if letters else None)
    return _with_best(file, contacts)


def beta_carbon(chain: str, resnum: str) -> Mentions:
    """Return the atom that predictions speak of: CB, or CA in glycine."""
    return Mention(chain, resnum, name="CB"), Mention(chain, resnum, "GLY", "CA")


def _with_best(file: Statements, contacts: list[_Contact]) -> Statements:
    """Add the top-scoring pairs, between CB atoms (CA in glycine)."""
    monomers = file.chains.monomers if file.chains else ()
    apart = sorted(
        c
        for c in contacts
        if c.first[0] != c.second[0] or abs(c.first[1] - c.second[1]) >= _SEPARATION
    )
    kept = apart[: round(_CONTACTS_A_RESIDUE * len(monomers)) or None]
    file.skipped[Reason("trivial", f"contacts under {_SEPARATION} residues apart")] = len(
        contacts
    ) - len(apart)
    file.skipped[Reason("low_confidence", "lower-scoring contacts")] = len(apart) - len(kept)
    # The share of false contacts grows down the list. Equal scores get equal weights.
    ranks = np.searchsorted(doubts := [contact.doubt for contact in kept], doubts) / max(
        len(kept), 1
    )
    for contact, weight in zip(kept, (_LAST_WEIGHT**ranks).tolist()):
        first, second = (beta_carbon(chain, str(k)) for chain, k in (contact.first, contact.second))
        file.distances.append(
            Distance([(first, second)], contact.line, upper=contact.upper, weight=weight)
        )
    return file


def _is_secondary_structure(text: Text) -> bool:
    letters = "".join(re.sub(r"^[>#].*", "", text.content, flags=re.M).split()).upper()
    return len(letters) > 9 and set(letters) <= set("HEC-L") and bool(set(letters) & set("HE"))


def _read_secondary_structure(text: Text, _: Chains | None) -> Statements:
    """Ranges of φ and ψ inside each predicted helix (H) and strand (E)."""
    file = Statements(text.source, "secondary structure")
    rows = enumerate(text.content.upper().split("\n"), 1)
    states = [
        (letter, number)
        for number, line in rows
        if not line.startswith((">", "#"))
        for letter in "".join(line.split())
    ]
    for place in range(1, len(states) - 1):
        state, line = states[place]
        for angle, neighbour in (("PHI", place - 1), ("PSI", place + 1)):
            if state in _BASINS and states[neighbour][0] == state:
                residue = ((Mention(resnum=str(place + 1)),),)
                file.dihedrals.append(Dihedral(residue, line, *_BASINS[state][angle], angle=angle))
    return file


RR = Format("RR", "restraints", _is_rr, _read_rr, (".rr",))
SECONDARY = Format(
    "secondary structure", "restraints", _is_secondary_structure, _read_secondary_structure
)
