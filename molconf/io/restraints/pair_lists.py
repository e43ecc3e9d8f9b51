"""Lists without a header that name two atoms a line: Discover, DisVis, Sparky and the like."""

import re
from collections import defaultdict
from math import inf, nan

from molconf._codes import Reason
from molconf.chemistry.sequence import Chains
from molconf.experiment.kinds.rdcs import Rdc
from molconf.experiment.mention import Mention
from molconf.experiment.statements import CrossLink, Dihedral, Distance, LinkSite, Statements
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.numbers import NUMBER, is_number, read_number
from molconf.io.text.rows import short_rows

_NUMBERS = rf"(?P<values>(?:\s+{NUMBER})++)"
_DISCOVER = re.compile(r"(\d+):([A-Z][\w+-]*?)_(\w+):(\S+)", re.I)


def _twice(atom: str, between: str, tail: str = _NUMBERS, head: str = "") -> re.Pattern[str]:
    first, second = (re.sub(r"<(\w+)>", rf"<\g<1>{end}>", atom) for end in "12")
    return re.compile(head + first + between + second + tail)


_LAYOUTS = (
    # A 27 CA A 18 CA 0 23
    _twice(r"(?P<chain>[A-Za-z])\s+(?P<resnum>-?\d+)\s+(?P<name>[A-Z]\S{0,3})", r"\s+"),
    # G1_H1' A2_H8 3.0 3.4 3.8
    _twice(r"[A-Za-z]+(?P<resnum>\d+)_(?P<name>\S+)", r"\s+"),
    # Y4HN-D3HN 2.6 5, and M2HG-HA within one residue
    _twice(r"(?:[A-Z](?P<resnum>\d+))?(?P<name>[HQM][^\s-]*)", "-"),
    # 1 complex LYS-166-D-CB LYS-158-D-CB
    _twice(
        r"(?P<resname>[A-Z]{3})-(?P<resnum>\d+)-(?P<chain>\w)-(?P<name>\w+)",
        r"\s+",
        _NUMBERS + "?",
        r"(?:\d+\s+\S+\s+)?",
    ),
)
# 2 N 2 H -3.1 0.4, as Paramagpy lists RDCs
_RDC = _twice(r"(?P<resnum>-?\d+)\s+(?P<name>[HNC][A-Z]?\d?)", r"\s+")
_BONDED = ({"N", "H"}, {"N", "HN"}, {"CA", "HA"}, {"CA", "C"}, {"C", "N"})


def _bare(line: str) -> str:
    return re.split(r"(?<!\S)[#!]", line[:300])[0].strip()


def _pair_in(line: str) -> dict[str, str] | None:
    found = next(filter(None, (layout.fullmatch(line) for layout in _LAYOUTS)), None)
    return defaultdict(str, found.groupdict("")) if found and found["resnum1"] else None


def _rdc_in(line: str, number: int = 0) -> Rdc | None:
    if not (found := _RDC.fullmatch(line)) or {found["name1"], found["name2"]} not in _BONDED:
        return None
    values = [read_number(word) for word in found["values"].split()]
    if abs(int(found["resnum1"]) - int(found["resnum2"])) > ("C" in found.groups()) or values[2:]:
        return None
    atoms = tuple((Mention(resnum=found[f"resnum{k}"], name=found[f"name{k}"]),) for k in "12")
    return Rdc(atoms, number, values[0], [*values, nan][1])


def _add_discover(file: Statements, words: list[str], line: int, section: str) -> None:
    sites = [found for word in words if (found := _DISCOVER.fullmatch(word))]
    atoms = tuple(
        (
            Mention(
                "",
                s[3],
                s[2].upper()[:3],
                re.sub(r"^(H.+)[RS]$", r"\1*", s[4].upper().replace("X", "*")),
            ),
        )
        for s in sites
    )
    values = [read_number(word) for word in words[len(sites) :] if is_number(word)]
    if len(atoms) == 2 and len(values) > 1:
        file.distances.append(
            Distance([(atoms[0], atoms[1])], line, max(values[0], 0.0), values[1])
        )
    elif len(atoms) == 4 and len(values) > 1 and "3j" not in section:
        file.dihedrals.append(Dihedral(atoms, line, values[0], values[1]))
    else:
        file.skipped[
            Reason("unsupported", "Discover restraints of other kinds, such as chirality")
        ] += 1


def _add_pair(file: Statements, row: dict[str, str], line: int) -> None:
    first, second = (
        (
            Mention(
                row[f"chain{k}"],
                row[f"resnum{k}"] or row["resnum1"],
                row[f"resname{k}"],
                row[f"name{k}"],
            ),
        )
        for k in "12"
    )
    values = [read_number(word) for word in row["values"].split()]
    lower = values[0] if len(values) > 1 else 0.0
    upper = values[-1] if values else inf
    if len(values) > 3 or values != sorted(values) or max(values, default=0) > 100:
        reason = Reason("unsupported", "pairs of atoms whose numbers are no limits, such as peaks")
        file.skipped[reason] += 1
    elif row["chain1"]:
        here, there = (
            LinkSite(((one.chain, one.resnum),), one.name, one.resname)
            for (one,) in (first, second)
        )
        file.cross_links.append(CrossLink((here, there), line, lower, upper))
        file.sided = bool(values)  # DisVis gives limits
    else:
        file.distances.append(Distance([(first, second)], line, lower, upper))


def _read(text: Text, _: Chains | None) -> Statements:
    file = Statements(text.source, "pair list")
    section = ""
    short = short_rows(
        {number: len(_bare(raw_line).split()) for number, raw_line in text.numbered()}
    )
    for number, raw_line in text.numbered():
        line = _bare(raw_line)
        section = raw_line.lower() if re.fullmatch(r"#\w+\s*", raw_line) else section
        if _DISCOVER.match(line):
            _add_discover(file, line.split(), number, section)
        elif rdc := _rdc_in(line, number):
            file.measurements.append(rdc)
        elif (row := _pair_in(line)) and number in short:
            file.broken.append((number, short[number]))
        elif row:
            _add_pair(file, row, number)
        else:
            continue
        file.lines.add(number)
    return file


def _recognises(text: Text) -> bool:
    return any(
        _DISCOVER.match(line := _bare(raw_line)) or _pair_in(line) or _rdc_in(line)
        for _, raw_line in text.numbered()
    )


FORMAT = Format("pair list", "restraints", _recognises, _read)
