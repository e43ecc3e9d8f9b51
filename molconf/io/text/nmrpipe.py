"""NMRPipe's tables, which TALOS, PALES and DC use: a VARS line names the columns."""

import re
from collections import defaultdict
from typing import NamedTuple

from molconf.io.text.files import Text

_KEYWORDS = ("REMARK", "DATA", "FORMAT", "NULLVALUE", "NULLSTRING")


class PipeTable(NamedTuple):
    """Each row is a line number and its cells by name. `lines` are all that belong to it."""

    rows: list[tuple[int, dict[str, str]]]
    lines: set[int]
    broken: list[tuple[int, str]]


def has_columns(text: Text, first: str) -> bool:
    """Return whether a VARS line names this column."""
    return text.has_line(rf"VARS[ \t]+(\w+[ \t]+)*?{first}\b")


def read_pipe_table(text: Text) -> PipeTable:
    """Return the rows under the VARS line."""
    table = PipeTable([], set(), [])
    names = list[str]()
    needed = 0
    for number, line in text.numbered():
        words = line.split() or ["#"]
        if words[0].upper() == "VARS":
            names = [word.upper() for word in words[1:]]
            needed = len(names) - (names[-1:] == ["CLASS"])
        elif names and words[0].lstrip("-").isdigit() and len(words) >= needed:
            table.rows.append((number, defaultdict(str, zip(names, words))))
        elif words[0].isdigit() and names and {number - 1, number - 2} & table.lines:
            table.broken.append(
                (number, f"this row has {len(words)} of {len(names)} columns. Complete it.")
            )
        elif words[0].upper() not in _KEYWORDS:
            continue
        table.lines.add(number)
    return table


def pipe_sequence(text: Text) -> tuple[str, int]:
    """Return the one-letter codes of DATA SEQUENCE, and the first residue's number."""
    letters = "".join(re.findall(r"^[ \t]*DATA\s+SEQUENCE[ \t]+(.*)", text.content, re.M | re.I))
    first = re.search(r"^[ \t]*DATA\s+FIRST_RESID\s+(-?\d{1,6})", text.content, re.M | re.I)
    return "".join(letters.split()), int(first[1]) if first else 1
