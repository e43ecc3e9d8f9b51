"""Rows and numbers of a table, however a person or a spreadsheet separated and spelt them."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from molconf._errors import InputError, listing, warn
from molconf.io.outputs.plan import write_text
from molconf.io.text.files import FilePath, Text
from molconf.io.text.numbers import BadCell, is_number, read_number
from molconf.numerics.arrays import Floats

_COMMENT = re.compile(r"\s*(#|//|!|%)")
GROUPED = r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})++"  # with thousands marks
_FORMULA = ("=", "+", "-", "@", "\t", "#", "!", "%", "//")
_HEADER_ROWS = 30
_OTHER_NAMES = {
    "distance": "dist d target length dissimilarity",
    "lower": "min lb lo low lol dmin mindist mindistance distmin lowerdistance",
    "upper": "max ub hi up high upl dmax maxdist maxdistance distmax upperdistance",
    "weight": "w wt",
    "i": "from source node1 point1 id1 item1 origin",
    "j": "to node2 point2 id2 item2 destination",
}
_OTHER_ATOM_NAMES = {
    "chain": "chainid chaincode segid protein",
    "resnum": (
        "resid res resi residue residuenumber resno resseq seqid sequencecode position pos abspos"
    ),
    "resname": "resn residuename restype aa",
    "atom": "atomname name atomid",
}
_SYNONYMS = {other: name for name, many in _OTHER_NAMES.items() for other in many.split()} | {
    other + mark: name + end
    for name, many in _OTHER_ATOM_NAMES.items()
    for other in (name, *many.split())
    for end, marks in (("1", "1ai"), ("2", "2bj"))
    for mark in marks
    if other + mark not in ("resi", "aaa", "aab")
}
_UNITS = {"nm": 10.0, "pm": 0.01}  # in Å


def _is_formula(cell: str) -> bool:
    """Return whether a spreadsheet would run a cell, or a reader skip it, without an apostrophe."""
    return cell.lstrip("'").startswith(_FORMULA)


def column_name(cell: str) -> str:
    """Return a header without case, spacing, units or the words "bound" and "limit"."""
    name = re.sub(r"[(\[].*[)\]]|[\s_/](nm|pm|å|angstroms?)$|bound|limit|[\s_#-]", "", cell.lower())
    return _SYNONYMS.get(name, name)


def column_names(row: Sequence[str]) -> list[str]:
    """Another name counts only where the usual one is absent. Graphs have a source and a target."""
    plain = [cell.lower() for cell in row]
    names = [column_name(cell) for cell in row]
    if "source" in plain and "target" in plain and "j" not in names:
        names[plain.index("target")] = "j"
    return [
        plain_heading if name in plain and plain_heading != name else name
        for plain_heading, name in zip(plain, names)
    ]


def angstroms_in(heading: str) -> float:
    """Return the size of the unit that a heading names, such as 10 for "upper (nm)"."""
    unit = re.search(r"(?<![a-z])(nm|pm)\W*$", heading.lower())
    return _UNITS[unit[1]] if unit else 1.0


@dataclass(frozen=True)
class Table:
    """Trimmed cells, without blank rows and comments. `lines` numbers the rows."""

    text: Text
    delimiter: str
    rows: list[list[str]]
    lines: list[int]

    def header_with(self, *required: str) -> int | None:
        """Return the first row that names all of these columns; rows above it are a title."""
        names = (set(column_names(row)) for row in self.rows[:_HEADER_ROWS])
        return next((k for k, found in enumerate(names) if found >= set(required)), None)

    def columns(
        self, header: int, known: Iterable[str] | None
    ) -> tuple[dict[str, list[str]], list[int]]:
        """Return the cells under each of the `known` names (or under all), and the rows' line
        numbers.
        """
        names = column_names(self.rows[header])
        while not names[-1]:
            names.pop()
        body = [k for k in range(header + 1, len(self.rows)) if self.rows[k] != self.rows[header]]
        if not body:
            raise self.text.error(
                self.lines[header], "there are no rows under the header. Add some."
            )
        for k in body:
            row = self.rows[k]
            if len(row) < len(names) or any(row[len(names) :]):
                raise self.text.error(
                    self.lines[k],
                    f"there are {len(row)} cells under {len(names)} headings. Check for a truncated"
                    " file, a missing cell, or decimal commas between comma-separated cells.",
                )
        wanted = set(names if known is None else known)
        if repeated := [name for name in wanted if name and names.count(name) > 1]:
            raise self.text.error(
                self.lines[header], f"the column {repeated[0]} appears twice. Remove one."
            )
        if unused := [
            cell for cell, name in zip(self.rows[header], names) if name and name not in wanted
        ]:
            warn(f"{self.text.source}: these columns were not used: {listing(unused)}.")
        found = {
            name: [self.rows[k][at] for k in body]
            for at, name in enumerate(names)
            if name in wanted
        }
        return found, [self.lines[k] for k in body]

    def numbers(self, cells: Sequence[str], lines: Sequence[int], what: str) -> Floats:
        """Missing cells become NaN."""
        joined = "".join(cells)
        if joined.isascii() and "_" not in joined and "," not in joined:
            try:
                return np.array([cell or "nan" for cell in cells], float)
            except ValueError:
                pass
        return np.array([self._number(cell, line, what) for cell, line in zip(cells, lines)])

    def _number(self, cell: str, line: int, what: str) -> float:
        try:
            value = read_number(cell, what, required=False)
        except BadCell as fault:
            raise self.text.error(line, str(fault)) from None
        if "," in cell and self._commas_are_ambiguous:
            raise self.text.error(
                line,
                f"the comma in {cell!r} may mark decimals or thousands. Write 1234 or 1.234"
                " throughout.",
            )
        return value

    @cached_property
    def _commas_are_ambiguous(self) -> bool:
        cells = [
            cell
            for row in self.rows
            for cell in row
            if ("," in cell or "." in cell) and is_number(cell)
        ]
        grouping = all(
            re.fullmatch(r"-?[1-9][0-9]{0,2},[0-9]{3}", cell) for cell in cells if "," in cell
        )
        return grouping and (self.delimiter != ";" or any("." in cell for cell in cells))


def read_table(text: Text) -> Table:
    """Find the delimiter and split the rows into cells."""
    lines = text.content.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.I)
    if declared:
        lines[0] = ""
    if any(mark in text.content for mark in ("#", "//", "!", "%")):
        lines = _without_comments(lines)
    delimiter = declared[1] if declared else delimiter_of(lines)
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
    rows = []
    numbers = []
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            if any(cells):
                rows.append(cells)
                numbers.append(reader.line_num)
    except csv.Error as error:
        raise text.error(reader.line_num, f"{error}. Check for an unclosed quote.") from None
    if "'" in text.content:
        rows = [[c.removeprefix("'") if _is_formula(c) else c for c in row] for row in rows]
    if not rows:
        raise InputError(f"{text.source} has only comments. Add the data.")
    return Table(text, delimiter, rows, numbers)


def _without_comments(lines: list[str]) -> list[str]:
    """Blank the comments, but keep a header written as one, and labels that begin with #."""
    hashed_labels = any(re.search(r"[,;\t]#(?!N/A)\w", line) for line in lines[:200])
    kept: list[str] = []
    for line in lines:
        if _COMMENT.match(line) and not (hashed_labels and re.match(r"#\w+[,;\t]", line)):
            words = re.split(r"[\s,;]+", _COMMENT.sub("", line, count=1).strip().lower())
            header = (
                words[:2] in (["i", "j"], ["id", "x"], ["chain1", "resnum1"]) and len(words) > 2
            )
            line = _COMMENT.sub("", line, count=1).strip() if header and not any(kept) else ""
        kept.append(re.sub(r"(?<=\S)\s++#\s[^\"]*+$", "", line) if "#" in line else line)
    return kept


def delimiter_of(lines: Sequence[str]) -> str:
    """Return the character between cells; a space stands for any run of blanks."""
    if re.match(r"i,j,\w|id,x\b|chain1,resnum1,", lines[0]) and "," in "".join(lines[1:9]):
        return ","  # the header settles it, whatever the labels contain
    filled = [line for line in lines[-400:] if line.strip()]
    sample = [re.sub('"[^"]*"', "", line[:2000]).strip(" ") for line in filled[-40:]]
    header = re.sub('"[^"]*"', "", next((line for line in lines if line.strip()), ""))
    spaced = all(
        "," not in word or is_number(word) or (" " in line and re.fullmatch(GROUPED, word))
        for line in sample
        for word in line.split()
    )
    marks = [";", "\t", "|", ","]
    # Names such as sp|P24941|CDK2 and lists such as 12;40 hold marks that part no cells.
    even = [mark for mark in marks if len({line.count(mark) for line in (header, *sample)}) == 1]
    if any(mark in header for mark in even if mark != "," or not spaced):
        marks.sort(key=lambda mark: mark not in even)
    if "\t" in even and re.fullmatch(r"[A-Za-z]\w*(\t[A-Za-z]\w*)+", header):
        return "\t"  # a spreadsheet's export, whose cells may hold blanks
    for delimiter in marks:
        if sum(delimiter in line for line in sample) >= 0.5 * len(sample):
            if delimiter == "," and spaced:
                break
            if delimiter != "\t" or not any(
                re.search(r"\d +[-\d]|,\t|\t,|\t$", line) and ("," in line or " " in line)
                for line in sample[1:]
            ):
                return delimiter
    return " "


def write_table(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return f"{value:.10g}" if np.isfinite(value) else ""
        risky = isinstance(value, str) and _is_formula(value) and not is_number(value)
        return f"'{value}" if risky else value

    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(cell, row) for row in rows)
    write_text(path, buffer.getvalue())
