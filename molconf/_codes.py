"""Sentences that carry a code, so that no program has to read their words.

They are strings, and print and compare as their text. docs/codes.md lists every code.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Self

UNCODED = "other"


class Coded(str):
    """A string with a `code`, such as "offset_found"."""

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        coded = super().__new__(cls, text)
        coded.code = code
        return coded

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.code, str(self))


class Note(Coded):
    """Something that the user should know about an input or a result.

    >>> note = Note("offset_found", "Residue numbers were shifted by +3.")
    >>> note.code, note
    ('offset_found', 'Residue numbers were shifted by +3.')
    """


class Reason(Coded):
    """Why rows of a file were skipped. The text follows a count, as in "3 peak volumes"."""


def code_of(text: str) -> str:
    """Return the code of a note or reason, or "other" for a plain string that a caller added."""
    return getattr(text, "code", UNCODED)


def codes_of(texts: Iterable[str]) -> list[str]:
    """Return the code of each note or reason, in order."""
    return [code_of(text) for text in texts]


def counts_by_code(counts: Mapping[str, int] | Mapping[Reason, int]) -> dict[str, int]:
    """Add up counts that are keyed by reasons, under the codes of those reasons."""
    totals = Counter[str]()
    for reason, count in counts.items():
        totals[code_of(reason)] += count
    return dict(totals)
