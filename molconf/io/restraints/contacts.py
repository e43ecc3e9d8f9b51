"""Predicted contacts in CASP's RR format, and predicted secondary structure."""

import re

import numpy as np

from molconf.chemistry.sequence import Chains
from molconf.io.structures.sequence import chains_from_letters
from molconf.io.text.files import Text
from molconf.restraints.statements import Dihedral, Distance, Mention, Statements

_NUMBER = r"[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?"
CONTACT_LINE = re.compile(
    rf"(\d+)\s+(\d+)\s+(?:({_NUMBER})\s+({_NUMBER})\s+)?({_NUMBER})(?:\s+{_NUMBER}){{0,10}}"
)
_HEADINGS = re.compile(r"(PFRMAT|TARGET|AUTHOR|METHOD|REMARK|MODEL|RMODE|END)(\s|$)|[#>!]", re.I)
_SEPARATION = 6  # nearer residues touch anyway
_CONTACTS_A_RESIDUE = 1.5
_LAST_WEIGHT = 0.1
_BASINS = {
    "H": {"PHI": (-73, -53), "PSI": (-52, -32)},
    "E": {"PHI": (-150, -85), "PSI": (110, 160)},
}


def read_contacts(text: Text, sequence: Chains | None) -> Statements:
    """The top-scoring pairs, between CB atoms (CA in glycine)."""
    file, letters, contacts = Statements(text.source, "RR"), "", []
    for number, given in enumerate(text.content.split("\n"), 1):
        line = given.replace(";", " ").split("#")[0].strip()
        if found := CONTACT_LINE.fullmatch(line):
            upper, score = (float(word.replace(",", ".")) for word in (found[4] or "8", found[5]))
            contacts.append((-score, number, int(found[1]), int(found[2]), upper))
        elif not line or _HEADINGS.match(line):
            if contacts and line.upper().startswith("MODEL"):
                file.notes.append(f"{text.source}: only the first model's contacts were read.")
                break
        elif contacts:
            raise text.error(
                number, f"{line[:60]!r} is not a contact. Write it like '12 48 0 8 0.93'."
            )
        elif line.isalpha():
            letters += line
    file.chains = sequence or (chains_from_letters([letters], text.source) if letters else None)
    monomers = file.chains.monomers if file.chains else ()
    apart = sorted(contact for contact in contacts if abs(contact[2] - contact[3]) >= _SEPARATION)
    kept = apart[: round(_CONTACTS_A_RESIDUE * len(monomers)) or None]
    file.skipped[f"contacts under {_SEPARATION} residues apart"] = len(contacts) - len(apart)
    file.skipped["lower-scoring contacts"] = len(apart) - len(kept)
    # The share of false contacts grows down the list. Equal scores get equal weights.
    ranks = np.searchsorted(scores := [contact[0] for contact in kept], scores) / max(len(kept), 1)
    for (_, number, i, j, upper), weight in zip(kept, (_LAST_WEIGHT**ranks).tolist()):
        first, second = (
            (Mention(resnum=str(k), name="CB"), Mention(resnum=str(k), resname="GLY", name="CA"))
            for k in (i, j)
        )
        file.distances.append(Distance([(first, second)], number, upper=upper, weight=weight))
    return file


def is_secondary_structure(text: Text) -> bool:
    letters = "".join(re.sub(r"^[>#].*", "", text.content, flags=re.M).split()).upper()
    return len(letters) > 9 and set(letters) <= set("HEC-L") and bool(set(letters) & set("HE"))


def read_secondary_structure(text: Text) -> Statements:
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
