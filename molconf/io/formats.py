"""Tell a file's format from its content."""

import re
from enum import StrEnum

from molconf.io.restraints import contacts, cyana
from molconf.io.text.files import Text, suffix_of


class Format(StrEnum):
    PDB = "PDB"
    MMCIF = "mmCIF"
    COMPONENT = "component CIF"
    NEF = "NEF"
    NMRSTAR = "NMR-STAR"
    XPLOR = "XPLOR"
    CYANA = "CYANA"
    RR = "RR"
    SECONDARY = "secondary structure"
    SEQUENCE = "sequence"
    TABLE = "table"


_SIGNS = {
    Format.MMCIF: r"^[ \t]*_atom_site\.",
    Format.NEF: r"^[ \t]*_nef_",
    Format.NMRSTAR: r"^[ \t]*save_\S",
    Format.COMPONENT: r"^[ \t]*_chem_comp_atom\.",
    Format.XPLOR: r"^[^!*#\n]*\bassi\w*\s*(\{[^}]*\}\s*|![^\n]*\s*)*\(",
    Format.PDB: r"^(ATOM[ \t\d]|HETATM)[^,;\n]{20}",
    Format.RR: r"^PFRMAT\s+RR",
}
_HINTS = {
    Format.MMCIF: "_atom_site.",
    Format.NEF: "nef_",
    Format.NMRSTAR: "save_",
    Format.COMPONENT: "_chem_comp_atom.",
    Format.XPLOR: "assi",
    Format.PDB: "at",
    Format.RR: "pfrmat",
}
_SUFFIXES = {
    ".pdb": Format.PDB,
    ".ent": Format.PDB,
    ".cif": Format.MMCIF,
    ".seq": Format.SEQUENCE,
    ".fasta": Format.SEQUENCE,
}
_SUFFIXES |= dict.fromkeys((".upl", ".lol", ".aco"), Format.CYANA) | {
    ".rr": Format.RR,
    ".mr": Format.XPLOR,
}


def format_of(text: Text) -> Format:
    """The name decides only where the content does not, as in a file of comments."""
    lowered = text.content.lower()
    for found, sign in _SIGNS.items():
        if _HINTS[found] in lowered and re.search(sign, text.content, re.M | re.I):
            return found
    if lowered.lstrip().startswith("data_"):
        return Format.MMCIF
    lines = [
        line for given in text.content[:200_000].split("\n") if (line := cyana.bare(given[:300]))
    ]
    if (
        any(
            cyana.DISTANCE_LINE.fullmatch(line) or cyana.ANGLE_LINE.fullmatch(line)
            for line in lines
        )
        and "atom1" not in lowered[:5000]
    ):
        return Format.CYANA
    rows = [row for line in lines if (row := contacts.CONTACT_LINE.fullmatch(line))]
    lettered = bool(lines) and lines[0].isalpha() and len(lines[0]) > 15
    headed = any(line.lower().split()[:2] == ["i", "j"] for line in lines[:30])
    if (
        rows
        and not headed
        and (
            lettered
            or (len(rows) > 5 and len({row.groups()[2:4] for row in rows}) == 1 and rows[0][3])
        )
    ):
        return Format.RR
    if contacts.is_secondary_structure(text):
        return Format.SECONDARY
    if lines and lines[0].startswith(">"):
        return Format.SEQUENCE
    return _SUFFIXES.get(suffix_of(text.source), Format.TABLE)
