"""The one way in which a cell becomes a number: whole, or not at all."""

import re
from math import nan

MISSING = frozenset(["", "nan", "na", "n/a", "#n/a", "null", "none", "-", ".", "?"])
# Possessive, so that no digit is tried twice and matching takes linear time.
NUMBER = r"[-+]?(?:[0-9]++(?:[.,][0-9]*+)?|[.,][0-9]++)(?:[eEdD][-+]?[0-9]++)?"
_NUMBER = re.compile(rf"{NUMBER}|[-+]?inf(?:inity)?", re.I)
_WHOLE = re.compile(r"[-+]?[0-9]{1,15}")


class BadCell(ValueError):
    """Says why a row cannot be read, and the remedy. Its reader adds the file and the line."""


def is_number(cell: str) -> bool:
    """Return whether the whole cell is one number, with a decimal point or comma."""
    return _NUMBER.fullmatch(cell) is not None


def is_whole(cell: str) -> bool:
    """Return whether the cell is an integer."""
    return _WHOLE.fullmatch(cell) is not None


def read_number(cell: str, what: str = "a value", required: bool = True) -> float:
    """Return a cell's number. A comma marks decimals, and a missing one is NaN unless `required`.

    >>> read_number("3,75"), read_number("1d3"), read_number("", required=False)
    (3.75, 1000.0, nan)
    """
    if is_number(cell):
        return float(cell.lower().replace(",", ".").replace("d", "e"))
    if cell.lower() not in MISSING:
        raise BadCell(
            f"{what} is {cell[:40]!r}, not a number. Write it like 3.5, with no unit or thousands"
            " mark."
        )
    if required:
        raise BadCell(f"{what} is missing. Fill it in, or remove the row.")
    return nan


def read_whole(cell: str, what: str) -> int:
    """Return an integer."""
    if not is_whole(cell):
        raise BadCell(f"{what} is {cell[:40]!r}, not a whole number. Check for a lost column.")
    return int(cell)
