"""Mend the ways in which programs bend the PDB format, before gemmi reads it."""

import math
import re

import gemmi

from molconf._errors import InputError
from molconf.chemistry import naming
from molconf.chemistry.templates import bundled_templates
from molconf.io.text.files import Text
from molconf.io.text.numbers import is_number

_ATOMS = ("ATOM ", "HETATM")
_CUT_RECORDS = ("A", "AT", "ATO", "ATOM")


def mended(text: Text) -> str:
    """Only coordinates and links, each on its own line number and in the standard columns."""
    lines = text.content.split("\n")
    kept = [_mended_line(text, number, line) for number, line in enumerate(lines, 1)]
    last = next(line for line in reversed(lines) if line.strip())
    deposited = all(re.search(f"^{record}", text.content, re.M) for record in ("HEADER", "SEQRES"))
    if (deposited and last.startswith((*_ATOMS, "ANISOU"))) or last.strip() in _CUT_RECORDS:
        raise InputError(
            f"{text.source} is truncated: it stops among its atoms. Copy it again, or add an END"
            " line if it is whole."
        )
    if kept.count("END") > 1:  # frames joined end to end
        frame_end = "REMARK" if "ENDMDL" in kept else "ENDMDL"
        kept = [frame_end if line == "END" else line for line in kept]
    return "\n".join(kept) + "\n"


def _mended_line(text: Text, number: int, line: str) -> str:
    record = line[:6].upper().replace("\t", " ")
    if record.startswith(_ATOMS) or re.match(r"ATOM\d", record):
        return _mended_atom(text, number, line)
    if record.startswith(("MODEL", "END")):
        return line.upper()[:14].rstrip()
    if record.rstrip() in ("LINK", "SSBOND", "CISPEP") and re.search(r"\d", line[14:26]):
        return line.encode("ascii", "replace").decode().ljust(80)
    return "TER" if record.startswith("TER") else "REMARK"


def _has_coordinates(line: str) -> bool:
    try:
        return len(line) >= 54 and all(
            math.isfinite(float(line[at : at + 8])) for at in (30, 38, 46)
        )
    except ValueError:
        return False


def _in_columns(line: str) -> str:
    """An atom whose fields are set off by tabs, in the standard columns; else nothing."""
    words = line.split()
    if len(words) > 5 and not re.fullmatch(r"-?\d+[A-Za-z]?", words[5]):
        words.insert(4, " ")  # no chain
    if len(words) < 9 or not (place := re.fullmatch(r"(-?\d{1,4})([A-Za-z]?)", words[5])):
        return ""
    record, _, name, resname, chain, _, x, y, z = words[:9]
    if max(map(len, (x, y, z))) > 8 or max(len(name) - 1, len(resname), len(chain) + 2) > 3:
        return ""
    name, element = f" {name}"[-4:], words[-1] if words[-1].isalpha() else ""
    labels = f"{record:6}{1:5} {name:4} {resname:>3} {chain}{place[1]:>4}{place[2]:4}"
    return f"{labels}{x:>8}{y:>8}{z:>8}{element:>24}"


def _mended_atom(text: Text, number: int, given: str) -> str:
    readings = (
        [given.replace("\t", " "), given.expandtabs(), given.replace("\t", ""), _in_columns(given)]
        if "\t" in given
        else [given]
    )
    line = next(filter(_has_coordinates, readings), None)
    if line is None:
        fault = (
            "is cut short, so the file may be truncated"
            if len(given) < 54
            else f"has {given[30:54].strip()!r} where its coordinates belong"
        )
        raise text.error(number, f"this atom {fault}. Columns 31 to 54 need three finite numbers.")
    line = line.encode("ascii", "replace").decode().ljust(80)
    record = "HETATM" if line[0] in "Hh" else "ATOM  "
    resname, chain, segment, element = line[17:20], line[20:22], line[72:76].strip(), line[76:78]
    long_name = line[17:21].strip()
    if chain[0] != " " and (
        chain[1] == " " or naming.standard_residue(long_name, bundled_templates()) != long_name
    ):
        resname = naming.standard_residue(long_name, bundled_templates())[:3].rjust(3)
        chain = " " + chain[1]
    if (
        not element.strip().isalpha()
        or line[78:80].strip().isdigit()
        or not gemmi.Element(element.strip()).atomic_number
    ):
        segment = segment if not line[76:80].strip() else ""  # else an id and a line number
        element = naming.element_of(line[12:16].strip(), resname.strip()).upper().rjust(2)
    labels = f"{line[11:17]}{resname}{chain}"
    b_factor = line[60:66] if is_number(line[60:66].strip()) else "  0.00"
    return f"{record}{1:5d}{labels}{line[22:54]}  1.00{b_factor:12}{segment:4}{element}"
