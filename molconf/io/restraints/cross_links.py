"""Tables of cross-links, as search engines and modelling programs write them.

Those with a header come from xiNET, xiSEARCH, xiFDR, XlinkX, MS Annika, IMP and Chai. Those without
come from AlphaLink2 and PyXlinkViewer. DisVis's rows are read with the other pair lists.
"""

import re
from collections.abc import Mapping, Sequence
from math import inf, isnan

from molconf._codes import Reason
from molconf._errors import InputError, listing, warn
from molconf.chemistry.sequence import Chains
from molconf.experiment.statements import CrossLink, LinkSite, Statements
from molconf.io.structures.letters import amino_acid_named
from molconf.io.text.delimited import Table, angstroms_in, column_names, read_table
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.numbers import MISSING, BadCell, read_number

# The headings of each field, best first, in lower case and without blanks. # is 1 or a, 2 or b.
_SITE_HEADINGS = {
    "protein": "protein# prot# accession# proteinaccession# proteinid# protein#id",
    "chain": "chain# chainid# chaincode# segid#",
    "position": (
        "abspos# proteinlinkpos# proteinlink# inprotein# leadingproteinposition# seqpos# residx#"
        " resnum# residue# resid# res# resi# residuenumber# resno# resseq# seqid# sequencecode#"
        " position# pos# site#"
    ),
    "start": "peppos# start#",
    "start from 0": "#inprotein",
    "link": "linkpos# link# crosslinkerposition#",
    "peptide": "basepeptide# pepseq# sequence# peptide#",
    "atom": "atom# atomname# atomid# name#",
    "resname": "resname# resn# residuename# restype# aa#",
    "decoy": "decoy# isdecoy#",
}
_ONE_ENDED = {"fromsite": ("position", 0), "tosite": ("position", 1)}  # xiFDR
_ROW_HEADINGS = {
    "decoy": ("decoy", "isdecoy"),
    "half decoy": ("istd",),
    "whole decoy": ("isdd",),
    "first kind": ("alphatd",),
    "second kind": ("betatd",),
    "linker": ("crosslinker", "linker"),
    "kind": ("connectiontype",),
    "lower": ("mindistanceangstrom",),
    "upper": ("maxdistanceangstrom",),
}
_VALUES = ("lower", "upper", "distance", "weight")
_DECOY_PROTEIN = re.compile(r"(rev|decoy|ran|reverse)[_:]", re.I)
_RESIDUE = re.compile(r"([A-Z](?=\d))?(-?\d+[A-Za-z]?)(?:[.,]0+)?(?:@(\S+))?")
_HEADERLESS = re.compile(
    r"(-?\d+)[\s|,;]+([A-Za-z]\w*)[\s|,;]+(-?\d+)[\s|,;]+([A-Za-z]\w*)(?:[\s|,;]+[\d.,eE-]*)?"
)
_ATOM_NAME = re.compile(r"[HCNO]|[HCNOSQ]([A-Z]\d*|\d+)|QQ\w")
_HEADER_ROWS = 30

_DECOYS = Reason("switched_off", "decoys")
_ONE_SITE = Reason("trivial", "rows without a second site, such as mono-links")
_NO_POSITION = Reason("incomplete", "links without a position")

Cells = Mapping[str, str]


class _Columns:
    """Where each field stands in a header: for the two sites, and for the row as a whole."""

    def __init__(self, header: Sequence[str]) -> None:
        plain = [re.sub(r"[^a-z0-9]", "", cell.lower()) for cell in header]
        self.sites = [self._of_site(plain, marks) for marks in ("1ai", "2bj")]
        for heading, (name, end) in _ONE_ENDED.items():
            if heading in plain:
                self.sites[end][name] = plain.index(heading)
        self.row = {
            name: plain.index(heading)
            for name, headings in _ROW_HEADINGS.items()
            for heading in headings
            if heading in plain
        }
        usual = column_names(header)
        self.row = {name: usual.index(name) for name in _VALUES if name in usual} | self.row
        self._has_alternatives = "restraint" in usual or "atom3" in usual

    @staticmethod
    def _of_site(plain: Sequence[str], marks: str) -> dict[str, int]:
        found = {}
        for name, patterns in _SITE_HEADINGS.items():
            headings = (one.replace("#", mark) for one in patterns.split() for mark in marks)
            if heading := next((one for one in headings if one in plain), None):
                found[name] = plain.index(heading)
        return found

    @property
    def are_cross_links(self) -> bool:
        """A table of atoms, or of residues with limits, is read as pairs of atoms instead."""
        fields = self.sites[0].keys() & self.sites[1].keys()
        if not fields & {"position", "link"} or self._has_alternatives:
            return False
        if fields & {"protein", "peptide"} or "kind" in self.row:
            return True
        return "atom" not in fields and not self.row.keys() & {*_VALUES[:3]}


def _header_of(table: Table) -> int | None:
    rows = enumerate(table.rows[:_HEADER_ROWS])
    return next((k for k, row in rows if _Columns(row).are_cross_links), None)


def _data_lines(text: Text) -> list[tuple[int, str]]:
    bare = ((number, line.split("#")[0].strip()) for number, line in text.numbered())
    return [(number, line) for number, line in bare if line]


def _is_headerless(text: Text) -> bool:
    """Rows such as 3 A 6 B. Where the words are atoms' names, the format is another."""
    lines = _data_lines(text)[:50]
    rows = [found for _, line in lines if (found := _HEADERLESS.fullmatch(line[:200]))]
    atoms = sum(
        all(map(_ATOM_NAME.fullmatch, row.group(2, 4))) and row.group(2, 4) != ("C", "C")
        for row in rows
    )
    return len(rows) > len(lines) / 2 and atoms <= len(rows) / 2


def _recognises(text: Text) -> bool:
    opening = text._replace(content=(text.content[:50_000] + "\n")[:50_000].rpartition("\n")[0])
    try:
        return _header_of(read_table(opening)) is not None or _is_headerless(opening)
    except InputError:
        return False


def _read(text: Text, _: Chains | None) -> Statements:
    file = Statements(text.source, "cross-links")
    table = read_table(text)
    if (header := _header_of(table)) is None:
        _read_headerless(file, text)
        return file
    titles = table.rows[header]
    columns = _Columns(titles)
    used = {at for headings in (columns.row, *columns.sites) for at in headings.values()}
    if unused := [title for at, title in enumerate(titles) if title and at not in used]:
        warn(f"{text.source}: these columns were not used: {listing(unused)}.")
    units = {name: angstroms_in(titles[at]) for name, at in columns.row.items()}
    width = max(k + 1 for k, title in enumerate(titles) if title)
    for row, line in zip(table.rows[header + 1 :], table.lines[header + 1 :]):
        if len(row) < width or any(row[len(titles) :]):
            fault = f"there are {len(row)} cells under {width} headings. Check for a lost cell."
            file.broken.append((line, fault))
        elif row != titles:
            cells, first, second = (
                {name: row[at] for name, at in headings.items() if row[at].lower() not in MISSING}
                for headings in (columns.row, *columns.sites)
            )
            try:
                _add_link(file, line, cells, (first, second), units)
            except BadCell as fault:
                file.broken.append((line, str(fault)))
    return file


def _read_headerless(file: Statements, text: Text) -> None:
    """A fifth number is an error rate or a score, and no length."""
    for number, line in _data_lines(text):
        if found := _HEADERLESS.fullmatch(line[:200]):
            first, second = (LinkSite(((found[k + 1], found[k]),)) for k in (1, 3))
            file.cross_links.append(CrossLink((first, second), number))
        elif file.cross_links or line[0].isdigit():
            file.broken.append((number, f"{line[:60]!r} is no link. Write it like '3 A 6 B'."))


def _add_link(
    file: Statements,
    line: int,
    cells: Cells,
    ends: tuple[Cells, Cells],
    units: Mapping[str, float],
) -> None:
    if _is_decoy(cells, ends):
        file.skipped[_DECOYS] += 1
        return
    if (kind := cells.get("kind", "contact").lower()) != "contact":
        file.skipped[Reason("unsupported", f"{kind} restraints")] += 1
        return
    first, second = map(_site, ends)
    named = [bool(end.keys() & {"protein", "chain"}) for end in ends]
    if first is None and second is None:
        file.skipped[_NO_POSITION] += 1
    elif first is None or second is None or named[0] != named[1]:
        file.skipped[_ONE_SITE] += 1
    elif units.keys() & {*_VALUES[:3]} and not cells.keys() & {*_VALUES[:3]}:
        raise BadCell("this row has no distance and no limit. Fill one in.")
    else:
        lower, upper, target, weight = (
            read_number(cells.get(name, ""), name, required=False) * units.get(name, 1.0)
            for name in _VALUES
        )
        file.cross_links.append(
            CrossLink(
                (first, second),
                line,
                lower=0.0 if isnan(lower) else lower,
                upper=inf if isnan(upper) else upper,
                target=target,
                weight=1.0 if isnan(weight) else weight,
                linker=cells.get("linker", ""),
            )
        )


def _is_decoy(cells: Cells, ends: Sequence[Cells]) -> bool:
    flags = [cells.get(name, "") for name in ("decoy", "half decoy", "whole decoy")]
    flags += [end.get("decoy", "") for end in ends]
    if any(flag.lower() in ("true", "1", "yes", "t", "x") for flag in flags):
        return True
    if "D" in (cells.get("first kind"), cells.get("second kind")):
        return True
    return any(_DECOY_PROTEIN.match(end.get("protein", "")) for end in ends)


def _site(end: Cells) -> LinkSite | None:
    """Return one end of a link, or None if the row gives it no position."""
    peptide, linked = _peptide_in(end.get("peptide", ""))
    link = _whole_numbers(end.get("link", ""))
    if link and (peptide or end.keys() & {"start", "start from 0"}):
        linked = max(link[0], 1) - 1  # some engines put the amino end at 0
    residues = [_residue(word) for word in _listed(end.get("position", ""))]
    positions = [number for _, number, _ in residues]
    if not positions and linked is not None:
        starts = _whole_numbers(end.get("start", ""))
        starts += [start + 1 for start in _whole_numbers(end.get("start from 0", ""))]
        positions = [str(start + linked) for start in starts] or [""]
    positions = positions or [str(place) for place in link if place > 0]  # xiNET without peptides
    if not positions:
        return None
    proteins = _listed(end.get("protein") or end.get("chain", "")) or [""]
    if len(proteins) != len(positions) and min(len(proteins), len(positions)) > 1:
        raise BadCell(
            f"a site has {len(proteins)} proteins but {len(positions)} positions. Give as many of"
            " each."
        )
    count = max(len(proteins), len(positions))
    places = tuple(zip(proteins * count, positions * count))[:count]
    letter, _, atom = residues[0] if residues else ("", "", "")
    if linked is None or linked >= len(peptide):
        peptide = ""
    elif peptide:
        letter = peptide[linked]
    resname = amino_acid_named(end.get("resname") or letter)
    return LinkSite(
        places, (end.get("atom") or atom or "CA").upper(), resname, peptide, linked or 0
    )


def _peptide_in(cell: str) -> tuple[str, int | None]:
    """Return a peptide's letters, and the index of a residue that stands in brackets.

    >>> _peptide_in("GLS[K]AQMoxR"), _peptide_in("K.AC(57.02)K.R")
    (('GLSKAQMR', 3), ('ACK', None))
    """
    bare = re.sub(r"^[A-Z-]\.|\.[A-Z-]$|\([^)]*\)|\[[^\]]{2,}\]", "", cell)
    before, bracket, _ = bare.partition("[")
    return re.sub("[^A-Z]", "", bare), len(re.sub("[^A-Z]", "", before)) if bracket else None


def _listed(cell: str) -> list[str]:
    return [word.strip() for word in cell.split(";") if word.strip()]


def _residue(word: str) -> tuple[str, str, str]:
    """Return the one-letter code, number and atom of a word such as 12, K12 or K12@NZ."""
    if not (found := _RESIDUE.fullmatch(word)):
        raise BadCell(f"{word[:30]!r} is no position. Give a residue's number, such as 12.")
    return found[1] or "", found[2], found[3] or ""


def _whole_numbers(cell: str) -> list[int]:
    numbers = [_residue(word)[1] for word in _listed(cell)]
    return [int(number) for number in numbers if number[-1].isdigit()]


FORMAT = Format("cross-links", "restraints", _recognises, _read)
