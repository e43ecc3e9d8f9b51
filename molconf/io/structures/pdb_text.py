"""Mend the ways in which programs bend the PDB format, before gemmi reads it."""

import math
import re
from itertools import pairwise

import gemmi

from molconf._errors import InputError
from molconf.chemistry import naming
from molconf.chemistry.templates import bundled_templates
from molconf.io.text.files import Text
from molconf.io.text.numbers import is_number

_ATOM = re.compile(r"\s*(ATOM(?![A-Z_])|HETATM)", re.I)
_ATOM_RECORDS = ("ATOM  ", "HETATM")
_CUT_RECORDS = ("A", "AT", "ATO", "ATOM")
_BOND_RECORDS = ("LINK", "SSBOND", "CISPEP")
_HEADER_RECORDS = ("SEQRES", "EXPDTA", "TITLE", "CRYST1", "MODRES")
_COORDINATE = r"\s*(-?\d+\.\d+)(?=[\s-]|$)"
# Serial, atom, residue, perhaps a chain, number, insertion code; then x, y, z and the rest.
_FIELDS = re.compile(
    r"\s*(?:ATOM|HETATM)\s*(\S+)\s+(\S{1,4})\s+(\S{1,4})\s+(?:(\w{1,2})\s+|([A-Z]))?"
    rf"(-?\d{{1,4}})([A-Z]?)\s{_COORDINATE * 3}(.*)",
    re.I,
)
_SAME_FRAME = 0.5  # the share of its atoms' names that a further frame has in common with the first


def mended(text: Text) -> str:
    """Return the records that molconf uses, each on its own line and in the standard columns."""
    lines = text.content.split("\n")
    kept = [_mended_line(text, number, line) for number, line in enumerate(lines, 1)]
    last = next(line for line in reversed(lines) if line.strip())
    deposited = all(re.search(f"^{record}", text.content, re.M) for record in ("HEADER", "SEQRES"))
    among_atoms = _ATOM.match(last) or last.startswith("ANISOU")
    if (deposited and among_atoms) or last.strip() in _CUT_RECORDS:
        raise InputError(
            f"{text.source} is truncated: it stops among its atoms. Copy it again, or add an END"
            " line if it is whole."
        )
    return "\n".join(_with_models_marked(kept)) + "\n"


def _with_models_marked(lines: list[str]) -> list[str]:
    """Close every model once. Atoms after an END are a further frame or a further molecule."""
    marks = [k for k, line in enumerate(lines) if line in ("MODEL", "ENDMDL", "END")]
    marked = ["REMARK" if line in ("MODEL", "ENDMDL", "END") else line for line in lines]
    first_names: set[str] = set()
    marks_since_atoms: list[int] = []
    for start, end in pairwise([-1, *marks, len(lines)]):
        names = {line[12:27] for line in lines[start + 1 : end] if line.startswith(_ATOM_RECORDS)}
        if names and first_names:
            is_declared = any(lines[k] == "MODEL" for k in marks_since_atoms)
            is_frame = len(names & first_names) > _SAME_FRAME * len(names)
            marked[start] = "ENDMDL" if is_declared or is_frame else "TER"
        if names:
            first_names = first_names or names
            marks_since_atoms = []
        marks_since_atoms.append(end)
    return marked


def _mended_line(text: Text, number: int, line: str) -> str:
    if _ATOM.match(line):
        return _mended_atom(text, number, line)
    line = line.lstrip().encode("ascii", "replace").decode()
    record = re.split(r"[\s\d]", line[:7].upper())[0]
    if record in ("MODEL", "ENDMDL", "END", "TER"):
        return record
    if record in _BOND_RECORDS and re.search(r"\d", line[14:26]):
        return line.ljust(80)
    if record == "CONECT":
        return line[:31]  # old files list hydrogen bonds and salt bridges in the further columns
    if line[:6].rstrip() in _HEADER_RECORDS or line.startswith("REMARK "):
        return line
    return "REMARK"


def _has_coordinates(line: str) -> bool:
    try:
        return len(line) >= 54 and all(
            math.isfinite(float(line[at : at + 8])) for at in (30, 38, 46)
        )
    except ValueError:
        return False


def _is_aligned(line: str) -> bool:
    return line[34:51:8] == "..." and _has_coordinates(line)


def _from_words(line: str) -> str:
    """Return an atom whose fields are parted by blanks in the standard columns, or else ""."""
    if not (found := _FIELDS.fullmatch(line[:200])):
        return ""
    serial, name, resname, chain, letter, resnum, insertion, *xyz, rest = found.groups("")
    if max(abs(float(value)) for value in xyz) >= 1000:
        return ""
    numbers = re.findall(r"-?\d+\.\d\d?", rest)
    occupancy, b_factor = numbers if len(numbers) == 2 else ("1.00", "0.00")
    element = "".join(re.findall(r"\s([A-Za-z]{1,2})\s*$", rest))
    record = "HETATM" if line.lstrip()[0] in "Hh" else "ATOM  "
    resname = naming.standard_residue(resname, bundled_templates()) if resname[3:] else resname
    labels = f"{record}{serial[-5:]:>5} {f' {name}'[-4:]:4} {resname[:3]:>3}{chain or letter:>2}"
    position = "".join(f"{float(value):8.3f}" for value in xyz)
    return f"{labels}{resnum:>4}{insertion:4}{position}{occupancy:>6}{b_factor:>6}{element:>12}"


def _in_columns(text: Text, number: int, raw_line: str) -> str:
    """Return an atom's line with its indent, tabs and overlong fields undone."""
    if _is_aligned(raw_line) and not raw_line[0].isspace() and "\t" not in raw_line:
        return raw_line
    bare = raw_line.lstrip()
    readings = [bare.replace("\t", " "), bare.expandtabs(), bare.replace("\t", "")]
    by_words = _from_words(raw_line)
    if "\t" in raw_line or not by_words or _is_aligned(bare):
        readings.append(by_words)
    else:
        readings.insert(0, by_words)
    for is_sound in (_is_aligned, _has_coordinates):
        if line := next(filter(is_sound, readings), None):
            return line
    if len(re.findall(r"\d\.\d{3}", raw_line)) >= 3:
        raise text.error(
            number,
            "the fields of this atom are not in their columns, as happens when a name or number is"
            " too long for the PDB format. Export the structure as mmCIF.",
        )
    fault = (
        "is cut short, so the file may be truncated"
        if len(raw_line) < 54
        else f"has {raw_line[30:54].strip()!r} where its coordinates belong"
    )
    raise text.error(number, f"this atom {fault}. Columns 31 to 54 need three finite numbers.")


def _mended_atom(text: Text, number: int, raw_line: str) -> str:
    line = _in_columns(text, number, raw_line).encode("ascii", "replace").decode().ljust(80)
    record = "HETATM" if line[0] in "Hh" else "ATOM  "
    resname = line[17:20]
    chain = line[20:22]
    long_name = line[17:21].strip()
    # Column 21 holds the fourth letter of a residue's name, or the first of a chain's.
    is_alias = (
        line[20] != " " and naming.standard_residue(long_name, bundled_templates()) != long_name
    )
    if line[20] != " " and (chain[1] == " " or (is_alias and raw_line[17:22] == line[17:22])):
        resname = naming.standard_residue(long_name, bundled_templates())[:3].rjust(3)
        chain = " " + chain[1]
    segment, element = _segment_and_element(line, resname.strip())
    serial = line[6:11] if line[6:11].strip().isdigit() and line[4:6] in ("  ", "TM") else "    0"
    occupancy = line[54:60] if is_number(line[54:60].strip()) else "  1.00"
    b_factor = line[60:66] if is_number(line[60:66].strip()) else "  0.00"
    labels = f"{record}{serial}{line[11:17]}{resname}{chain}"
    return f"{labels}{line[22:54]}{occupancy}{b_factor:12}{segment:4}{element}"


def _segment_and_element(line: str, resname: str) -> tuple[str, str]:
    """Columns 67 to 80 may hold an entry's id and a line number, or a charge and an atom type."""
    segment = line[72:76].strip()
    element = line[76:78]
    has_charge = "." in line[66:76]
    is_element = element.strip().isalpha() and gemmi.Element(element.strip()).atomic_number
    if is_element and not has_charge and not line[78:80].strip().isdigit():
        return segment, element
    if has_charge or line[76:80].strip():
        segment = ""
    return segment, naming.element_of(line[12:16].strip(), resname).upper().rjust(2)
