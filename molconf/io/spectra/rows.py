"""What the line-by-line formats of peaks and shifts share."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from molconf.experiment.statements import Mention, Shift, Statements
from molconf.io.text.files import Text

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
DECIMAL = r"[-+]?\d*\.\d+"
_SAMPLE, _MOST = 200, 0.8
_UNKNOWN = 900.0  # programs write 999 or -9999 for a shift that is not known


def data_lines(text: Text, headers: str = "") -> Iterator[tuple[int, str]]:
    """Without blank lines, comments, and lines that begin like `headers`."""
    passed = re.compile(rf"\s*(?:$|[#!]{'|' * bool(headers)}{headers})", re.I)
    return ((number, line) for number, line in text.numbered() if not passed.match(line))


def mostly(text: Text, row: re.Pattern[str], headers: str = "") -> bool:
    """Whether nearly all lines are such rows. The first few rule out most other files."""

    def enough(lines: Iterable[tuple[int, str]]) -> bool:
        found = [bool(row.match(line)) for _, line in lines]
        return bool(found) and sum(found) >= _MOST * len(found)

    opening = text._replace(content=text.content[: 200 * _SAMPLE])
    return enough(islice(data_lines(opening, headers), _SAMPLE)) and enough(
        data_lines(text, headers)
    )


def matching_rows(
    text: Text, row: re.Pattern[str], file: Statements, form: str, headers: str = ""
) -> Iterator[tuple[int, re.Match[str]]]:
    """Other lines are noted as broken."""
    for number, line in data_lines(text, headers):
        if found := row.match(line):
            yield number, found
        else:
            file.broken.append((number, f"this is not a row of the form {form}. Correct it."))


def add_shift(file: Statements, atom: Mention, line: int, value: float, number: int = 0) -> None:
    if abs(value) < _UNKNOWN:
        file.shifts.append(Shift(atom, line, value, number))


def element_in(label: str) -> str:
    """The nucleus that an axis's label names, or "".

    >>> [element_in(label) for label in ("15N", "C13", "HC", "h1", "w2")]
    ['N', 'C', 'H', 'H', '']
    """
    found = re.match(r"\d*([HCN])", label.upper())
    return found[1] if found else ""
