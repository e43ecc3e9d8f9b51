"""CYANA and DYANA limits: .upl, .lol and .aco. Only its name tells a .lol from a .upl."""

import re
from math import inf
from pathlib import Path

from molconf._errors import InputError, warn
from molconf.chemistry.naming import is_pseudo_atom
from molconf.chemistry.torsions import torsion_name
from molconf.io.text.files import FilePath, Text, stem_of, suffix_of, write_text
from molconf.restraints.restraints import Restraints, limits_of
from molconf.restraints.statements import Dihedral, Distance, Mention, Statements
from molconf.restraints.wildcards import Wildcards

_NUMBER = r"([-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_RESIDUE = r"([A-Za-z]{0,4})(-?\d+[A-Za-z]?)\s+(\d?[A-Za-z][\w+-]*|\d\w\w)"
_ATOM = r"(\d?[A-Za-z]\S*)"
DISTANCE_LINE = re.compile(
    rf"(?:{_RESIDUE}\s+)?{_ATOM}\s+{_RESIDUE}\s+{_ATOM}\s+{_NUMBER}(?:\s+{_NUMBER})?(?:\s+\w+=.*|\s+[-\d.\s]+)?"
)
ANGLE_LINE = re.compile(
    rf"{_RESIDUE}\s+([A-Za-z]{{2,}}\d*)\s+{_NUMBER}\s+{_NUMBER}(?:\s+{_NUMBER})?(?:\s+type=\d)?(\s+OR)?",
    re.I,
)
_SIMULATED = "# Simulated by molconf"


def bare(line: str) -> str:
    """A line without its comment. A # at the end of an atom's name is a wildcard."""
    return (
        re.split(r"(?<![A-Za-z'])(?<![A-Za-z]\d)#|!", line, maxsplit=1)[0].replace(";", " ").strip()
    )


def _number(word: str | None) -> float:
    return float(word.replace(",", ".")) if word else 1.0


def _mention(*fields: str) -> tuple[Mention]:
    chain, resnum, resname, name = fields
    return (Mention(chain, resnum, resname.upper(), name.upper(), is_pseudo_atom(name)),)


def read_cyana(text: Text) -> Statements:
    file = Statements(text.source, "CYANA", simulated=_SIMULATED in text.content)
    lower = re.search(r"(?<![a-z])lol(?![a-z])", Path(text.source).name.lower()) is not None
    residue: tuple[str, ...] | None = None
    for number, given in enumerate(text.content.split("\n"), 1):
        line = bare(given)
        if (found := DISTANCE_LINE.fullmatch(line)) and (
            residue := found.groups()[:3] if found[2] else residue
        ):
            pair = (_mention(*residue, found[4]), _mention(*found.groups()[4:8]))
            limit = _number(found[9])
            if limit == 0 and file.distances:
                file.distances[-1].alternatives.append(pair)
            else:
                limits = (limit, inf) if lower else (0.0, limit)
                file.distances.append(Distance([pair], number, *limits, weight=_number(found[10])))
        elif found := ANGLE_LINE.fullmatch(line):
            dihedral = Dihedral(
                (_mention(*found.groups()[:3], ""),),
                number,
                _number(found[5]),
                _number(found[6]),
                _number(found[7]),
                found[4].upper(),
            )
            if found[8] and file.dihedrals:
                file.dihedrals[-1] = file.dihedrals[-1]._replace(angle="")
            else:
                file.dihedrals.append(dihedral)
        elif found := re.fullmatch(_RESIDUE, line):
            residue = found.groups()
        elif line and suffix_of(text.source) == ".mr":
            file.skipped["lines that are not CYANA restraints"] += not line.startswith("*")
        elif line and (
            file.distances or file.dihedrals or re.match(r"-?\d+\s+\w+\s+\w+\s+-?\d", line)
        ):
            raise text.error(
                number,
                f"{line[:60]!r} is not a CYANA restraint. Write it like '12 ALA HA 15 LEU QB 4.5'"
                " or '12 ALA PHI -80 -40'.",
            )
    file.skipped["dihedrals with several alternatives"] += sum(
        not dihedral.angle for dihedral in file.dihedrals
    )
    file.dihedrals = [dihedral for dihedral in file.dihedrals if dihedral.angle]
    return file


def companions(path: FilePath) -> list[Path]:
    """The files that go with a .upl: lower limits and angles."""
    return [Path(path).with_name(stem_of(path) + suffix) for suffix in (".lol", ".aco")]


def write_cyana(path: FilePath, restraints: Restraints) -> list[Path]:
    """Write the upper limits to `path`, and any other restraints beside it; list those files."""
    molecule = restraints.molecule
    several = len(set(molecule.chain.tolist())) > 1

    def residue(chain: str, resnum: str, resname: str) -> str:
        if several and not re.fullmatch("[A-Za-z]{1,4}", chain):
            raise InputError(
                f"{path}: CYANA cannot hold the chain name {chain!r}. Write NEF instead."
            )
        return f"{(chain if several else '') + resnum:>4} {resname:<4}"

    uppers: list[str] = []
    lowers: list[str] = []
    angles = []
    for row, lower, upper, alternatives in zip(
        restraints.distances, *limits_of(restraints), Wildcards(restraints, "").alternatives()
    ):
        pairs = [" ".join(f"{residue(*m[:3])} {m.name:<5}" for m in pair) for pair in alternatives]
        weight = f" {row['weight']:g}" if row["weight"] != 1 else ""
        for lines, limit in ((uppers, upper), (lowers, lower)):
            if 0 < limit < inf:
                lines += [
                    f"{pairs[0]} {limit:7.3f}{weight}",
                    *(f"{pair} {0:7.3f}" for pair in pairs[1:]),
                ]
    for lower, upper, weight, _, _, atoms in restraints.dihedrals.tolist():
        if named := torsion_name(molecule, list(atoms)):
            angles.append(
                f"{residue(*named[0][:3])} {named[1]:<6} {lower:8.2f} {upper:8.2f}"
                + f" {weight:g}" * (weight != 1)
            )
    if lost := len(restraints.dihedrals) - len(angles):
        warn(
            f"{path}: {lost} dihedrals have no CYANA name and were not written. NEF and XPLOR can"
            " hold them."
        )
    heading = [_SIMULATED if restraints.simulated else "# Written by molconf"]
    beside = [(other, lines) for other, lines in zip(companions(path), (lowers, angles)) if lines]
    for target, lines in [(Path(path), uppers), *beside]:
        write_text(target, "\n".join(heading + lines) + "\n")
    return [other for other, _ in beside]
