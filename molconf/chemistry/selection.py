"""Name a part of a molecule: chains, and ranges of residues."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from molconf._errors import InputError, listing
from molconf.chemistry.molecule import Molecule, residues_of, split_resnum
from molconf.chemistry.sequence import Place
from molconf.numerics.arrays import Flags, Indices

_NUMBER = r"(-?[0-9]{1,9})([A-Za-z]?)"
_RANGE = re.compile(rf"{_NUMBER}(?:\s*[-–]\s*{_NUMBER})?")
_AFTER_EVERY_CODE = "~"  # sorts after every insertion code
_HOW = "Write a selection as A, A:10-25 or A:10-25,40,B."


class _Part(NamedTuple):
    """One item of a selection. None stands for every chain, or for every residue."""

    text: str
    chain: str | None
    ends: tuple[tuple[int, str], tuple[int, str]] | None = None

    def holds(self, chain: str, resnum: str) -> bool:
        if self.chain not in (None, chain):
            return False
        if self.ends is None:
            return True
        number = split_resnum(resnum)
        return number is not None and self.ends[0] <= number <= self.ends[1]


@dataclass(frozen=True)
class Selection:
    """Chains and ranges of residues, by the names and numbers in the files.

    A number belongs to the chain that was last named with a colon. A range that comes before any
    chain is of every chain. A range includes the insertion codes of its last residue.

    >>> selection = Selection.parse("A:10-25,40,B")
    >>> selection.holds("A", "40"), selection.holds("A", "26"), selection.holds("B", "26")
    (True, False, True)
    """

    parts: tuple[_Part, ...]

    @classmethod
    def parse(cls, text: str | Sequence[str]) -> Self:
        """Read a selection, or a list of its items."""
        parts: list[_Part] = []
        for item in (text if isinstance(text, str) else ",".join(text)).split(","):
            parts.append(_part(item.strip(), parts[-1] if parts else None))
        return cls(tuple(parts))

    def holds(self, chain: str, resnum: str) -> bool:
        """Return whether a residue is selected."""
        return any(part.holds(chain, resnum) for part in self.parts)

    def require_present(self, places: Iterable[Place], source: str) -> None:
        """Raise an `InputError` if an item selects none of these residues of `source`."""
        places = list(places)
        chains = list(dict.fromkeys(chain for chain, _ in places))
        for part in self.parts:
            if part.chain not in (None, *chains):
                raise InputError(
                    f"{source} has no chain {part.chain}, so no atoms are selected. Its chains are"
                    f" {listing(map(repr, chains), 30)}. {_HOW}"
                )
            if not any(part.holds(*place) for place in places):
                numbers = [resnum for chain, resnum in places if part.chain in (None, chain)]
                raise InputError(
                    f"{source} has no residue in {part.text}. Its numbers there run from"
                    f" {numbers[0]} to {numbers[-1]}; select some of them."
                )

    def atoms_of(self, molecule: Molecule, source: str) -> Flags:
        """Return whether each atom is selected. Every item must select one."""
        places = [(residue.chain, residue.resnum) for residue in residues_of(molecule)]
        self.require_present(places, source)
        return np.array([self.holds(*place) for place in places])[molecule.residue_index]

    def __str__(self) -> str:
        return ",".join(part.text for part in self.parts)


def _part(item: str, before: _Part | None) -> _Part:
    chain: str | None
    chain, colon, numbers = (piece.strip() for piece in item.rpartition(":"))
    found = _RANGE.fullmatch(numbers)
    if not colon:
        if found and before and before.ends:
            chain = before.chain
        elif found and found[3]:
            chain = None
        else:  # a lone number is the name of a chain, as in mmCIF
            return _Part(item, item)
    if not found:
        raise InputError(f"The selection {item!r} has no residue numbers after its colon. {_HOW}")
    first = last = int(found[1]), found[2]
    if found[3]:
        last = int(found[3]), found[4] or _AFTER_EVERY_CODE
    if first > last:
        raise InputError(f"The selection {item!r} runs backwards. Put the lower number first.")
    return _Part(numbers if chain is None else f"{chain}:{numbers}", chain, (first, last))


def residue_ranges(molecule: Molecule, places: Indices) -> list[str]:
    """Sorted residue places as text, such as ["A 3–17", "A 20"]."""
    residues = residues_of(molecule)
    ranges = []
    chains = np.array([residues[place].chain for place in places])
    for run in np.split(
        places, np.flatnonzero((np.diff(places) > 1) | (chains[1:] != chains[:-1])) + 1
    ):
        first = residues[run[0]]
        last = residues[run[-1]]
        ranges.append(
            f"{first.chain} {first.resnum}".strip() + (f"–{last.resnum}" if len(run) > 1 else "")
        )
    return ranges
